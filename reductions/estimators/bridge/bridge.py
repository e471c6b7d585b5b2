"""W by bridging p to a known distribution q. The cost follows their overlap, not n.

Let ρ = w/q, c > 0, and h be any function into [0, 1] with h(x) = x·h(1/x). Then E_q[h(ρ/c)] and E_p[h(c/ρ)]
are the same sum, Σ w·h(c/ρ), over c and over W. So W/c is a ratio of two means of [0, 1] variables.
"""

import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np
from scipy.special import expit

from reductions.arrays import Column, Floats, Items, Mask, safe_log
from reductions.bounds.betting import Bets, RatioBounds, best_bet, next_rounds, rounds_needed
from reductions.errors import BudgetExceeded, InconsistentWeights, warn
from reductions.estimators.total import Interval, Total
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.meter import Meter

#: The draws from q and from p that one round may average.
_ROUNDS = ((1, 1), (2, 1), (1, 2), (4, 1), (1, 4), (8, 1), (1, 8))
#: h(x) = min(1, x, s·x/(1+x)). At s = 1 it is Bennett's, which has the least variance. At 2 it is min(1, x),
#: which has the greatest mean, and so costs least where there is little variance.
_STEEPNESSES = (2.0, 1.5, 1.0)
#: Rounding of ln q past this rules out a bridge at the usual ε, and is worth a note.
_COARSE = 0.05


class BridgeClosed(Exception):
    """The source's lookup failed on an item that a learned q made up."""


def terms(log_x: Floats, steepness: float = 2.0) -> Floats:
    """h(x)."""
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


@attrs.frozen
class BridgePlan:
    """What a pilot suggests. A poor plan costs draws, never coverage."""

    log_scale: float
    steepness: float
    from_q: int
    from_p: int
    margin: float
    variance: float
    rounds: float

    @property
    def draws(self) -> float:
        return self.rounds * (self.from_q + self.from_p)


class Bridge:
    """To the uniform distribution by uniform draws, or to a reference by lookups.

    ``seen`` is shown the items that it weighs. If the reference's probabilities add up to V, not to 1, then
    the bridge finds W/V. It may also confine itself to a set of items, by scoring all others −∞ while it
    still draws them: both means then leave those out.
    """

    def __init__(
        self,
        meter: Meter,
        reference: Reference,
        seen: Callable[[Batch], None] | None = None,
        *,
        learned: bool = False,
    ) -> None:
        self._meter, self._reference, self._seen, self._learned = meter, reference, seen, learned
        self._under_q, self._under_p = Column(np.float64), Column(np.float64)
        self._rough: tuple[float, float] | None = 0.0, 0.0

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

    def plans(self, epsilon: float, delta: float) -> Iterator[BridgePlan]:
        log_scale, overlap = self._solved()
        if overlap < 1 or self.rounding > epsilon / 2:
            yield BridgePlan(log_scale, 1.0, 1, 1, 0.0, 1.0, math.inf)
            return
        for steepness in _STEEPNESSES:
            a = terms(self._under_q.values - log_scale, steepness)
            b = terms(log_scale - self._under_p.values, steepness)
            margin = float(min(a.mean(), b.mean())) * (epsilon - self.rounding) / (1 + epsilon)
            spread_q, spread_p = float(a.var()), float(b.var())
            for from_q, from_p in _ROUNDS:
                variance = spread_q / from_q + spread_p / from_p
                rounds = rounds_needed(margin, variance, delta / 2)
                yield BridgePlan(log_scale, steepness, from_q, from_p, margin, variance, rounds)

    def plan(self, epsilon: float, delta: float) -> BridgePlan:
        return min(self.plans(epsilon, delta), key=lambda plan: plan.draws)

    def run(
        self,
        plan: BridgePlan,
        epsilon: float,
        delta: float,
        draw: Callable[[int], Batch],
        most: float = math.inf,
    ) -> Iterator[Total]:
        """Running estimates, until one is within 1±ε or ``most`` draws are used.

        All of their intervals hold W with probability 1 − δ, if ``draw`` gives draws that played no part in
        choosing q or the plan.
        """
        meter, per_round = self._meter, plan.from_q + plan.from_p
        # With too few draws for ε, the margin within reach is wider.
        margin = plan.margin * math.sqrt(max(1, plan.rounds * plan.from_p / most))
        bounds = RatioBounds(Bets.down_to(epsilon / 8, best_bet(margin, plan.variance)), delta / 2)
        accuracy = math.inf
        while accuracy > epsilon and (left := most / plan.from_p - bounds.rounds) >= 1:
            wanted = max(next_rounds(bounds.rounds, accuracy / epsilon), 16 - bounds.rounds)
            rounds = int(max(1, min(wanted, left, min(meter.remaining, meter.batch_limit) // per_round)))
            drawn = draw(rounds * plan.from_p)
            under_q, proposed, proposed_q = self._propose(rounds * plan.from_q)
            drawn_q = self._reference.log_probabilities(drawn.items)
            if meter.listener is not None and len(proposed):
                pairs = slice(min(len(drawn), len(proposed)))
                meter.listener.paired(
                    drawn[pairs], drawn_q[pairs], proposed[pairs], proposed_q[pairs], self.rounding
                )
            a = terms(under_q - plan.log_scale, plan.steepness)
            b = terms(plan.log_scale + drawn_q - drawn.log_weights, plan.steepness)
            bounds.add(a.reshape(rounds, -1).mean(axis=1), b.reshape(rounds, -1).mean(axis=1))
            logs = plan.log_scale + safe_log(np.array([bounds.estimate, bounds.lower(), bounds.upper()]))
            total = Total(float(logs[0]), Interval(float(logs[1]), float(logs[2])), "bridge").widened(
                self.rounding
            )
            accuracy = total.accuracy
            yield total

    def _propose(self, count: int) -> tuple[Floats, Batch, Floats]:
        """ln ρ for draws from q; and those of them that were weighed, with their ln q."""
        if isinstance(self._reference, UniformReference):
            seen = weighed = self._meter.uniform(count)
            log_q = self._reference.log_probabilities(weighed.items)
            inside: Mask | slice = slice(None)
        else:
            self._meter.require(count)
            sample = self._reference.draw(count, self._meter.rng)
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
            return self._meter.lookup(items) if len(items) else EMPTY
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
            under_q, under_p = self._under_q.values, self._under_p.values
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
