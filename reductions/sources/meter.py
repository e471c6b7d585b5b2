"""Metered, budgeted access to a source: all that an estimator or an oracle is given."""

import copy
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import attrs
import numpy as np

from reductions.arrays import Floats, Ints, Items
from reductions.checks import Seed, as_rng, check_count, child_rng
from reductions.errors import BudgetExceeded, show_count, warn
from reductions.sources.batch import EMPTY, Batch, join
from reductions.sources.budget import DEFAULT_MAX_DRAWS, Budget, Cost
from reductions.sources.items import as_items
from reductions.sources.proposed import (
    PATIENCE,
    Drawable,
    Proposed,
    RejectionSampler,
    all_zero,
    check_ceiling,
    check_elsewhere,
)
from reductions.sources.source import Draw, Source

#: The most that one call asks of a source, in draws and in bytes, which bounds working memory. Until a
#: sampler has shown how wide its items are, it is asked for no more than the third.
MAX_BATCH, _BATCH_BYTES, _FIRST_BATCH = 2**18, 2**24, 2**13
#: The most memory that draws kept for a second use may take.
_KEPT_BYTES = 2**25
#: With no repeat in this many draws, an estimate of W from repeats is millions of draws away.
LONG_RUN = 100_000


class Listener(Protocol):
    """Is shown what a run has asked of its source, and asks nothing itself."""

    def drew(self, batch: Batch) -> None:
        """Proportional draws, in order."""

    def weighed(self, batch: Batch) -> None:
        """Uniform draws, or lookups."""

    def paired(
        self, drawn: Batch, drawn_q: Floats, proposed: Batch, proposed_q: Floats, rounding: float
    ) -> None:
        """Draws not paired before, and as many from a known q, with their ln q and its rounding."""


