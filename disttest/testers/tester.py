"""All that a route knows of a tester."""

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import attrs

from disttest.testers.goals import Goal
from disttest.testers.outcomes import Measurement, Ruling
from disttest.testers.statistic import Statistic
from reductions.arrays import Items
from reductions.bounds.betting import Bets
from reductions.estimators.total import Interval
from reductions.oracles.band import EXACT, Band
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample

#: One for each source.
Oracles = Sequence[RevealingOracle]
Outcome = Measurement | Ruling


class Need(enum.Enum):
    """What a job needs of a route."""

    TOTAL = "an estimate of W"
    RATIO = "the ratio of two totals"
    AVERAGE = "uniform draws (uniform=)"
    DRAWS = "draws to judge"
    FREQUENCIES = "independent draws to count"
    ORACLES = "draws with their probabilities"
    DISTANCE_RATIOS = "the weights of a model's draws, for a distance"
    DIVERGENCE_RATIOS = "the weights of a model's draws, for a divergence"


@attrs.frozen
class Stopping:
    """When to stop drawing. None of it may depend on the draws that the tester will get."""

    #: Stop as soon as the bounds allow. If False, draw a fixed count.
    early: bool = True
    #: Use the draws that the oracle holds, whose number is fixed, and no others.
    held_only: bool = False
    #: The prior on bets, where the length of a log suggests one.
    bets: Bets | None = None
    #: Where a pilot ran: the band that it planned for, and some of its draws.
    plan: tuple[Band, Sample] | None = None


@attrs.frozen(kw_only=True, slots=False)
class Question:
    """What a job asks, where a bare ``Need`` does not say it all."""

    need: ClassVar[Need]
    #: The known distribution that p is compared with, if there is one.
    reference: Reference | None = None
    #: What a result names as its method, when no W was found.
    method: str = "ratios"


@attrs.frozen(kw_only=True)
class Tester(Question, ABC):
    need: ClassVar[Need] = Need.ORACLES
    #: How near W must be: the τ of the paper's methods, which a number given as the total must meet.
    accuracy: float
    #: False where no estimate of W is of any use to it.
    needs_total: bool = True
    #: False for the uniform reference on an unknown number of items, which is right only up to a factor.
    normalised: bool = True
    #: Whether ``without_total`` waits for repeats, as an estimate of W would, and needs fewer.
    waits_for_repeats: bool = False
    #: The part of δ that ``glance`` can put to use.
    glance_share: float = 0.0

    @property
    def takes_floor(self) -> bool:
        """Whether a lower bound is all that it needs of the second source's total."""
        return False

    @abstractmethod
    def forecast(
        self, band: Band, delta: float, *, early: bool, pilot: Sample | None = None, held: float = 0
    ) -> float:
        """Its cost when every oracle has this band and the first holds ``held`` draws; ∞ if it cannot run.

        For a tester that stops early this is a forecast from the pilot or, with none, about the least.
        """

    def forecast_without_total(self, delta: float, rounding: float) -> float:
        """The cost of ``without_total`` when log weights are off by ``rounding``: ∞ if it cannot be told."""
        return math.inf if self.needs_total else self.forecast(EXACT, delta, early=True)

    def lookup_share(self, *, with_total: bool) -> float:
        """The part of a forecast that is lookups."""
        return 0.0

    def variants(self, pilot: Sample, rounding: float, delta: float) -> Sequence["Tester"]:
        """Other ways to answer that a pilot suggests. One may ``run`` in its place, on later draws."""
        return ()

    @abstractmethod
    def run(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        """Wrong with probability at most δ, if the bands hold. They may depend on the draws held."""

    def without_total(self, oracles: Oracles, delta: float, stopping: Stopping) -> Outcome:
        """The same, from oracles whose answers are all off by one unknown factor."""
        return self.run(oracles, delta, stopping)

    @abstractmethod
    def glance(self, oracles: Oracles, delta: float) -> Outcome:
        """What the draws held show, however their number was chosen. With δ = 0, only what is certain.

        A second glance, at the same draws and more, is covered by the same δ.
        """

    def as_mean(self, items: Items) -> tuple[Statistic, Goal[Outcome]]:
        """The same question about a mean over such items, for one source whose draws are not independent."""
        raise ValueError("draws with chain= labels can be compared with a reference, not with a source")

    def implied_total(self, sample: Sample, rounding: float) -> Interval | None:
        """If it asks whether p is exactly the reference, and these answers fit: where ln Σp̂ must then lie."""
        return None
