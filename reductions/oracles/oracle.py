"""The revealing oracle of Onak and Sun, and the dual oracle of Canonne and Rubinfeld, on an estimated W."""

import copy
import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from reductions.arrays import Floats, Ints, Items
from reductions.checks import Seed
from reductions.estimators.total import Interval, Total
from reductions.oracles.band import Band
from reductions.oracles.reference import Reference, UniformReference
from reductions.oracles.sample import Sample
from reductions.sources.batch import EMPTY, Batch, Comparison, join
from reductions.sources.budget import Cost
from reductions.sources.meter import Meter
from reductions.sources.source import Source

#: Given a sample and its items' keys, gives other log probabilities: for one item, always the same.
Distortion = Callable[[Sample, Ints], Floats]


@runtime_checkable
class Estimated(Protocol):
    """A ``Total``, or the result of ``estimate_total``."""

    @property
    def log_estimate(self) -> float: ...
    @property
    def log_interval(self) -> Interval: ...


class RevealingOracle:
    """Draws x from p, each with p̂(x) = w(x)/Ŵ.

    Parameters
    ----------
    source
        A source, or a ``Meter`` already running on one (then ``max_draws`` and ``rng`` are not used).
    total
        An estimate, whose interval gives the band; or a number within (1±``accuracy``)W.

    Examples
    --------
    >>> from reductions import from_weights
    >>> oracle = RevealingOracle(from_weights([2, 2]), 4, accuracy=0.25, rng=0)
    >>> oracle.draw(2).probabilities.round(3).tolist(), round(oracle.band.low, 3)
    ([0.5, 0.5], 0.8)
    """

    def __init__(
        self,
        source: Source | Meter,
        total: Estimated | float,
        *,
        accuracy: float = 0.0,
        max_draws: int | None = None,
        rng: Seed = None,
    ) -> None:
        self._meter = source if isinstance(source, Meter) else Meter(source, max_draws=max_draws, rng=rng)
        estimate = total if isinstance(total, Estimated) else Total.from_value(total, accuracy)
        low, high = estimate.log_interval
        # With no finite estimate, dividing by it would answer 0. The lower end keeps the band true.
        self._log_total = estimate.log_estimate if math.isfinite(estimate.log_estimate) else low
        if not math.isfinite(self._log_total):
            raise ValueError("total has neither an estimate nor a lower bound, so it yields no oracle")
        self.band = Band(low - self._log_total, high - self._log_total).widened(self.tolerance)
        #: Whether p̂/p is one factor for every item, as it is unless noise has been added.
        self.one_factor = True
        #: Whether it has been given earlier draws, on which its band may depend.
        self.reuses_draws = False
        self.size, self.max_size, self.rng = self._meter.size, self._meter.max_size, self._meter.rng
        self._distortions: tuple[Distortion, ...] = ()
        self._held = [EMPTY]  # A list, so that distorted copies share it.
        self._check_access()

    @property
    def cost(self) -> Cost:
        return self._meter.cost

    @property
    def remaining(self) -> int:
        """How many more draws and lookups the budget allows."""
        return self._meter.remaining

    @property
    def rounding(self) -> float:
        """How far rounding may have moved a log probability. Of this, the band has only the tolerance."""
        return self._meter.rounding

    @property
    def tolerance(self) -> float:
        return self._meter.facts.tolerance

    @property
    def example(self) -> Items:
        """The last item drawn, as an array of one: empty before any draw."""
        return self._meter.example

    @property
    def held(self) -> int:
        """How many draws are already paid for, and will be given first."""
        return len(self._held[0])

    def hold(self, drawn: Batch) -> Self:
        """Give these earlier draws first. Ŵ may depend on them, which a tester's proof must allow for."""
        self._held[0] = join([self._held[0], drawn])
        self.reuses_draws |= len(drawn) > 0
        return self

    def peek(self) -> Sample:
        """The next draw, which stays the next draw."""
        if not self.held:
            self._held[0] = self._meter.draw_some(1)
        return self._reveal(self._held[0][:1])

    def draw(self, count: int) -> Sample:
        """Exactly ``count`` draws from p."""
        fresh = self._meter.draw(count - min(count, self.held))
        return self._reveal(join([self._release(count), fresh]))

    def draw_some(self, count: int) -> Sample:
        """Between 1 and ``count`` draws from p."""
        return self._reveal(self._release(count) if self.held else self._meter.draw_some(count))

    def require(self, count: float, what: str) -> None:
        """Refuse, before drawing, a count that the budget cannot cover."""
        self._meter.budget.require(count - self.held, what)

    def awaiting_repeats(self) -> AbstractContextManager[None]:
        return self._meter.alarm.waiting()

    def distorted(self, distortion: Distortion, band: Band) -> Self:
        """The same run with other answers, which claims ``band`` for them."""
        other = copy.copy(self)
        other._distortions, other.band, other.one_factor = (*self._distortions, distortion), band, False
        return other

    def _check_access(self) -> None:
        """Every source can draw."""

    def _release(self, count: int) -> Batch:
        given, self._held[0] = self._held[0][:count], self._held[0][count:]
        return given

    def _reveal(self, batch: Batch) -> Sample:
        sample = Sample(batch.items, batch.log_weights - self._log_total)
        for distortion in self._distortions:
            sample = Sample(batch.items, np.asarray(distortion(sample, batch.keys), np.float64))
        return sample


class DualOracle(RevealingOracle):
    """Also gives p̂ of any item (with lookups), or of uniformly drawn items (with uniform draws)."""

    @property
    def has_lookup(self) -> bool:
        return self._meter.has_lookup

    @property
    def has_uniform(self) -> bool:
        return self._meter.has_uniform

    def lookup(self, items: Any) -> Sample:
        return self._reveal(self._meter.lookup(items))

    def uniform(self, count: int) -> Sample:
        return self._reveal(self._meter.uniform(count))

    def pair_off(self, drawn: Sample, drawn_q: Floats, reference: Reference) -> tuple[Sample, Floats]:
        """As many draws from the reference as were ``drawn``, with their p̂ and their ln q.

        The meter's listeners are shown the pairs, so a draw must not be paired off twice.
        """
        if isinstance(reference, UniformReference):
            proposed = self.uniform(len(drawn))
            proposed_q = reference.log_probabilities(proposed.items)
        else:
            sample = reference.draw(len(drawn), self.rng)
            proposed, proposed_q = self.lookup(sample.items), sample.log_probabilities
        ours, theirs = (
            Batch(one.items, one.log_probabilities, np.zeros(len(one), np.int64), self.rounding)
            for one in (drawn, proposed)
        )
        for listener in self._meter.listeners:
            listener.paired(Comparison(ours, drawn_q, theirs, proposed_q, reference.rounding))
        return proposed, proposed_q

    def _check_access(self) -> None:
        if not (self.has_lookup or self.has_uniform):
            raise ValueError(
                "a dual oracle needs lookups or uniform draws, and the source has proportional access only: "
                "use the revealing model"
            )


class OracleReference:
    """An oracle with lookups, in the place of a reference: for comparing two unknown distributions."""

    def __init__(self, oracle: DualOracle) -> None:
        self._oracle, self.band, self.one_factor = oracle, oracle.band, oracle.one_factor

    @property
    def rounding(self) -> float:
        return self._oracle.rounding

    def log_probabilities(self, items: Items) -> Floats:
        return self._oracle.lookup(items).log_probabilities

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        return self._oracle.draw(count)
