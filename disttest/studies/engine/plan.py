"""A study is a list of cells. Each gives one row, from random numbers that depend on nothing else."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import attrs
import numpy as np

from disttest.studies.engine.failures import Suspect, blaming
from disttest.studies.engine.table import Columns, Row, Rows, to_fields
from reductions.checks import check_count

#: A named tuple of text and numbers, whose fields are among the columns.
Cell = TypeVar("Cell", bound=tuple[Any, ...])


def _trials(value: int) -> int:
    return check_count("trials", value)


def _seed(value: int) -> int:
    return check_count("seed", value, minimum=0)


@attrs.frozen(kw_only=True, eq=False)
class Plan(ABC, Generic[Cell]):
    """All that a worker needs, tables and users' functions included."""

    study: ClassVar[str]
    columns: ClassVar[Columns]

    trials: int = attrs.field(converter=_trials)
    seed: int = attrs.field(converter=_seed)

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """As plain values, all that the results depend on besides the trial count and the seed."""

    @abstractmethod
    def cells(self) -> Sequence[Cell]:
        """Those that are known before any has run."""

    @abstractmethod
    def suspect(self, cell: Cell) -> Suspect:
        """Whose code the cell runs."""

    @abstractmethod
    def measure(self, cell: Cell) -> Row:
        """The columns other than the cell's own fields."""

    def check(self) -> None:
        """Raise for a cell that is sure to fail, before any other is run."""

    def further(self, rows: Rows) -> Sequence[Cell]:
        """The cells that the rows so far call for. The study ends when there are none."""
        return ()

    def arranged(self, rows: Rows) -> Rows:
        """All the rows, in the order of results.csv."""
        return rows

    def generators(self, cell: Cell, count: int) -> Iterator[np.random.Generator]:
        """One for each trial, keyed by what the cell is and not by its place among the others."""
        key = int.from_bytes(hashlib.sha256(json.dumps(cell).encode()).digest()[:16])
        for trial in range(count):
            yield np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(key, trial)))

    def run(self, cell: Any) -> list[str]:
        """The cell's line of results.csv."""
        with blaming(self.suspect(cell), occasion(cell)):
            return to_fields(cell._asdict() | self.measure(cell), self.columns)


def occasion(cell: Any) -> str:
    """The cell in words, less the name of its suspect."""
    shown = [
        f"{name} {value:g}" if isinstance(value, float) else f"{name} {value!r}"
        for name, value in cell._asdict().items()
        if value is not None and name not in ("tester", "method")
    ]
    return f"in the cell ({', '.join(shown)})"
