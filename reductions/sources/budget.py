"""What a run has asked of its sources, and the limit on it."""

import math
import operator
from collections.abc import Callable, Sequence

import attrs

from reductions.checks import check_count
from reductions.errors import BudgetExceeded, show_count
from reductions.sources.source import Source
from reductions.sources.stopwatch import Stopwatch

DEFAULT_MAX_DRAWS = 10**8
_COUNTS = operator.attrgetter("proportional", "uniform", "lookups", "search")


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
        return Cost(*map(operator.add, _COUNTS(self), _COUNTS(other)))

    def __sub__(self, other: "Cost") -> "Cost":
        return Cost(*map(operator.sub, _COUNTS(self), _COUNTS(other)))

    def to_dict(self) -> dict[str, int]:
        return {**attrs.asdict(self), "total": self.total}

    def summary(self) -> str:
        lookups = f", {self.lookups:,} lookups" if self.lookups else ""
        return f"{self.proportional + self.uniform:,} draws{lookups}"

    def __str__(self) -> str:
        names = ("draws", "uniform draws", "lookups", "lookups in the search")
        parts = [f"{count:,} {name}" for name, count in zip(names, attrs.astuple(self), strict=True) if count]
        return " + ".join(parts) or "none"


@attrs.define
class Budget:
    """The draws and lookups that the meters of one call may spend between them."""

    limit: int
    #: Whether the caller set the limit.
    given: bool = True
    progress: Callable[[int, int | None], None] | None = None
    #: The budget that this is a part of, which pays for all that it spends.
    whole: "Budget | None" = None
    stopwatch: Stopwatch = attrs.field(factory=Stopwatch)
    spent: int = 0

    @classmethod
    def of(
        cls,
        sources: Sequence[Source],
        max_draws: int | None,
        progress: Callable[[int, int | None], None] | None,
    ) -> "Budget":
        if max_draws is not None:
            return cls(check_count("max_draws", max_draws), True, progress)
        return cls(min(source.default_budget or DEFAULT_MAX_DRAWS for source in sources), False, progress)

    def part(self, most: int) -> "Budget":
        return Budget(min(most, self.remaining), whole=self, stopwatch=self.stopwatch)

    @property
    def remaining(self) -> int:
        return self.limit - self.spent

    def spend(self, count: int, what: str = "") -> None:
        self.require(count, what)
        self.spent += count
        if self.whole is not None:
            self.whole.spend(count)
        if self.progress is not None:
            self.progress(self.spent, None)

    def require(self, count: float, what: str = "", advice: str = "") -> None:
        """Refuse, before drawing, a plan that the budget cannot cover."""
        if count > self.remaining:
            spent = f", {self.spent:,} of them spent" if self.spent else ""
            limit = show_count(self.limit)
            message = f"{what or 'this'} needs {show_count(count)} draws, but max_draws is {limit}{spent}"
            if not (what or self.remaining):
                message = str(self.exhausted())
            raise BudgetExceeded(message + advice, needed=None if count == math.inf else int(count))

    def exhausted(self) -> BudgetExceeded:
        return BudgetExceeded(f"the run reached max_draws={show_count(self.limit)}")
