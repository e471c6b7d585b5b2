"""Where one tester held and broke, and which error to try next."""

import functools
from typing import NamedTuple

import attrs

from disttest.studies.engine.table import Row, Rows, grouped
from disttest.studies.rates import tolerated
from reductions.estimators.total import Interval

#: The most levels of error on one ray, the grid's included.
LEVELS = 16
#: The greatest |η| that is sought. At 1, Ŵ would be 0.
REACH = 0.9
#: A search ends when its gap is this share of the level that held, or, close to 0, this share of ε.
_OF_LEVEL, _OF_EPSILON = 0.1, 0.001


class Ray(NamedTuple):
    """One way for the error to grow from 0."""

    noise: str
    sign: int = 1


BELOW, ABOVE = Ray("total", -1), Ray("total")
RANDOM, ADVERSARIAL = Ray("random"), Ray("adversarial")


@attrs.frozen(slots=False)
class Sweep:
    """One tester's rows. It broke at a level if, on some case, its errors are too many for a rate of δ."""

    rows: Rows
    delta: float
    #: The most levels on a ray, or None where the levels were given and nothing is sought.
    levels: int | None

    @functools.cached_property
    def rays(self) -> list[Ray]:
        noises = {row["noise"] for row in self.rows}
        return [ray for ray in (BELOW, ABOVE, RANDOM, ADVERSARIAL) if ray.noise in noises]

    @functools.cached_property
    def tolerated(self) -> int:
        """The most errors in a cell that held.

        The false alarms are shared among all the cells that a search could run, however many it does. Each
        cell has random numbers of its own, so it does not matter that earlier cells chose it.
        """
        cases = len(grouped(self.rows, "case"))
        looks = len(self.rows) if self.levels is None else cases * (1 + len(self.rays) * self.levels)
        return tolerated(self.rows[0]["trials"], self.delta, looks)

    @property
    def can_break(self) -> bool:
        """Whether the trials are enough to show anything."""
        return bool(self.tolerated < self.rows[0]["trials"])

    def first_failure(self, *rays: Ray) -> Row | None:
        """The worst row at the least level that broke, on these rays or on any."""
        failures = [
            row for ray in rays or self.rays for row in self._on(ray) if row["errors"] > self.tolerated
        ]
        return min(failures, key=lambda row: (abs(row["eta"]), -row["errors"]), default=None)

    def broke(self, *rays: Ray) -> float | None:
        """The η of the first failure."""
        failure = self.first_failure(*rays)
        return None if failure is None else float(failure["eta"])

    @property
    def held(self) -> Interval | None:
        """The span of the η tried that lie between the first failures on the two sides."""
        etas = self._before_failure(BELOW) + self._before_failure(ABOVE)
        return Interval(min(etas), max(etas)) if etas and self.can_break else None

    def next_eta(self, ray: Ray, epsilon: float) -> float | None:
        """Double the level until one breaks, and then halve the gap. None once there is no more to find."""
        if self.levels is None or self.held is None:
            return None
        if len({row["eta"] for row in self._on(ray)} - {0}) >= self.levels:
            return None
        held, broke = max(map(abs, self._before_failure(ray)), default=0.0), self.broke(ray)
        if broke is None:
            return ray.sign * min(2 * held, REACH) if held < REACH else None
        if abs(broke) - held <= max(_OF_LEVEL * held, _OF_EPSILON * epsilon) * (1 + 1e-9):
            return None
        return ray.sign * _round_middle(held, abs(broke))

    def _on(self, ray: Ray) -> list[Row]:
        return [row for row in self.rows if row["noise"] == ray.noise and ray.sign * row["eta"] >= 0]

    def _before_failure(self, ray: Ray) -> list[float]:
        broke = self.broke(ray)
        return [row["eta"] for row in self._on(ray) if broke is None or abs(row["eta"]) < abs(broke)]


def _round_middle(low: float, high: float) -> float:
    """The number with the fewest digits in the middle third, so that the answer reads well."""
    middle = (low + high) / 2
    roundings = (float(f"{middle:.{digits}g}") for digits in range(1, 18))
    return next(value for value in roundings if abs(value - middle) <= (high - low) / 6)
