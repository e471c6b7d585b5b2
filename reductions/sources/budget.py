"""What a run has asked of its sources, and the limit on it."""

import math
from collections.abc import Callable

import attrs

from reductions.errors import BudgetExceeded, show_count
from reductions.sources.source import Source

DEFAULT_MAX_DRAWS = 10**8


@attrs.frozen
class Cost:
    """All that was asked of a source, used or not."""

    proportional: int = 0
    uniform: int = 0
    lookups: int = 0
    #: The lookups of the search for missed weight, which are not among ``lookups``.
    search: int = 0

    @property
    def total(self) -> int:
        return self.proportional + self.uniform + self.lookups + self.search

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(*(a + b for a, b in zip(attrs.astuple(self), attrs.astuple(other), strict=True)))

    def __sub__(self, other: "Cost") -> "Cost":
        return Cost(*(a - b for a, b in zip(attrs.astuple(self), attrs.astuple(other), strict=True)))

    def to_dict(self) -> dict[str, int]:
        return {**attrs.asdict(self), "total": self.total}

    def summary(self) -> str:
        return f"{self.proportional + self.uniform:,} draws" + f", {self.lookups:,} lookups" * bool(
            self.lookups
        )

    def __str__(self) -> str:
        names = ("draws", "uniform draws", "lookups", "lookups in the search")
        parts = [f"{count:,} {name}" for name, count in zip(names, attrs.astuple(self), strict=True) if count]
        return " + ".join(parts) or "none"


@attrs.define
class Budget:
    """The draws and lookups that the meters of one call may spend between them."""

    limit: int
    progress: Callable[[int, int | None], None] | None
    spent: int = 0
    #: Whether the caller set the limit.
    given: bool = True

    @property
    def remaining(self) -> int:
        return self.limit - self.spent

    def heed(self, source: Source) -> None:
        if not self.given:
            self.limit = min(self.limit, source.default_budget or self.limit)

    def spend(self, count: int) -> None:
        self.spent += count
        if self.progress is not None:
            self.progress(self.spent, None)

    def require(self, count: float, what: str, advice: str) -> None:
        if count > self.remaining:
            spent = f", {self.spent:,} of them spent" if self.spent else ""
            limit = show_count(self.limit)
            message = f"{what or 'this'} needs {show_count(count)} draws, but max_draws is {limit}{spent}"
            if not (what or self.remaining):
                message = f"the run reached max_draws={limit}"
            raise BudgetExceeded(message + advice, needed=None if count == math.inf else int(count))
