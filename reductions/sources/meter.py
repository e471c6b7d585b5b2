"""Counted, budgeted access to a source: all that an estimator or an oracle is given."""

import copy
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import attrs
import numpy as np

from reductions.arrays import Floats, Items
from reductions.checks import Seed, as_rng, check_count, child_rng
from reductions.errors import BudgetExceeded, DisttestWarning, Forgiven, InconsistentWeights, LookupRefused
from reductions.sources.batch import EMPTY, Batch, join
from reductions.sources.budget import Budget, Cost
from reductions.sources.items import as_items
from reductions.sources.listeners import Listener, RepeatAlarm
from reductions.sources.proposed import Proposer
from reductions.sources.source import Draw, Facts, Source, check_source
from reductions.sources.weights import Weights, join_weights

#: The most that one call asks of a source, in draws and in bytes, which bounds working memory. Until a
#: sampler has shown how wide its items are, it is asked for no more than the third.
MAX_BATCH, _BATCH_BYTES, _FIRST_BATCH = 2**18, 2**24, 2**13
_CAP = "To cap them, give max_draws=, which counts draws and lookups together"
_PRICE = ", or give the source a lookup_cost=, which is the price of a lookup in draws"
_CAP_SEARCH = "They are for the search for missed weight: search=N caps them, and search=0 turns it off"

_Answer = TypeVar("_Answer")


@attrs.define
class Usage:
    """What one run has had of its source. Only a meter and its forks write to it."""

    #: The last draw, as a batch of one.
    last: Batch
    #: The most draws that one request gets.
    batch_limit: int
    cost: Cost = attrs.field(factory=Cost)
    #: The least and the greatest log weight of a proportional draw.
    lightest: float = math.inf
    heaviest: float = -math.inf
    #: Why no more can be drawn, once a stream or a log has run dry, or memory has run out.
    ended: str = ""
    #: The rounding that was seen when a draw was first looked up, or None before then.
    scale_rounding: float | None = None
    #: The last error that the lookup gave a fork.
    refusal: str = ""


