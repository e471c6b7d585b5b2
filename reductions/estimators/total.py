"""What an estimator returns, and what all of them share."""

import math
import numbers
from collections.abc import Callable
from typing import NamedTuple

import attrs

from reductions.arrays import safe_exp
from reductions.checks import check_accuracy, check_real
from reductions.oracles.band import Band
from reductions.oracles.reference import Reference
from reductions.sources.meter import Meter, check_meter


class Interval(NamedTuple):
    low: float
    high: float


#: What is known of ln W before any draw.
UNKNOWN = Interval(-math.inf, math.inf)


@attrs.frozen(eq=False)
class Report:
    """What the search for a total came across, apart from the total."""

    #: In words: what came of each bridge.
    tried: tuple[str, ...] = ()
    #: The last q that was learned from the draws.
    fitted: Reference | None = None


@attrs.frozen
class Total:
    """An estimate of W, in logarithms, with the interval that holds W unless the run failed."""

    log_estimate: float
    log_interval: Interval
    method: str = "given"
    #: What the user should know of how it was found.
    notes: tuple[str, ...] = attrs.field(default=(), kw_only=True, repr=False)
    #: Why it is known to be wrong, if it is.
    failure: str = attrs.field(default="", kw_only=True, repr=False)
    #: A lower bound on ln W that holds whatever law a sampler follows. With a lookup, it rests on that alone.
    log_floor: float = attrs.field(default=-math.inf, kw_only=True, repr=False)
    report: Report = attrs.field(default=Report(), kw_only=True, repr=False, eq=False)

    @classmethod
    def from_log(cls, log_estimate: float, epsilon: float, method: str = "given") -> "Total":
        """From ln Ŵ, where Ŵ is within (1±ε)W. So W lies in [Ŵ/(1+ε), Ŵ/(1−ε)]."""
        log_estimate = check_real("the logarithm of the total", log_estimate)
        band = Band.from_accuracy(epsilon)
        return cls(log_estimate, Interval(log_estimate + band.log_low, log_estimate + band.log_high), method)

    @classmethod
    def from_value(cls, estimate: float, epsilon: float, method: str = "given") -> "Total":
        """From Ŵ itself, which may be an integer past the float range."""
        whole = isinstance(estimate, numbers.Integral) and not isinstance(estimate, bool)
        value = int(estimate) if whole else check_real("total", estimate)
        if value <= 0:
            raise ValueError(f"total must be positive, not {estimate!r}: it is W itself, not ln W")
        return cls.from_log(math.log(value), epsilon, method)

    @property
    def estimate(self) -> float:
        return safe_exp(self.log_estimate)

    @property
    def interval(self) -> Interval:
        return Interval(*map(safe_exp, self.log_interval))

    @property
    def accuracy(self) -> float:
        """The least ε for which the estimate is within (1±ε)W for every W in the interval."""
        low, high = self.log_interval
        if not math.isfinite(high - low):
            return math.inf
        return max(safe_exp(self.log_estimate - low) - 1, -math.expm1(self.log_estimate - high))

    def widened(self, log_amount: float) -> "Total":
        low, high = self.log_interval
        interval = Interval(low - log_amount, high + log_amount)
        return attrs.evolve(self, log_interval=interval, log_floor=self.log_floor - log_amount)

    def narrowed(self, low: float, high: float = math.inf) -> "Total":
        """With other bounds on ln W taken in. If they miss this interval, one of the two has failed."""
        own_low, own_high = self.log_interval
        inner = max(low, own_low), min(high, own_high)
        if inner[0] - inner[1] > 1e-9 + 64 * math.ulp(inner[0]):
            failure = self.failure or (
                f"two intervals that should both hold ln W are disjoint: {own_low:.6g} to {own_high:.6g}, "
                f"and {low:.6g} to {high:.6g}. That happens by chance less often than delta, so the sampler "
                "or its lookup is probably at fault: try check_sampler"
            )
            hull = Interval(min(low, own_low), max(own_high, high if high < math.inf else low))
            estimate = max(self.log_estimate, low) if high == math.inf else self.log_estimate
            return attrs.evolve(self, log_estimate=estimate, log_interval=hull, failure=failure)
        low, high = sorted(inner)
        estimate = min(max(self.log_estimate, low), high)
        return attrs.evolve(self, log_estimate=estimate, log_interval=Interval(low, high))

    def meeting(self, other: "Total") -> "Total":
        """Of two estimates that hold at once, the more accurate, cut down to the other's interval."""
        first, second = sorted((self, other), key=lambda total: total.accuracy)
        if first.accuracy == math.inf:
            return first
        return attrs.evolve(first, failure=first.failure or second.failure).narrowed(*second.log_interval)


#: ``estimator(meter, epsilon, delta)`` gives a ``Total``, or Ŵ as a number.
Estimator = Callable[[Meter, float, float], Total | float]


def check_call(meter: Meter, epsilon: float, delta: float) -> None:
    check_meter(meter)
    check_accuracy(epsilon, delta)


def require_uniform(meter: Meter, name: str) -> None:
    if not meter.has_uniform:
        raise ValueError(
            f"{name} needs uniform draws, and the source has none: give it hybrid access (uniform=), "
            "or use method='paper' or method='adaptive', which work with any access"
        )


def cheapest_split(epsilon: float, cost: Callable[[float, float], float]) -> tuple[float, float]:
    """The accuracies of a quotient's two parts that cost least. Every split is equally sound.

    With a for the numerator and b = (ε − a)/(1 + ε), (1 + a)/(1 − b) = 1 + ε and (1 − a)/(1 + b) ≥ 1 − ε.
    """
    numerators = [epsilon * twentieths / 20 for twentieths in range(1, 20)]
    return min(((a, (epsilon - a) / (1 + epsilon)) for a in numerators), key=lambda split: cost(*split))
