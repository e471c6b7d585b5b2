"""W by bridging p to a known distribution q. The cost follows their overlap, not n.

Let ρ = w/q, c > 0, and h be any function into [0, 1] with h(x) = x·h(1/x). Then E_q[h(ρ/c)] and E_p[h(c/ρ)]
are the same sum, Σ w·h(c/ρ), over c and over W. So W/c is a ratio of two means of [0, 1] variables.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit

from reductions.arrays import Column, Floats, Items, Mask
from reductions.errors import BudgetExceeded, InconsistentWeights, warn
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.meter import Meter

#: Rounding of ln q past this rules out a bridge at the usual ε, and is worth a note.
_COARSE = 0.05


class BridgeClosed(Exception):
    """The source's lookup failed on an item that a learned q made up."""


def terms(log_x: Floats, steepness: float = 2.0) -> Floats:
    """h(x) = min(1, x, s·x/(1+x)), for a steepness s."""
    return np.minimum(np.exp(np.minimum(log_x, 0)), steepness * expit(log_x))


def meeting_point(under_q: Floats, under_p: Floats) -> float:
    """The ln c at which the two means meet, from values of ln ρ: a rough ln W."""
    ratios = np.concatenate((under_q, under_p))
    ratios = ratios[np.isfinite(ratios)]
    low, high = (float(ratios.min()) - 16, float(ratios.max()) + 16) if len(ratios) else (0.0, 0.0)
    for _ in range(64):
        middle = (low + high) / 2
        if high - low < 1e-3:
            break
        above = terms(under_q - middle, 1).mean() > terms(middle - under_p, 1).mean()
        low, high = (middle, high) if above else (low, middle)
    return middle


class Bridge:
    """To the uniform distribution by uniform draws, or to a reference by lookups.

    ``seen`` is shown the items that it weighs. If the reference's probabilities add up to V, not to 1, then
    the bridge finds W/V. It may also confine itself to a set of items, by scoring all others −∞ while it
    still draws them: both means then leave those out.
    """

    #: What one value of ln ρ costs, in draws: under q, and under p with its draw.
    price_q = price_p = 1.0
    #: How many draws q has, where they come from a log.
    most_from_q = math.inf

    def __init__(
        self,
        meter: Meter,
        reference: Reference,
        seen: Callable[[Batch], None] | None = None,
        *,
        learned: bool = False,
    ) -> None:
        self.meter, self._reference, self._seen, self._learned = meter, reference, seen, learned
        self._under_q, self._under_p = Column(np.float64), Column(np.float64)
        self._rough: tuple[float, float] | None = 0.0, 0.0

    @property
    def under_q(self) -> Floats:
        """The pilot's values of ln ρ."""
        return self._under_q.values

    @property
    def under_p(self) -> Floats:
        return self._under_p.values

    @property
    def probes(self) -> int:
        return len(self._under_p.values)

    def probe(self, drawn: Batch) -> None:
        """Add ``drawn``, and as many draws from q, to the pilot."""
        under_p, under_q = self.log_ratios(drawn), self.log_ratios_under_q(len(drawn))
        if self.rounding > _COARSE and not self.probes:
            warn(
                f"rounding may have moved the logarithms that the weights are compared with by "
                f"{self.rounding:.2g}, which may be too coarse for a bridge: give them as float64"
            )
        self._under_p.extend(under_p)
        self._under_q.extend(under_q)
        self._rough = None

    def log_ratios(self, drawn: Batch) -> Floats:
        return drawn.log_weights - self._reference.log_probabilities(drawn.items)

    def log_ratios_under_q(self, count: int) -> Floats:
        return self._propose(count)[0]

    @property
    def rounding(self) -> float:
        """Each ln q may be off by this much, and so may the ln W that comes of them."""
        return self._reference.rounding

    @property
    def log_rough(self) -> float:
        return self._solved()[0]

    @property
    def overlap(self) -> float:
        """About how many of the pilot's draws lie where p and q overlap."""
        return self._solved()[1]

    def compare(self, drawn: Batch, count: int) -> tuple[Floats, Floats]:
        """ln ρ for draws that were never compared before, and for ``count`` from q. The audit sees pairs."""
        under_q, proposed, proposed_q = self._propose(count)
        drawn_q = self._reference.log_probabilities(drawn.items)
        if self.meter.listener is not None and len(proposed) and len(drawn):
            pairs = slice(min(len(drawn), len(proposed)))
            self.meter.listener.paired(
                drawn[pairs], drawn_q[pairs], proposed[pairs], proposed_q[pairs], self.rounding
            )
        return drawn.log_weights - drawn_q, under_q

    def _propose(self, count: int) -> tuple[Floats, Batch, Floats]:
        """ln ρ for draws from q; and those of them that were weighed, with their ln q."""
        if isinstance(self._reference, UniformReference):
            seen = weighed = self.meter.uniform(count)
            log_q = self._reference.log_probabilities(weighed.items)
            inside: Mask | slice = slice(None)
        else:
            self.meter.require(count)
            sample = self._reference.draw(count, self.meter.rng)
            inside = sample.log_probabilities > -math.inf
            weighed, log_q = self._look_up(sample.items[inside]), sample.log_probabilities[inside]
            # An item looked up in vain may not be one of the source's n.
            seen = weighed[weighed.log_weights > -math.inf]
        if self._seen is not None and len(seen):
            self._seen(seen)
        ratios = np.full(count, -math.inf)
        ratios[inside] = weighed.log_weights - log_q
        return ratios, weighed, log_q

    def _look_up(self, items: Items) -> Batch:
        try:
            return self.meter.lookup(items) if len(items) else EMPTY
        except (LookupError, ValueError) as error:
            if not self._learned or isinstance(error, BudgetExceeded | InconsistentWeights):
                raise
            warn(
                f"lookup failed on items that a learned proposal made up ({type(error).__name__}: "
                f"{str(error)[:80]}), so none is used: give such items weight zero, or pass proposal=None"
            )
            raise BridgeClosed from error

    def _solved(self) -> tuple[float, float]:
        if self._rough is None:
            under_q, under_p = self.under_q, self.under_p
            at = meeting_point(under_q, under_p)
            self._rough = at, float(min(terms(under_q - at).sum(), terms(at - under_p).sum()))
        return self._rough


def known_references(meter: Meter, reference: Reference | None) -> list[Reference]:
    """Each q that is known without learning, and whose draws the source can weigh."""
    found: list[Reference] = [UniformReference(meter.size)] if meter.has_uniform and meter.size else []
    for known in (reference, None if meter.proposal is reference else meter.proposal):
        if meter.has_lookup and isinstance(known, Reference) and not isinstance(known, UniformReference):
            found.append(known)
    return found