class Meter:
    """One run on a source. It counts every draw and lookup, and stops at ``max_draws`` of them.

    A job passes the ``budget`` that its meters share, and ``facts`` that suit its ε.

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
        max_draws: int | None = None,
        rng: Seed = None,
        progress: Callable[[int, int | None], None] | None = None,
        budget: Budget | None = None,
        facts: Facts | None = None,
    ) -> None:
        check_source("source", source, needs_items=False)
        if facts is None and source.is_plain:
            raise ValueError("estimators and oracles need weights, and plain samples have none")
        #: For the algorithm's own randomness. The source has another generator.
        self.rng = as_rng(rng)
        self.facts = facts or Facts.of(source)
        self.budget = budget or Budget.of([source], max_draws, progress)
        self._feed = source.open(child_rng(self.rng))
        self._feed.allow_noise(self.facts.noise)
        self.usage = Usage(self.facts.example, MAX_BATCH if source.simulated else _FIRST_BATCH)
        #: How far rounding may have moved the log weight of any draw or lookup so far, tolerance included.
        self.rounding = self._feed.rounding
        self.proposer, self.alarm = Proposer(self, self._feed), RepeatAlarm(self.facts)
        self.listeners: list[Listener] = [self.alarm]
        self._is_fork = False

    def fork(self, most: int, rng: np.random.Generator) -> "Meter":
        """A meter for work that the job's answer does not need, such as the search, with its own budget.

        Its lookups count as ``Cost.search``, and reach none of the listeners. Whatever the source's lookup
        raises comes as ``LookupRefused``. It shares the source, so a draw on it does change later draws.
        """
        fork = copy.copy(self)
        fork.rng, fork.budget, fork.listeners, fork._is_fork = rng, self.budget.part(most), [], True
        fork.facts = attrs.evolve(self.facts, lookup_cost=1.0)
        fork.rounding = max(self.rounding, self.usage.scale_rounding or 0.0)
        return fork

    @property
    def size(self) -> int | None:
        return self.facts.size

    @property
    def max_size(self) -> int | None:
        return self.facts.max_size

    @property
    def has_uniform(self) -> bool:
        return self.facts.has_uniform

    @property
    def has_lookup(self) -> bool:
        return self.facts.has_lookup

    @property
    def cost(self) -> Cost:
        return self.usage.cost

    @property
    def remaining(self) -> int:
        return self.budget.remaining

    @property
    def example(self) -> Items:
        """The last item drawn, as an array of one. It is empty until there is one."""
        return self.usage.last.items

    def charge(self, cost: Cost, what: str = "") -> None:
        self.budget.spend(cost.total, what)
        self.usage.cost += Cost(cost.proportional, cost.uniform, 0, cost.lookups) if self._is_fork else cost

    def fit_batches_to(self, item_bytes: float) -> None:
        self.usage.batch_limit = max(1, min(MAX_BATCH, int(_BATCH_BYTES // max(item_bytes, 1))))

    def out_of_memory(self) -> BudgetExceeded:
        """End the run, and give the error to raise."""
        self.usage.ended = f"memory ran out after {self.cost.proportional:,} draws"
        return BudgetExceeded(self.usage.ended)

    def draw(self, count: int) -> Batch:
        """Exactly ``count`` proportional draws."""
        self.budget.require(check_count("count", count, minimum=0))
        return join(list(batches(self.draw_some, count)))

    def uniform(self, count: int) -> Batch:
        """Exactly ``count`` uniform draws."""
        self.budget.require(check_count("count", count, minimum=0))
        return join(list(batches(self.uniform_some, count)))

    def draw_some(self, count: int, *, ordered: bool = True) -> Batch:
        """Between 1 and ``count`` proportional draws: fewer near the budget, or past one batch's limit.

        An estimator that only counts the whole batch needs no order, and may get its draws sooner.
        """
        draw = self._feed.draw if self._feed.enter is None else self.proposer.draw_by_rejection
        batch = self._take(draw if ordered else self._feed.unordered or draw, count)
        self.charge(Cost(proportional=len(batch)))
        usage = self.usage
        usage.lightest = min(usage.lightest, float(batch.log_weights.min()))
        usage.heaviest = max(usage.heaviest, float(batch.log_weights.max()))
        usage.last = batch[np.array([-1])]
        self.rounding = max(self.rounding, batch.rounding)
        for listener in self.listeners:
            listener.drew(batch)
        if self.cost.lookups:
            self._compare_scales(())
        return batch

    def uniform_some(self, count: int) -> Batch:
        """Between 1 and ``count`` uniform draws."""
        if self._feed.uniform is None:
            raise ValueError("the source has no uniform draws: they take hybrid access (uniform=)")
        self.charge(Cost(uniform=len(batch := self._take(self._feed.uniform, count))))
        for listener in self.listeners:
            listener.weighed(batch)
        return batch

    def lookup(self, items: Any, forgiven: Forgiven = ()) -> Batch:
        """The weights of ``items``: zero for one that the source does not have.

        A lookup may not know items that were made up. If it raises one of the types ``forgiven``, this raises
        ``LookupRefused``.
        """
        if (lookup := self._feed.lookup) is None:
            raise ValueError("the source has no lookups: they take dual access (lookup=)")

        found = join(self._ask(lookup, items, forgiven)) if len(items := as_items(items)) else EMPTY
        self.rounding = max(self.rounding, found.rounding)
        self.proposer.check_ceiling(found.items, found.log_weights, found.rounding)
        for listener in self.listeners:
            listener.weighed(found)
        return found

    def weigh(self, items: Items, forgiven: Forgiven = ()) -> Floats:
        """Log weights alone, for the many steps of a walk. They cost no memory, and no listener sees them."""
        if self._feed.weigh is None:
            return self.lookup(items, forgiven).log_weights
        parts = self._ask(self._feed.weigh, items, forgiven)
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def weights(self, items: Items) -> Weights:
        """The same with their precision, where there is no sampler."""
        assert self._feed.weights is not None
        return join_weights(self._ask(self._feed.weights, items, ()))

    def _ask(self, lookup: Callable[[Items], _Answer], items: Items, forgiven: Forgiven) -> list[_Answer]:
        if len(items):
            self._compare_scales(forgiven)
        self.charge(Cost(lookups=len(items)))
        refusals = (Exception,) if self._is_fork else forgiven
        remedy = _CAP_SEARCH if self._is_fork else _CAP + _PRICE * self.facts.has_sampler
        try:
            return list(self.budget.stopwatch.answers(lookup, items, MAX_BATCH, self.remaining, remedy))
        except (InconsistentWeights, MemoryError, DisttestWarning):
            raise
        except refusals as error:
            refusal = LookupRefused(error)
            if self._is_fork:
                self.usage.refusal = str(refusal)
            raise refusal from error

    def _compare_scales(self, forgiven: Forgiven) -> None:
        """In a large space no lookup would otherwise meet a draw, and show that their scales differ."""
        if self.usage.scale_rounding is None and len(self.example) and self.facts.has_own_draws:
            self.usage.scale_rounding = 0.0
            self.usage.scale_rounding = self.lookup(self.example, forgiven).rounding

    def _take(self, draw: Draw, count: int) -> Batch:
        if self.remaining <= 0:
            raise self.budget.exhausted()
        if self.usage.ended:
            raise BudgetExceeded(self.usage.ended)
        try:
            batch = draw(int(max(1, min(count, self.remaining, self.usage.batch_limit))))
        except MemoryError:
            raise self.out_of_memory() from None
        if len(batch) == 0:
            self.usage.ended = f"the draws ended after {self.cost.proportional:,}"
            raise BudgetExceeded(self.usage.ended)
        self.fit_batches_to(batch.item_bytes)
        return batch


def batches(draw: Draw, count: int) -> Iterator[Batch]:
    """Exactly ``count`` draws, a batch at a time."""
    while count > 0:
        batch = draw(count)
        count -= len(batch)
        yield batch


def check_meter(meter: object) -> None:
    if not isinstance(meter, Meter):
        raise TypeError(f"an estimator takes Meter(source), not {type(meter).__name__}")
    if not meter.facts.has_items:
        raise ValueError("runs have no items for an estimator to draw: give them to estimate_total")
