"""manifest.json: which study a directory holds."""

import json
from importlib import metadata
from pathlib import Path
from typing import Any

import attrs

from disttest import __version__
from disttest.studies.engine.plan import Plan
from disttest.studies.storage.fingerprint import FINGERPRINTS

FORMAT, FORMAT_VERSION = "disttest-study", 1
MANIFEST = "manifest.json"
_is = attrs.validators.instance_of


@attrs.frozen(kw_only=True)
class Manifest:
    study: str = attrs.field(validator=_is(str))
    seed: int = attrs.field(validator=_is(int))
    parameters: dict[str, Any] = attrs.field(validator=_is(dict))
    columns: dict[str, str] = attrs.field(validator=_is(dict))
    #: The rows of results.csv. Until that is written, the cells known at the start.
    cells: int = attrs.field(validator=_is(int))
    #: The versions of the packages that the random numbers and the counts depend on.
    software: dict[str, str] = attrs.field(validator=_is(dict))

    @classmethod
    def of(cls, plan: Plan[Any]) -> "Manifest":
        return cls(
            study=plan.study,
            seed=plan.seed,
            parameters=json.loads(json.dumps({"trials": plan.trials} | plan.parameters())),
            columns=dict(plan.columns),
            cells=len(plan.cells()),
            software={
                "disttest": __version__,
                **{name: metadata.version(name) for name in ("numpy", "scipy")},
            },
        )

    @classmethod
    def read(cls, directory: Path) -> "Manifest":
        path = directory / MANIFEST
        try:
            stored = json.loads(path.read_bytes())
        except FileNotFoundError:
            raise ValueError(f"{directory} holds no study: it has no {MANIFEST}") from None
        except ValueError:
            stored = None
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise ValueError(f"{path} is not the manifest of a disttest study")
        if stored.get("version") != FORMAT_VERSION:
            raise ValueError(
                f"{path} has format version {stored.get('version')!r}, and this disttest reads "
                f"version {FORMAT_VERSION}: upgrade disttest"
            )
        try:
            return cls(**{name: stored[name] for name in attrs.fields_dict(cls)})
        except (KeyError, TypeError) as error:
            raise ValueError(f"{path} is damaged: {error.args[0]}") from None

    def to_bytes(self) -> bytes:
        stored = {"format": FORMAT, "version": FORMAT_VERSION} | attrs.asdict(self)
        return json.dumps(stored, indent=2, allow_nan=False).encode() + b"\n"

    def difference(self, stored: "Manifest") -> str | None:
        """The first way in which the stored study is not the one asked for, if there is one."""
        ours, theirs = (
            {
                "study": each.study,
                "seed": each.seed,
                **each.parameters,
                # A later release may have added columns at the end.
                "columns": [*each.columns.items()][: len(stored.columns)],
            }
            for each in (self, stored)
        )
        # The first release had no search, and its studies still count as the same.
        for name in dict.fromkeys([*theirs, *(name for name in ours if name != "search")]):
            if _agrees(here := ours.get(name), there := theirs.get(name)):
                continue
            if not isinstance(here, list | dict) and not isinstance(there, list | dict):
                return f"its {name} is {there!r}, not {here!r}"
            return f"they differ in {name}{_edited(here, there)}"
        return None


def _agrees(ours: Any, stored: Any) -> bool:
    """In all that was stored. An earlier release wrote fewer keys."""
    if isinstance(ours, dict) and isinstance(stored, dict):
        return all(_agrees(ours.get(name), value) for name, value in stored.items())
    if isinstance(ours, list) and isinstance(stored, list):
        return len(ours) == len(stored) and all(map(_agrees, ours, stored))
    return bool(ours == stored)


def _edited(ours: Any, stored: Any) -> str:
    """Of two lists of testers or methods, the first that differs in its fingerprints alone."""
    if isinstance(ours, list) and isinstance(stored, list):
        for here, there in zip(ours, stored, strict=False):
            if isinstance(here, dict) and isinstance(there, dict) and not _agrees(here, there):
                described = {
                    name: value for name, value in there.items() if name not in (*FINGERPRINTS, "truth")
                }
                if _agrees(here, described):
                    return f": {here['name']!r} is not known to have the same code and values as then"
    return ""
