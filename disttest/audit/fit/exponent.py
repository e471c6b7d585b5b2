"""Which power β of the weights do the draws follow?

Each likelihood L(β), of repeats or of pairs, is log-concave. If the draws follow w^β, then ∫L dπ / L(β) has
mean 1, for any prior π. So the β at which a mean of such ratios is below 1/δ are a confidence interval.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize, special

from disttest.audit.statistics.evidence import DAMPING
from disttest.audit.statistics.pairs import Pairs
from disttest.audit.statistics.repeats import Repeats
from reductions.arrays import log_sum
from reductions.estimators.total import Interval

#: The interval has no end on a side where this power is not refuted.
_FARTHEST = 256.0
#: The prior is Cauchy's about 1. Any is valid, and this scale suits faults of a few per cent and up.
_PRIOR_SCALE = 0.2
_STEPS = 2.0 ** np.arange(-11, 5)


class Exponent:
    """``stakes`` gives each likelihood's share of the wealth. They must add up to at most 1."""

    def __init__(self, stakes: Sequence[tuple[Repeats | Pairs, float]]) -> None:
        self._terms = [(part, math.log(stake) / DAMPING + _log_integral(part)) for part, stake in stakes]
        self.best = _least(self._log_wealth) if stakes else 1.0

    def p_value(self, power: float) -> float:
        return math.exp(-max(self._log_wealth(power), 0))

    def interval(self, delta: float) -> Interval | None:
        """None where every power is refuted, or none is."""

        def excess(power: float) -> float:
            return self._log_wealth(power) + math.log(delta)

        def end(far: float) -> float:
            if excess(far) > 0:
                return float(optimize.brentq(excess, self.best, far, xtol=1e-9))
            return far * math.inf

        if excess(self.best) >= 0:
            return None
        found = Interval(end(-_FARTHEST), end(_FARTHEST))
        return None if found == (-math.inf, math.inf) else found

    def _log_wealth(self, power: float) -> float:
        logs = [top - part.log_likelihood(power) - part.slack(power) for part, top in self._terms]
        return log_sum(DAMPING * np.array(logs))


def _log_integral(part: Repeats | Pairs) -> float:
    """A lower bound on ln ∫L dπ. Between two points ln L lies above its chord, and π above its lesser end."""
    powers = _least(lambda power: -part.log_likelihood(power)) + np.concatenate((-_STEPS[::-1], _STEPS))
    logs = np.array([part.log_likelihood(power) for power in powers])
    priors = np.log(_PRIOR_SCALE / math.pi / (_PRIOR_SCALE**2 + (powers - 1) ** 2))
    areas = np.diff(powers) * special.exprel(-np.abs(np.diff(logs)))
    chords = np.maximum(logs[1:], logs[:-1]) + np.log(areas)
    return log_sum(chords + np.minimum(priors[1:], priors[:-1]))


def _least(convex: Callable[[float], float]) -> float:
    return float(optimize.minimize_scalar(convex, bounds=(-_FARTHEST, _FARTHEST), options={"xatol": 1e-4}).x)
