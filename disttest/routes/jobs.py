"""A job is a tester as the pipeline sees it: how near W must be, what it will cost, and how to run it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from disttest.testers.collisions import collision_draws, find_overlap
from disttest.testers.distance import distance_statistic
from disttest.testers.goals import Goal
from disttest.testers.identity import identity_draws, identity_tester
from disttest.testers.means import Statistic, Stopping, bets_for, find_mean, mean_draws
from disttest.testers.outcomes import Measurement, Ruling
from disttest.testers.ratios import ratio_tester
from disttest.testers.repeats import repeat_tester
from reductions.arrays import Items
from reductions.bounds.betting import Bets
from reductions.oracles.band import Band
from reductions.oracles.oracle import DualOracle, OracleReference, RevealingOracle
from reductions.oracles.reference import Reference, UniformReference
from reductions.oracles.sample import Sample
from reductions.sources.batch import EMPTY

Oracles = Sequence[RevealingOracle]
Outcome = Measurement | Ruling


@attrs.frozen(kw_only=True)
class Job(ABC):
    #: The τ that each Ŵ gets under the paper's methods, and that a given number is vouched to meet.
    accuracy: float
    #: What p is compared with. With two sources it is None, and the second oracle takes its place.
    reference: Reference | None = None

    @abstractmethod
    def draws(self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None) -> float:
        """The tester's cost when every oracle has this band: ∞ if the band is too wide.

        For a tester that stops early it is a forecast from the pilot or, with none, about the least.
        """

    @abstractmethod
    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome: ...

    def bets(self, band: Band, pilot: Sample | None) -> Bets | None:
        """For a tester that bets: its prior, given the band planned and a pilot."""
        return None

    def _reference(self, oracles: Oracles) -> Reference:
        if self.reference is not None:
            return self.reference
        assert isinstance(oracles[1], DualOracle)
        return OracleReference(oracles[1])


@attrs.frozen(kw_only=True)
class MeanJob(Job):
    goal: Goal[Outcome]
    #: Given an example of the items, since entropy's range may depend on their width.
    statistic: Callable[[Items], Statistic]
    #: Whether to stop early under the paper's methods too, where Hoeffding's count would be ruinous.
    always_early: bool = False

    def draws(self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None) -> float:
        statistic = self.statistic(EMPTY.items if pilot is None else pilot.items)
        variance = self._variance(pilot) if early or self.always_early else None
        return mean_draws(statistic, self.goal, band, delta, variance)

    def bets(self, band: Band, pilot: Sample | None) -> Bets | None:
        if pilot is None:
            return None
        return bets_for(self.statistic(pilot.items), self.goal, band, self._variance(pilot))

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        stopping = attrs.evolve(stopping, early=stopping.early or self.always_early)
        statistic = self.statistic(oracles[0].peek().items)
        return find_mean(oracles[0], statistic, self.goal, delta, stopping)

    def _variance(self, pilot: Sample | None) -> float:
        if pilot is None:
            return 0.0
        statistic = self.statistic(pilot.items)
        return float(statistic.value(statistic.score(pilot)).var())


def distance_job(reference: Reference, goal: Goal[Outcome], accuracy: float) -> MeanJob:
    statistic = distance_statistic(reference)
    return MeanJob(accuracy=accuracy, reference=reference, goal=goal, statistic=lambda items: statistic)


@attrs.frozen(kw_only=True)
class LookupDistanceJob(Job):
    """Draws from the first source, looked up in the second."""

    goal: Goal[Outcome]

    def draws(self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None) -> float:
        # A pilot would cost lookups, so the forecast takes the variance of a value uniform on [0, 1].
        variance = None if not early else 0.0 if pilot is None else 1 / 12
        return 2 * mean_draws(self._outline(band), self.goal, band, delta, variance)

    def bets(self, band: Band, pilot: Sample | None) -> Bets | None:
        return bets_for(self._outline(band), self.goal, band)

    @staticmethod
    def _outline(band: Band) -> Statistic:
        """The statistic's range and bias, before there is a second oracle to score with."""
        return attrs.evolve(distance_statistic(UniformReference(1)), reference_band=band)

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        statistic = distance_statistic(self._reference(oracles))
        return find_mean(oracles[0], statistic, self.goal, delta, stopping)


@attrs.frozen(kw_only=True)
class CollisionJob(Job):
    """Draws alone, from both sources."""

    goal: Goal[Outcome]
    max_size: int | None

    def draws(self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None) -> float:
        rarest = 0.0 if pilot is None else float(-np.min(pilot.log_probabilities))
        log_size = rarest if self.max_size is None else math.log(self.max_size)
        return collision_draws(self.goal, band, log_size, delta)

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        return find_overlap(oracles[0], oracles[1], self.goal, delta, stopping)


@attrs.frozen(kw_only=True)
class IdentityJob(Job):
    epsilon: float
    #: Whether draws from the reference can be judged too.
    dual: bool

    def draws(self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None) -> float:
        sources = 2 if self.reference is None else 1
        each = identity_draws(sources * band.log_width, self.epsilon, delta, dual=self.dual)
        return each * sources * (2 if self.dual else 1)

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Ruling:
        return identity_tester(oracles[0], self._reference(oracles), self.epsilon, delta)

    def run_on_repeats(self, oracle: RevealingOracle, delta: float) -> Ruling:
        """The whole test from draws of p alone, for a known reference."""
        return repeat_tester(oracle, self._reference([oracle]), self.epsilon, delta)

    def run_without_total(self, oracles: Oracles, delta: float) -> Ruling:
        """The whole test in the dual model. Otherwise a rejection, which cannot be wrong, or nothing."""
        return ratio_tester(oracles[0], self._reference(oracles), self.epsilon, delta)
