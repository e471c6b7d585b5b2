"""Total variation distance to a reference: the mean of max(0, 1 − q/p) over draws from p."""

import math

import numpy as np

from disttest.testers.goals import Accuracy, Gap
from disttest.testers.means import find_mean
from disttest.testers.outcomes import Measurement, Ruling
from disttest.testers.statistic import Statistic
from disttest.testers.tester import Stopping
from reductions.checks import check_fraction, check_real
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.reference import Reference

DISTANCE = "total variation distance"


def relative_bias(log_reach: float) -> float:
    """The most that min(1, x) moves when x is multiplied by e^±reach. For Ŵ within 1±τ it is τ."""
    return -math.expm1(-log_reach)


def distance_statistic(reference: Reference) -> Statistic:
    return Statistic(
        DISTANCE,
        score=lambda sample: reference.log_probabilities(sample.items) - sample.log_probabilities,
        value=lambda scores: np.abs(np.expm1(np.minimum(scores, 0))),
        bias=relative_bias,
        reference_band=reference.band,
        reference_rounding=lambda: reference.rounding,
    )


def tolerance_gap(tolerance: float, epsilon: float) -> Gap:
    check_fraction("epsilon", epsilon)
    if not 0 <= check_real("tolerance", tolerance) <= 1 - epsilon + 1e-12:
        raise ValueError(
            f"tolerance must lie between 0 and 1 − epsilon = {1 - epsilon:g}, since no distance exceeds 1, "
            f"not {tolerance!r}"
        )
    return Gap(accept=tolerance, reject=tolerance + epsilon)


def distance_estimator(
    oracle: RevealingOracle, reference: Reference, epsilon: float, delta: float, *, early: bool = True
) -> Measurement:
    """TV(p, q) to ±ε with probability 1 − δ. Ŵ within 1±τ adds at most τ, so τ must be below ε.

    With ``early=False`` it takes Hoeffding's count, which at τ = ε/2 is ⌈2 ln(2/δ)/ε²⌉.
    """
    goal = Accuracy(check_fraction("epsilon", epsilon))
    return find_mean(oracle, distance_statistic(reference), goal, delta, Stopping(early))


def tolerant_tester(
    oracle: RevealingOracle,
    reference: Reference,
    tolerance: float,
    epsilon: float,
    delta: float,
    *,
    early: bool = True,
) -> Ruling:
    """Accept TV ≤ tolerance and reject TV ≥ tolerance + ε, with probability 1 − δ. τ must be below ε/2."""
    goal = tolerance_gap(tolerance, epsilon)
    return find_mean(oracle, distance_statistic(reference), goal, delta, Stopping(early))
