"""A study's directory. Whenever the process dies, what is on disk can be resumed."""

import json
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import attrs

from disttest.studies.engine.table import Row, Rows, from_csv, from_fields, to_csv
from disttest.studies.storage.manifest import MANIFEST, Manifest
from disttest.system.locking import locked

RESULTS, JOURNAL = "results.csv", "journal.jsonl"
_DRAFT = ".disttest-draft-"


def write_whole(path: Path, content: bytes) -> None:
    """The file has all of its old content or all of the new, whenever it is read."""
    draft = path.with_name(_DRAFT + uuid.uuid4().hex)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_results(directory: Path, manifest: Manifest) -> list[Row]:
    path = directory / RESULTS
    if not path.exists():
        raise ValueError(f"the study in {directory} is not finished: run it again to resume")
    try:
        rows = from_csv(path.read_bytes(), manifest.columns)
        if len(rows) != manifest.cells:
            raise ValueError(f"it has {len(rows):,} rows, not {manifest.cells:,}")
    except ValueError as error:
        raise ValueError(f"{path} is damaged ({error}): delete it and run the study again") from None
    return rows


@contextmanager
def claimed(directory: Path, manifest: Manifest, outputs: Iterable[str]) -> Iterator["Store"]:
    """Hold a directory for a study, or refuse it untouched. ``outputs`` are the other files to come."""
    if directory.exists() and not directory.is_dir():
        raise NotADirectoryError(f"{directory} is a file, and a study needs a directory")
    directory.mkdir(parents=True, exist_ok=True)
    if not os.access(directory, os.W_OK):  # A finished study can still be read, and nothing can be spoilt.
        yield Store(directory, manifest, outputs)
        return
    lock = directory / ".disttest-lock"
    with locked(
        lock, f"{directory} is in use by another run: wait for it to end, or choose another directory"
    ):
        try:
            yield Store(directory, manifest, outputs)
        finally:
            with suppress(OSError):  # Windows cannot remove an open file, which does no harm.
                lock.unlink()


class Store:
    def __init__(self, directory: Path, manifest: Manifest, outputs: Iterable[str]) -> None:
        self._directory, self._manifest = directory, manifest
        if (directory / MANIFEST).exists():
            self._check_same(Manifest.read(directory))
        else:
            self._check_free([MANIFEST, RESULTS, JOURNAL, *outputs])
        if not self.finished:  # An earlier release may have begun it, and recorded less.
            write_whole(directory / MANIFEST, manifest.to_bytes())

    @property
    def finished(self) -> bool:
        return (self._directory / RESULTS).exists()

    def recall(self) -> dict[int, Row]:
        """The cells done so far. A line that a kill cut short is passed over, and its cell runs again."""
        rows, journal, columns = {}, self._directory / JOURNAL, self._manifest.columns
        for line in journal.read_bytes().splitlines() if journal.exists() else ():
            with suppress(ValueError, TypeError, AttributeError):
                number, fields = json.loads(line)
                # An earlier release may have had fewer columns.
                rows[number] = from_fields(fields + [""] * (len(columns) - len(fields)), columns)
        return rows

    def record(self, number: int, fields: list[str]) -> None:
        # The line break comes first, so that this line never joins one that was cut short.
        with (self._directory / JOURNAL).open("ab") as journal:
            journal.write(b"\n" + json.dumps([number, fields]).encode())

    def finish(self, rows: Rows) -> None:
        """results.csv comes last, since it is what marks the study as finished."""
        write_whole(self._directory / MANIFEST, attrs.evolve(self._manifest, cells=len(rows)).to_bytes())
        write_whole(self._directory / RESULTS, to_csv(rows, self._manifest.columns))

    def tidy(self) -> None:
        for leftover in [*self._directory.glob(JOURNAL), *self._directory.glob(f"{_DRAFT}*")]:
            leftover.unlink()

    def _check_same(self, found: Manifest) -> None:
        if difference := self._manifest.difference(found):
            raise ValueError(
                f"{self._directory} holds a different study ({difference}): choose another directory"
            )
        if not self.finished and found.software != self._manifest.software:
            versions = ", ".join(f"{name} {version}" for name, version in found.software.items())
            raise ValueError(
                f"the study in {self._directory} was begun with {versions}, and other versions may draw "
                "other numbers: resume it with those, or choose another directory"
            )

    def _check_free(self, names: list[str]) -> None:
        if taken := [name for name in names if os.path.lexists(self._directory / name)]:
            raise FileExistsError(
                f"{self._directory} holds no study, and one would overwrite its {', '.join(taken)}: "
                "choose another directory"
            )
