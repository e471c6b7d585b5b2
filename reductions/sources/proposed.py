"""Draws from a known q with their ratios ρ = w/q, and rejection sampling from p where ρ has a ceiling."""

import math
import weakref
from collections.abc import Iterator
from typing import TYPE_CHECKING

import attrs
import numpy as np

from reductions.arrays import Floats, Items
from reductions.errors import show_item
from reductions.oracles.reference import Reference
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.budget import Cost
from reductions.sources.items import item_at
from reductions.sources.source import Facts, Feed
from reductions.sources.weights import Weights

if TYPE_CHECKING:
    from reductions.sources.meter import Meter

#: Ratios this many nats below the largest add nothing to a mean, and so neither does their rounding.
NEGLIGIBLE = 40.0
#: A run that has met no positive weight in this share of its budget would have too few by its end.
_PATIENCE = 1 / 16
#: A smaller ln q counts as this, so that a mask of −10⁴ or less is not taken for a weight that q misses.
_LEAST_LOG_PROBABILITY = -5000.0

#: Log weights this low are probably masks, as are these if all are equal. They set only the cost.
_MASK, _SAME_MASK = -1e8, -1e3
#: The draws that are taken before anything shows how long an item is.
_FIRST = 32


@attrs.frozen(eq=False)
class Proposed:
    items: Items
    weights: Weights
    log_ratios: Floats
    #: How far rounding may have moved a ln q.
    proposal_rounding: float

    def rounding(self, log_scale: float) -> float:
        """The most for a ln ρ that matters beside ``log_scale``. That of a mask such as −10⁹ does not."""
        logs = self.weights.logs()[self.log_ratios > log_scale - NEGLIGIBLE]
        return float(self.weights.rounding(np.abs(logs).max(initial=0))) + self.proposal_rounding


def check_ceiling(log_ratios: Floats, log_ceiling: float, slack: float, items: Items | None = None) -> None:
    """Refuse the ceiling if a ratio passes it by more than ``slack``."""
    if (top := float(log_ratios.max(initial=-math.inf))) > log_ceiling + slack:
        which = "a value"
        if items is not None:
            item = show_item(item_at(items, int(log_ratios.argmax())))
            which = f"weight / proposal probability of item {item}"
        raise ValueError(
            f"{which} is {_shown(top)}, above the ceiling of {_shown(log_ceiling)}. So the ceiling is false, "
            "and no upper end can rest on it: give one that holds for every item, or leave it out. If the "
            "ceiling is right, make sure that log=True is given exactly when the weights are logarithms"
        )


def require_ceiling(facts: Facts) -> None:
    """For a job that needs draws from the target, or an upper bound on W."""
    if not facts.has_sampler and facts.log_ceiling is None:
        raise ValueError(
            "this job needs an upper bound on W, and the source has neither a sampler nor a ceiling, so "
            "nothing can show that no weight is hidden where the proposal seldom goes. Give from_lookup a "
            "ceiling=, a bound on weight / proposal probability. Without one, estimate_total and "
            "estimate_distance to a model still give lower bounds"
        )


def _shown(log_value: float) -> str:
    return f"{math.exp(log_value):.6g}" if abs(log_value) < 30 else f"exp({log_value:.9g})"