class Meter:
    """One run on a source. It counts every draw and lookup, and stops at ``max_draws`` of them.

    Examples
    --------
    >>> from reductions import from_weights
    >>> meter = Meter(from_weights([1, 2, 3]), rng=0)
    >>> len(meter.draw(5)), meter.cost.total
    (5, 5)
    """

    def __init__(
        self,
        source: Source,
        *,
        max_draws: int = DEFAULT_MAX_DRAWS,
        rng: Seed = None,
        progress: Callable[[int, int | None], None] | None = None,
    ) -> None:
        check_source("source", source, needs_items=False)
        #: For the algorithm's own randomness. The source has another generator.
        self.rng = as_rng(rng)
        self.size, self.max_size = source.size, source.max_size
        self.has_uniform, self.has_lookup = source.has_uniform, source.has_lookup
        self.proposal, self.simulated = source.proposal, source.simulated
        self.move, self.lookup_cost = source.move, source.lookup_cost
        #: How far the user allows a log weight to be off. It is part of ``rounding``.
        self.tolerance = math.log1p(source.weight_tolerance)
        self.cost = Cost()
        self.listener: Listener | None = None
        #: The most draws that one request gets.
        self.batch_limit = MAX_BATCH if source.simulated else _FIRST_BATCH
        #: How far rounding may have moved the log weight of any proportional draw or lookup so far.
        self.rounding = 0.0
        #: The least and the greatest log weight of a proportional draw so far.
        self.lightest, self.heaviest = math.inf, -math.inf
        #: Why no more can be drawn, once a stream or a log has run dry, or memory has run out.
        self.ended = ""
        #: The last draw, as a batch of one, and its item, as an array of one.
        self.last, self.example = EMPTY, EMPTY.items
        #: The latest q that was learned from its draws, and in words what the bridges that failed came to.
        self.fitted: Any = None
        self.attempts: list[str] = []
        #: Whether each draw from the proposal so far has had its own probability for a weight.
        self.proposed_as_weighed: bool | None = None
        self._budget = Budget(check_count("max_draws", max_draws), progress)
        # By identity, since a caller may well ask for the same number.
        self._budget.given = max_draws is not DEFAULT_MAX_DRAWS
        self._budget.heed(source)
        self._feed = source.open(child_rng(self.rng))
        self._kept: list[Batch] = []
        self._room = 0
        self._first_keys: list[Ints] = []
        self._awaiting = self._compared = self._searching = False
        self.has_sampler, self.log_ceiling = source.has_sampler, source.log_ceiling
        self.has_items = source.has_items
        #: How far numerical error may carry a ln(w/q) past the ceiling.
        self.noise, self._reached_target = 1e-3, False
        if self.log_ceiling is not None and self._feed.enter is not None:
            self._rejection = RejectionSampler(self.propose, self._feed.enter, self.rng)
            self._feed, self._compared = attrs.evolve(self._feed, draw=self._draw_by_rejection), True

    def beside(self, source: Source) -> "Meter":
        """A meter on another source that spends the same budget."""
        other = Meter(source, rng=child_rng(self.rng))
        other._budget = self._budget
        self._budget.heed(source)
        return other

    def allow_noise(self, difference: float) -> None:
        """Let two log weights of one item differ by this much. What is seen of it enters ``rounding``."""
        self._feed.allow_noise(difference)
        self.noise = difference

    @property
    def remaining(self) -> int:
        return self._budget.remaining

    @property
    def max_draws(self) -> int:
        return self._budget.limit

    @property
    def budget_given(self) -> bool:
        return self._budget.given

    @property
    def log_bound(self) -> float | None:
        """The ceiling, with room for noise and for the weights' tolerance."""
        return None if self.log_ceiling is None else self.log_ceiling + self.noise + self.tolerance

    @property
    def priced(self) -> float:
        """Its cost so far, in draws."""
        return self.cost.proportional + self.cost.uniform + self.lookup_cost * self.cost.lookups

    def require(self, count: float, what: str = "", advice: str = "") -> None:
        """Refuse, before drawing, a plan that the budget cannot cover."""
        self._budget.require(count, what, advice)

    def charge(self, cost: Cost, what: str) -> None:
        """Count values that were made beforehand, and are read without it."""
        self.require(cost.total, what)
        self._budget.spend(cost.total)
        self.cost += cost

    def draw(self, count: int) -> Batch:
        """Exactly ``count`` proportional draws."""
        self.require(check_count("count", count, minimum=0))
        return join(list(batches(self.draw_some, count)))

    def uniform(self, count: int) -> Batch:
        """Exactly ``count`` uniform draws."""
        self.require(check_count("count", count, minimum=0))
        return join(list(batches(self.uniform_some, count)))

    def draw_some(self, count: int) -> Batch:
        """Between 1 and ``count`` proportional draws: fewer near the budget, or past one batch's limit."""
        batch = self._take_proportional(self._feed.draw, count)
        if self._room > 0:
            self._kept.append(batch)
            self._room -= (_item_bytes(batch) + 16) * len(batch)
        return batch

    def draw_unordered(self, count: int) -> Batch:
        """As ``draw_some``, but perhaps sorted: for an estimator that only counts the whole batch."""
        return self._take_proportional(self._feed.unordered or self._feed.draw, count)

    def uniform_some(self, count: int) -> Batch:
        """Between 1 and ``count`` uniform draws."""
        if self._feed.uniform is None:
            raise ValueError("the source has no uniform draws: they take hybrid access (uniform=)")
        batch = self._take(self._feed.uniform, count)
        self.cost += Cost(uniform=len(batch))
        if self.listener is not None:
            self.listener.weighed(batch)
        return batch

    def lookup(self, items: Any) -> Batch:
        """The weights of ``items``: zero for one that the source does not have."""
        if self._feed.lookup is None:
            raise ValueError("the source has no lookups: they take dual access (lookup=)")
        items = as_items(items)
        if len(items):
            self._compare_scales()
        self._spend_lookups(len(items))
        found = join(
            [self._feed.lookup(items[at : at + MAX_BATCH]) for at in range(0, len(items), MAX_BATCH)]
        )
        self.rounding = max(self.rounding, found.rounding)
        self._check_elsewhere(found.items, found.log_weights, found.rounding)
        if self.listener is not None:
            self.listener.weighed(found)
        return found

    def weigh(self, items: Items) -> Floats:
        """Log weights alone, for the many steps of a walk. They cost no memory, and no listener sees them."""
        if self._feed.weigh is None:
            return self.lookup(items).log_weights
        self._compare_scales()
        self._spend_lookups(len(items))
        return self._feed.weigh(items)

    def propose(self, count: int, reference: Drawable | None = None) -> Proposed:
        """For a source with no sampler: draws from its proposal, or from ``reference``, each weighed once."""
        model = reference or self.proposal
        assert isinstance(model, Drawable) and self._feed.weights is not None
        self._spend_lookups(count)
        sample = model.draw(count, self.rng)
        found = Proposed.of(sample, self._feed.weights(sample.items), model.rounding)
        self.batch_limit = max(1, min(MAX_BATCH, _BATCH_BYTES * count // max(1, sample.items.nbytes)))
        if reference is None:
            if self.log_ceiling is not None:
                slack = self.noise + self.tolerance + found.rounding(self.log_ceiling)
                check_ceiling(found.log_ratios, self.log_ceiling, slack, found.items)
            same = bool(np.abs(found.log_ratios).max() <= self.noise)
            self.proposed_as_weighed = same and self.proposed_as_weighed is not False
            self._reached_target |= not found.weights.all_zero
        else:
            self._check_elsewhere(found.items, found.weights.logs(), found.rounding(found.log_ratios.max()))
        return found

    def _check_elsewhere(self, items: Items, log_weights: Floats, rounding: float) -> None:
        if self.log_ceiling is not None and isinstance(self.proposal, Drawable):
            slack = self.noise + self.tolerance + rounding
            check_elsewhere(items, log_weights, self.proposal, self.log_ceiling, slack)

    def require_reach(self, reached: bool) -> None:
        """Refuse a proposal that has not ``reached`` the target, once there is little hope that it will."""
        if not reached and self.cost.lookups >= PATIENCE * (self.cost.lookups + self.remaining):
            raise all_zero(self.cost.lookups)

    def _draw_by_rejection(self, count: int) -> Batch:
        def most() -> int:
            self.require_reach(self._reached_target)
            return min(self.remaining, self.batch_limit)

        assert self.log_bound is not None
        drawn = self._rejection.draw(count, self.log_bound, most)
        # Those kept count as draws, and only the others as lookups.
        self._spend_lookups(-len(drawn))
        return drawn

    def _spend_lookups(self, count: int) -> None:
        self.require(count)
        self._budget.spend(count)
        cost, sought = self.cost, count * self._searching
        self.cost = Cost(cost.proportional, cost.uniform, cost.lookups + count - sought, cost.search + sought)

    @contextmanager
    def searching(self, most: int) -> Iterator[None]:
        """Within this, lookups count as the search's, with a budget of ``most``, and leave no other trace."""
        before = self.listener, self._budget.limit, self.rng, self.rounding, self.lookup_cost, self.attempts
        self._budget.limit = min(self._budget.limit, self._budget.spent + most)
        self.listener, self._searching, self.lookup_cost = None, True, 1.0
        self.rng = child_rng(copy.deepcopy(self.rng))
        try:
            yield
        finally:
            self.listener, self._budget.limit, self.rng, self.rounding, self.lookup_cost, self.attempts = (
                before
            )
            self._searching = False

    @contextmanager
    def awaiting_repeats(self) -> Iterator[None]:
        """Within this, a sampler that has repeated nothing after a long run draws one warning."""
        before, self._awaiting = self._awaiting, True
        try:
            yield
        finally:
            self._awaiting = before

    @property
    def without_repeats(self) -> str:
        """What would serve, where too few items repeat."""
        if self.attempts:
            model = "a normalised model near the sampler (proposal=)"
            other = "a nearer proposal, or none so that one is learned"
            remedies = ["More draws may help", model if isinstance(self.proposal, str | None) else other]
            remedies += ["a move that suits the weights (move=)"] * (self.move is None)
            return (
                f"{', and '.join(self.attempts)}. {', or '.join(remedies)}. If the weights are probabilities "
                "already, total=1 needs no estimate of W"
            )
        needs = (
            "a model near the sampler, which is learned from enough independent draws or given (proposal=)"
            if self.has_lookup
            else "a function that gives the weight of any item (lookup=), and a model near the sampler where "
            "none can be learned (proposal=)"
        )
        return (
            f"with {needs}, method='adaptive' needs no repeats; and if the weights are probabilities "
            "already, total=1 needs no estimate of W"
        )

    def out_of_memory(self) -> BudgetExceeded:
        """End the run, and give the error to raise."""
        self.ended = f"memory ran out after {self.cost.proportional:,} draws"
        return BudgetExceeded(self.ended)

    def keep_draws(self) -> None:
        """Start keeping the next proportional draws, up to a fixed amount of memory."""
        self._kept, self._room = [], _KEPT_BYTES

    def kept_draws(self) -> Batch:
        """Stop keeping draws, and hand over those kept."""
        kept, self._kept, self._room = self._kept, [], 0
        return join(kept)

    def _take_proportional(self, draw: Draw, count: int) -> Batch:
        batch = self._take(draw, count)
        self.cost += Cost(proportional=len(batch))
        self.lightest = min(self.lightest, float(batch.log_weights.min()))
        self.heaviest = max(self.heaviest, float(batch.log_weights.max()))
        self.rounding, self.last = max(self.rounding, batch.rounding), batch[np.array([-1])]
        self.example = self.last.items
        if self.listener is not None:
            self.listener.drew(batch)
        if not self.simulated and self.cost.proportional - len(batch) < LONG_RUN:
            self._mind_repeats(batch.keys)
        if self.cost.lookups:
            self._compare_scales()
        return batch

    def _compare_scales(self) -> None:
        """In a large space no lookup would otherwise meet a draw, and show that their scales differ."""
        if len(self.example) and not (self.simulated or self._compared):
            self._compared = True
            self.lookup(self.example)

    def _mind_repeats(self, keys: Ints) -> None:
        self._first_keys.append(keys)
        if self.cost.proportional >= LONG_RUN:
            keys, self._first_keys = np.concatenate(self._first_keys), []
            if self._awaiting and np.diff(np.sort(keys)).all():
                warn(
                    f"no item has repeated in {len(keys):,} draws, so this run needs millions more, and may "
                    f"never finish: {self.without_repeats}"
                )

    def _take(self, draw: Draw, count: int) -> Batch:
        if self.remaining <= 0:
            raise BudgetExceeded(f"the run reached max_draws={show_count(self._budget.limit)}")
        if self.ended:
            raise BudgetExceeded(self.ended)
        try:
            batch = draw(int(max(1, min(count, self.remaining, self.batch_limit))))
        except MemoryError:
            raise self.out_of_memory() from None
        if len(batch) == 0:
            self.ended = f"the draws ended after {self.cost.proportional:,}"
            raise BudgetExceeded(self.ended)
        self.batch_limit = max(1, min(MAX_BATCH, _BATCH_BYTES // _item_bytes(batch)))
        self._budget.spend(len(batch))
        return batch


def _item_bytes(batch: Batch) -> int:
    """About what one item takes. A table's small objects are shared, not copied, and count as pointers."""
    if batch.items.dtype == object and (size := sys.getsizeof(batch.items[-1])) > 128:
        return size
    return max(1, batch.items.nbytes // len(batch))


def batches(draw: Draw, count: int) -> Iterator[Batch]:
    """Exactly ``count`` draws, a batch at a time."""
    while count > 0:
        batch = draw(count)
        count -= len(batch)
        yield batch


def check_source(name: str, source: object, *, needs_items: bool = True) -> None:
    if not isinstance(source, Source):
        raise TypeError(
            f"{name} must be a source, not {type(source).__name__}: "
            "build one with from_weights, from_sampler, from_draws, from_model, from_graph or read_table"
        )
    if needs_items and not source.has_items:
        raise ValueError(
            f"{name} holds runs, which are weights with no items, so it serves estimate_total only: "
            "for this job, give the states themselves to from_draws, or a model to from_lookup"
        )


def check_meter(meter: object) -> None:
    if not isinstance(meter, Meter):
        raise TypeError(f"an estimator takes Meter(source), not {type(meter).__name__}")
    if not meter.has_items:
        raise ValueError("runs have no items for an estimator to draw: give them to estimate_total")
