"""Total variation distance to a reference: the mean of max(0, 1 − q/p) over draws from p."""

import math

import attrs
import numpy as np

from disttest.testers.goals import Accuracy, Gap, Goal
from disttest.testers.means import bets_for, find_mean, mean_draws
from disttest.testers.outcomes import Measurement, Ruling
from disttest.testers.shared_items import held_reading
from disttest.testers.statistic import Statistic
from disttest.testers.tester import Oracles, Outcome, Stopping, Tester
from disttest.testers.witnesses import second_as_reference
from reductions.checks import check_fraction, check_real
from reductions.oracles.band import Band
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.reference import Reference, UniformReference
from reductions.oracles.sample import Sample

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


@attrs.frozen(kw_only=True)
class LookupTester(Tester):
    """Draws from the first source, looked up in the second."""

    goal: Goal[Outcome]

    def forecast(
        self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None, held: float = 0
    ) -> float:
        # A pilot would cost lookups, so the forecast takes the variance of a value uniform on [0, 1].
        variance = None if not early else 0.0 if pilot is None else 1 / 12
        return 2 * mean_draws(_outline(band), self.goal, band, delta, variance)

    def lookup_share(self, *, with_total: bool) -> float:
        return 1 / 2

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        if stopping.plan is not None:
            band = stopping.plan[0]
            stopping = attrs.evolve(stopping, bets=bets_for(_outline(band), self.goal, band))
        if stopping.held_only:
            oracles[0].require(2 * oracles[0].held, "looking up the log's draws")
        statistic = distance_statistic(second_as_reference(oracles))
        return find_mean(oracles[0], statistic, self.goal, delta, stopping)

    def glance(self, oracles: Oracles, delta: float) -> Outcome:
        return self.goal.outcome(held_reading(oracles, self.goal.epsilon), DISTANCE)


def _outline(band: Band) -> Statistic:
    """The statistic's range and bias, before there is a second oracle to score with."""
    return attrs.evolve(distance_statistic(UniformReference(1)), reference_band=band)