class Proposer:
    """What a meter has in the place of a sampler: draws from q, each weighed once."""

    def __init__(self, meter: "Meter", feed: Feed) -> None:
        # A weak reference, so that a run's memory is freed as soon as it ends.
        self._meter, self._facts, self._feed = weakref.proxy(meter), meter.facts, feed
        self._spare, self._tried, self._kept = EMPTY, 0, 0
        #: Whether each draw from the proposal has had its own probability for a weight. None before any.
        self.weighs_as_proposed: bool | None = None
        #: The draws from any q so far, and their least and greatest log weight.
        self._count, self._lightest, self._heaviest = 0, math.inf, -math.inf

    @property
    def is_all_masked(self) -> bool:
        """Whether every weight so far may be a stand-in for zero, as a log weight of −10⁹ is."""
        return -math.inf < self._heaviest <= (_SAME_MASK if self._heaviest == self._lightest else _MASK)

    @property
    def may_be_masked(self) -> bool:
        """The same, while there is still hope that a draw will show more weight."""
        return self.is_all_masked and not self._is_late

    @property
    def _is_late(self) -> bool:
        return self._count >= max(1, _PATIENCE * (self._count + self._meter.remaining))

    def propose(self, count: int, reference: Reference | None = None) -> Proposed:
        """From the source's own proposal, or from ``reference``."""
        meter, facts, model = self._meter, self._facts, reference or self._facts.proposal
        assert isinstance(model, Reference)
        meter.budget.require(count)
        sample = model.draw(count, meter.rng)
        weights = meter.weights(sample.items)
        found = Proposed(sample.items, weights, weights.logs() - sample.log_probabilities, model.rounding)
        meter.fit_batches_to(sample.items.nbytes / count)
        self._count += count
        self._heaviest = max(self._heaviest, weights.log_top)
        self._lightest = min(self._lightest, float(weights.logs().min()))
        if reference is not None:
            self.check_ceiling(found.items, weights.logs(), found.rounding(found.log_ratios.max()))
            return found
        if facts.log_ceiling is not None:
            slack = facts.noise + facts.tolerance + found.rounding(facts.log_ceiling)
            check_ceiling(found.log_ratios, facts.log_ceiling, slack, found.items)
        same = bool(np.abs(found.log_ratios).max() <= facts.noise)
        self.weighs_as_proposed = same and self.weighs_as_proposed is not False
        return found

    def batches(self, count: int, reference: Reference | None = None) -> Iterator[Proposed]:
        """The same in bounded memory. A first few show how long the items are."""
        while count:
            limit = self._meter.usage.batch_limit if self._meter.cost.total else _FIRST
            yield (proposed := self.propose(min(count, limit), reference))
            count -= len(proposed.items)

    def check_ceiling(self, items: Items, log_weights: Floats, rounding: float) -> None:
        """On items that the proposal did not draw, which may show weight that it misses."""
        facts, proposal = self._facts, self._facts.proposal
        if facts.log_ceiling is None or not isinstance(proposal, Reference):
            return
        if (heavy := log_weights > facts.log_ceiling + _LEAST_LOG_PROBABILITY).any():
            log_q = np.maximum(proposal.log_probabilities(items[heavy]), _LEAST_LOG_PROBABILITY)
            slack = facts.noise + facts.tolerance + rounding + proposal.rounding
            check_ceiling(log_weights[heavy] - log_q, facts.log_ceiling, slack, items[heavy])

    def require_reach(self) -> None:
        """Refuse a proposal that has not reached the target, once there is little hope that it will."""
        if self._heaviest == -math.inf and self._is_late:
            raise ValueError(
                f"all {self._count:,} draws from the proposal have weight zero, so it seldom or never "
                "reaches the target: check that lookup takes the proposal's items, or give a proposal that "
                "keeps to the constraints"
            )

    def draw_by_rejection(self, count: int) -> Batch:
        """Keep each draw from q with probability ρ/C. If ρ ≤ C and q covers p, those kept follow p."""
        require_ceiling(self._facts)
        meter, enter = self._meter, self._feed.enter
        assert enter is not None
        while not len(self._spare):
            self.require_reach()
            wanted = min(math.ceil(count * (self._tried + 1) / (self._kept + 1)), 4 * self._tried + 32)
            proposed = self.propose(max(1, min(wanted, meter.remaining, meter.usage.batch_limit)))
            limits = self._facts.log_bound - meter.rng.exponential(size=len(proposed.items))
            kept = np.flatnonzero(proposed.log_ratios > limits)
            self._tried, self._kept = self._tried + len(limits), self._kept + len(kept)
            if len(kept):
                batch = enter(proposed.items[kept], proposed.weights.at(kept))
                self._spare = attrs.evolve(batch, rounding=batch.rounding + proposed.proposal_rounding)
        given, self._spare = self._spare[:count], self._spare[count:]
        # Those given count as draws, and only the others as lookups.
        meter.charge(Cost(lookups=-len(given)))
        return given
