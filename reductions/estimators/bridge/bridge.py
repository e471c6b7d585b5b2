"""W by bridging p to a known distribution q. The cost follows their overlap, not n.

Let ρ = w/q, c > 0, and h be any function into [0, 1] with h(x) = x·h(1/x). Then E_q[h(ρ/c)] and E_p[h(c/ρ)]
are the same sum, Σ w·h(c/ρ), over c and over W. So W/c is a ratio of two means of [0, 1] variables.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from reductions.arrays import Column, Floats, Items, Mask
from reductions.bounds.nonnegative import log_floor
from reductions.errors import warn
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.batch import Batch, Comparison
from reductions.sources.meter import Meter

#: Rounding of ln q past this rules out a bridge at the usual ε, and is worth a note.
_COARSE = 0.05
#: About so many values of ρ are kept for the floor.
_FLOOR_VALUES = 2048
#: A draw from q takes time, however cheap its lookup is.
LEAST_PRICE = 1e-3


class BridgeClosed(Exception):
    """A bridge has given up, since the lookup does not know the items that it makes up, or is not trusted."""


def terms(log_x: Floats, steepness: float = 2.0) -> Floats:
    """h(x) = min(1, x, s·x/(1+x)), for a steepness s."""
    return np.minimum(np.exp(np.minimum(log_x, 0)), steepness * expit(log_x))


def meeting_point(under_q: Floats, under_p: Floats, steepness: float = 1.0) -> float:
    """The ln c at which the two means meet, from values of ln ρ: a rough ln W."""

    def lead(at: float) -> float:
        return float(terms(at - under_p, steepness).mean() - terms(under_q - at, steepness).mean())

    finite = np.concatenate([logs[np.isfinite(logs)] for logs in (under_p, under_q)])
    # This far beyond the draws, one of the two means is zero to float precision.
    low, high = (float(finite.min()) - 40, float(finite.max()) + 40) if len(finite) else (0.0, 0.0)
    if lead(low) >= 0 or lead(high) <= 0:
        return low if lead(low) >= 0 else high
    return float(brentq(lead, low, high, xtol=1e-9, disp=False))


class Bridge:
    """To the uniform distribution by uniform draws, or to a reference by lookups.

    ``seen`` is shown the items that it weighs. If the reference's probabilities add up to V, not to 1, then
    the bridge finds W/V.
    """

    #: What one value of ln ρ costs, in draws: under q, and under p with its draw.
    price_q = price_p = 1.0
    #: What a message calls its q.
    name = "the proposal given"
    #: The lookups that it takes to find one.
    steps = 1
    #: How many draws q has, where they come from a log.
    most_from_q = math.inf
    #: What its pairs have shown to be wrong with the source, in a sentence.
    objection = ""
    #: What they only suggest.
    notes: tuple[str, ...] = ()

    def __init__(
        self, meter: Meter, reference: Reference, seen: Callable[[Batch], None] | None = None
    ) -> None:
        self.meter, self.reference, self._seen = meter, reference, seen
        if not isinstance(reference, UniformReference):
            self.price_q = max(meter.facts.lookup_cost, LEAST_PRICE)
        self._under_q, self._under_p = Column(np.float64), Column(np.float64)
        self._fresh: Column | None = None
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

    @property
    def outcome(self) -> str:
        """What its pilot showed, if it is to a proposal."""
        if not self.probes or isinstance(self.reference, UniformReference):
            return ""
        share = f"{self.overlap:.0f} of {self.probes:,}"
        return f"{self.name} was tried, and only {share} draws overlapped with it"

    def probe(self, drawn: Batch, count: int | None = None) -> None:
        """Add ``drawn`` to the pilot, with ``count`` draws from q: by default as many, or more if cheap."""
        cheap = min(int(len(drawn) / 16 / self.price_q), self.meter.remaining // 4)
        count = max(len(drawn), cheap) if count is None else count
        under_p, under_q = self.compare(drawn, count, audited=False)
        if self.rounding > _COARSE and not self.probes:
            warn(
                f"rounding may have moved the logarithms that the weights are compared with by "
                f"{self.rounding:.2g}, which may be too coarse for a bridge: give them as float64"
            )
        self._under_p.extend(under_p)
        self._under_q.extend(under_q)
        self._rough = None

    @property
    def rounding(self) -> float:
        """Each ln q may be off by this much, and so may the ln W that comes of them."""
        return self.reference.rounding

    @property
    def log_rough(self) -> float:
        return self._solved()[0]

    @property
    def overlap(self) -> float:
        """About how many of the pilot's draws lie where p and q overlap."""
        return self._solved()[1]

    def compare(self, drawn: Batch, count: int, *, audited: bool = True) -> tuple[Floats, Floats]:
        """ln ρ for ``drawn``, and for ``count`` draws from q. The audit must not be shown a draw twice."""
        proposed, proposed_q, weighed = self._propose(count)
        drawn_q = self.reference.log_probabilities(drawn.items)
        drawn_q, proposed_q = self._confine(drawn, drawn_q, proposed, proposed_q)
        pairs = min(len(drawn), len(proposed))
        for listener in self.meter.listeners if audited and pairs else ():
            listener.paired(Comparison(drawn, drawn_q, proposed, proposed_q, self.rounding)[:pairs])
        under_q = np.full(count, -math.inf)
        under_q[weighed] = proposed.log_weights - np.where(proposed_q > -math.inf, proposed_q, math.inf)
        if self._fresh is not None and len(self._fresh.values) < _FLOOR_VALUES:
            self._fresh.extend(under_q[:_FLOOR_VALUES])
        return drawn.log_weights - drawn_q, under_q

    def seen_chances(self, log_ratios: Floats, draws: float) -> Floats | None:
        """About how often so many more draws leave an item of each ln(ρ/W) seen. None if it sums none."""
        return None

    def sum_seen(self, wanted: bool) -> float:
        """Fix the items that ``compare`` gives ρ = 0, none unless ``wanted``, and give their log weight."""
        return -math.inf

    def begin_floor(self) -> None:
        """Keep the values of ρ under q from here on. Uniform draws come from a sampler, and give no floor."""
        self._fresh = None if isinstance(self.reference, UniformReference) else Column(np.float64)

    def log_floor(self, delta: float) -> float:
        """At most ln W with probability 1 − δ, whatever the sampler does."""
        return -math.inf if self._fresh is None else log_floor(self._fresh.values, delta) - self.rounding

    def _confine(
        self, drawn: Batch, drawn_q: Floats, proposed: Batch, proposed_q: Floats
    ) -> tuple[Floats, Floats]:
        """The identity also holds within any set that is fixed beforehand: score the other items −∞."""
        return drawn_q, proposed_q

    def _propose(self, count: int) -> tuple[Batch, Floats, Mask]:
        """The draws from q that were weighed, their ln q, and which of the ``count`` they are."""
        if isinstance(self.reference, UniformReference):
            seen = weighed = self.meter.uniform(count)
            log_q, wanted = self.reference.log_probabilities(weighed.items), np.ones(count, bool)
        else:
            self.meter.budget.require(count)
            sample = self.reference.draw(count, self.meter.rng)
            weighed, wanted = self._look_up(sample.items)
            # An item looked up in vain may not be one of the source's n.
            log_q, seen = sample.log_probabilities[wanted], weighed[weighed.log_weights > -math.inf]
        if self._seen is not None and len(seen):
            self._seen(seen)
        return weighed, log_q, wanted

    def _look_up(self, items: Items) -> tuple[Batch, Mask]:
        """The weights of those that are worth a lookup, and which those are."""
        return self.meter.lookup(items), np.ones(len(items), bool)

    def _solved(self) -> tuple[float, float]:
        if self._rough is None:
            under_q, under_p = self.under_q, self.under_p
            at = meeting_point(under_q, under_p)
            self._rough = at, float(min(terms(under_q - at).sum(), terms(at - under_p).sum()))
        return self._rough


def known_references(meter: Meter, reference: Reference | None) -> list[Reference]:
    """Each q that is known without learning, and whose draws the source can weigh."""
    found: list[Reference] = [UniformReference(meter.size)] if meter.has_uniform and meter.size else []
    for known in (reference, None if meter.facts.proposal == reference else meter.facts.proposal):
        if meter.has_lookup and isinstance(known, Reference) and not isinstance(known, UniformReference):
            found.append(known)
    return found
