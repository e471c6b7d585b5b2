"""What a job may ask of plain samples: how many draws settle it, and what those at hand say."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import attrs
import numpy as np

from disttest.frequencies import reference
from disttest.frequencies.counted import LOWER_SHARE, MISS_SHARE, Counted, Fitted, distance_of
from disttest.frequencies.histogram import Histogram
from disttest.frequencies.seen import Seen, side_by_side
from disttest.references.listing import Listing, listing_of
from disttest.results.faults import Fault
from disttest.testers.distance import DISTANCE
from disttest.testers.goals import Accuracy, Gap, Reading
from disttest.testers.outcomes import BoundWitness, Ruling, Verdict, noted
from disttest.testers.tester import Need, Outcome, Question
from reductions.arrays import Ints, Items
from reductions.bounds.tails import hoeffding_margin
from reductions.counts import distance, entropy
from reductions.counts.fit import fit_between
from reductions.counts.law import Counts, Law
from reductions.estimators.total import Interval
from reductions.sources.items import item_at


class Judged(NamedTuple):
    outcome: Outcome
    #: Where the outcome is incomplete: about how many times as many draws it needs.
    growth: float = math.inf
    #: Fields of a ``Decision`` that no tester on an oracle has. Its p-value is to be compared with δ.
    details: dict[str, Any] = {}  # noqa: RUF012


@attrs.frozen(kw_only=True, slots=False)
class CountQuestion(Question, ABC):
    need: ClassVar[Need] = Need.FREQUENCIES
    #: Whether ``draws`` is only where to start, and doubling them will settle it in the end.
    open_ended: ClassVar[bool] = False
    goal: Accuracy | Gap
    method: str = "counts"

    @property
    def exact(self) -> bool:
        """Whether it asks if two laws are the same."""
        return isinstance(self.goal, Gap) and self.goal.accept == 0 < self.goal.reject

    @property
    def span(self) -> float:
        """An interval that is narrower than this meets the goal."""
        return self.goal.epsilon * (2 if isinstance(self.goal, Accuracy) else 1)

    def forbids(self, items: Items) -> bool | None:
        """Whether most of these are outside the reference. None where no item is."""
        return None

    @abstractmethod
    def draws(self, delta: float) -> float:
        """So many from each source settle it, whatever their law. It may be ∞."""

    @abstractmethod
    def judge(
        self, seen: Sequence[Seen], delta: float, rng: np.random.Generator, *, thorough: bool
    ) -> Judged:
        """Wrong with probability at most δ. Unless it is ``thorough``, more draws will follow."""

    def read(self, estimate: float, bounds: Interval, quantity: str = DISTANCE) -> Judged:
        """For any goal but an exact test. An estimate is moved if that brings both ends within ε."""
        low, high = bounds
        if isinstance(self.goal, Accuracy) and high < math.inf:
            radius = max(self.goal.epsilon, (high - low) / 2)
            estimate = min(max(estimate, high - radius), low + radius)
        outcome = self.goal.outcome(Reading(min(max(estimate, low), high), bounds, bounds), quantity)
        details = {"distance": bounds} if quantity == DISTANCE else {}
        return Judged(outcome, ((high - low) / self.span) ** 2, details)

    def ruled(self, fitted: Fitted, share: float, estimate: float, bounds: Interval) -> Judged:
        """For an exact test, whose test of fit had this ``share`` of δ. Rejection wins."""
        found, estimate = fitted.finding, min(max(estimate, bounds.low), bounds.high)
        p_value = (1.0 if found.p_value is None else found.p_value) / share
        details = {"distance": bounds, "p_value": p_value, "profiles": tuple(fitted.profiles)}
        if found.rejects:
            return Judged(
                Ruling(Verdict.REJECT, fitted.witness, estimate), details=details | {"finding": found}
            )
        verdict = Verdict.ACCEPT if bounds.high < self.goal.epsilon else Verdict.INCONCLUSIVE
        return Judged(Ruling(verdict, None, estimate), (bounds.high / self.span) ** 2, details)


def less_noise(plug_in: float, noise: float) -> float:
    """A rough estimate of a distance, since frequencies are off by some noise even where it is 0."""
    return math.sqrt(max(plug_in**2 - noise**2, 0))


@attrs.frozen(kw_only=True, slots=False)
class ToReference(CountQuestion):
    @cached_property
    def listing(self) -> Listing:
        assert self.reference is not None
        return listing_of(self.reference)

    def forbids(self, items: Items) -> bool | None:
        return self.listing.forbids(items)

    def draws(self, delta: float) -> float:
        classes = self.listing.law.classes
        if self.exact:
            return distance.draws_to_certify(classes, self.span, delta, MISS_SHARE * delta)
        return distance.fewest_draws(lambda draws: distance.width(classes, draws, delta) < self.span)

    def judge(
        self, seen: Sequence[Seen], delta: float, rng: np.random.Generator, *, thorough: bool
    ) -> Judged:
        counted = Counted(self.listing, seen[0])
        counts, law = counted.counts, self.listing.law
        estimate = less_noise(distance.plug_in(counts), distance.noise(law.classes, counts.draws))
        if self.exact:
            judged = self._tested(counted, estimate, delta, rng, thorough)
        else:
            judged = self.read(estimate, distance.interval(counts, delta, rng))
            judged.details["profiles"] = tuple(counted.histogram.profiles())
        if judged.outcome.complete or not thorough:
            return judged
        if (needed := self.draws(delta)) == math.inf:
            return judged._replace(outcome=noted(judged.outcome, Fault.TOO_VAST.say()))
        return judged._replace(growth=needed / counts.draws)

    def _tested(
        self, counted: Counted, estimate: float, delta: float, rng: np.random.Generator, thorough: bool
    ) -> Judged:
        counts, miss = counted.counts, MISS_SHARE * delta
        fitted = reference.fitted(counted, delta - miss, rng if thorough else None)
        if not (thorough or fitted.finding.rejects):
            return Judged(Ruling(Verdict.INCONCLUSIVE))
        bounds = distance_of(counts, delta, rng)
        judged = self.ruled(fitted, 1 - MISS_SHARE, estimate, bounds)
        if (
            judged.outcome.complete
            or distance.reach(counts.law.classes, counts.draws, delta, miss) >= self.span
        ):
            return judged
        # So many right draws would have been certified, but for a chance that has been paid for.
        witness = BoundWitness("least distance that the draws can vouch for", bounds.high, self.span)
        return Judged(Ruling(Verdict.REJECT, witness, estimate), details=judged.details | {"p_value": delta})


@attrs.frozen(kw_only=True, slots=False)
class Between(CountQuestion):
    open_ended: ClassVar[bool] = True
    #: A bound on the number of items that the two have between them.
    size: int | None

    def draws(self, delta: float) -> float:
        """What a few items take. More need more, as their own draws will show."""
        size = min(self.size or math.inf, 12)

        def width(draws: float) -> float:
            error = distance.plug_in_error(size, draws, delta / 2, binomial=False)
            return error + hoeffding_margin(draws, delta / 2)

        return distance.fewest_draws(lambda draws: width(draws / 2) < self.span)

    def judge(
        self, seen: Sequence[Seen], delta: float, rng: np.random.Generator, *, thorough: bool
    ) -> Judged:
        items, places, ordered = side_by_side(seen)
        counts = np.zeros((2, len(items)), np.int64)
        for row, own, one in zip(counts, places, seen, strict=True):
            row[own] = one.counts
        deltas = (LOWER_SHARE * delta, delta) if self.exact else (delta / 2, delta / 2)
        bounds = distance.interval_between(counts, self.size, deltas, rng)
        estimate = less_noise(distance.plug_in_between(counts), distance.noise_between(counts))
        histogram = pooled_histogram(items, counts, ordered)
        if not self.exact:
            (judged := self.read(estimate, bounds)).details["profiles"] = tuple(histogram.profiles())
            return judged
        fit = fit_between(counts, rng if thorough else None, ordered=ordered)
        return self.ruled(
            Fitted.of(fit.p_value, delta, histogram, histogram.explained(fit)), 1, estimate, bounds
        )


def pooled_histogram(items: Items, counts: Ints, ordered: bool) -> Histogram:
    """The first of two rows of counts, beside what both together would lead one to expect of it."""
    law = Law(counts.sum(axis=0) / counts.sum(), np.ones(len(items)), ordered=ordered)
    seen = Counts.of(law, np.arange(len(items)), counts[0])
    return Histogram(
        seen, lambda cell: item_at(items, cell), ordered, counts[1].sum() / counts.sum(), " in first"
    )


@attrs.frozen(kw_only=True, slots=False)
class Entropy(CountQuestion):
    max_size: int | None
    nats: float

    @property
    def exact(self) -> bool:
        return False

    def draws(self, delta: float) -> float:
        """With no bound on the number of items, those that bring the lower end within ε of the plug-in."""

        def enough(draws: int) -> bool:
            below, above = entropy.margins(self.max_size, draws, self.goal.side_delta(delta))
            return (
                below + above < self.span * self.nats
                if self.max_size
                else below < self.goal.epsilon * self.nats
            )

        return distance.fewest_draws(enough)

    def judge(
        self, seen: Sequence[Seen], delta: float, rng: np.random.Generator, *, thorough: bool
    ) -> Judged:
        counts, draws = seen[0].counts, seen[0].draws
        found = entropy.plug_in(counts)
        below, above = entropy.margins(self.max_size, draws, self.goal.side_delta(delta))
        high = min(found + above, math.log(self.max_size) + 1e-12) if self.max_size else math.inf
        # Miller and Madow's correction.
        estimate = (found + (len(counts) - 1) / (2 * draws)) / self.nats
        judged = self.read(estimate, Interval(max(found - below, 0) / self.nats, high / self.nats), "entropy")
        if judged.outcome.complete or not thorough:
            return judged
        if self.max_size is None:
            return judged._replace(outcome=noted(judged.outcome, Fault.UNBOUNDED_ENTROPY.say()))
        return judged._replace(growth=self.draws(delta) / draws)
