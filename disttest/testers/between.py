"""The distance between two unknown sources, as a route sees it."""

import math

import attrs
import numpy as np

from disttest.testers.collisions import bound_from_held, collision_draws, find_overlap
from disttest.testers.distance import distance_statistic
from disttest.testers.goals import Goal
from disttest.testers.means import bets_for, find_mean, mean_draws
from disttest.testers.statistic import Statistic
from disttest.testers.tester import Oracles, Outcome, Stopping, Tester
from disttest.testers.witnesses import second_as_reference
from reductions.oracles.band import Band
from reductions.oracles.reference import UniformReference
from reductions.oracles.sample import Sample


@attrs.frozen(kw_only=True)
class _Between(Tester):
    goal: Goal[Outcome]

    def glance(self, oracles: Oracles, delta: float) -> Outcome:
        return bound_from_held(oracles[0], oracles[1], self.goal)


@attrs.frozen(kw_only=True)
class CollisionTester(_Between):
    """Draws alone, from both sources."""

    max_size: int | None

    def forecast(
        self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None, held: float = 0
    ) -> float:
        rarest = 0.0 if pilot is None else float(-np.min(pilot.log_probabilities))
        log_size = rarest if self.max_size is None else math.log(self.max_size)
        return collision_draws(self.goal, band, log_size, delta)

    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        return find_overlap(oracles[0], oracles[1], self.goal, delta, stopping)


@attrs.frozen(kw_only=True)
class LookupTester(_Between):
    """Draws from the first source, looked up in the second."""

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
        return find_mean(
            oracles[0], distance_statistic(second_as_reference(oracles)), self.goal, delta, stopping
        )


def _outline(band: Band) -> Statistic:
    """The statistic's range and bias, before there is a second oracle to score with."""
    return attrs.evolve(distance_statistic(UniformReference(1)), reference_band=band)
