"""The search for weight where the draws never went. What it finds gives a floor that needs no sampler.

The floor is the summed weight of a set S of distinct items, plus a lower bound on the mean of w/q outside S,
from fresh draws of a q that is fixed first. So it holds however S and q were found. Every constant here bears
on the time taken and on what is found, and none on that.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from reductions.arrays import Floats, Items, Mask, log_sum
from reductions.bounds.nonnegative import log_floor
from reductions.errors import BudgetExceeded, LookupRefused
from reductions.moves.heaviest import HeaviestItems
from reductions.moves.local import ColumnChanges, Moves
from reductions.moves.mirror import Mirror, unvisited_mirror
from reductions.moves.relabellings import Relabelled, relabellings
from reductions.moves.user import moves_for
from reductions.moves.walk import Walkers
from reductions.oracles.reference import Reference
from reductions.proposals.learn import fit_proposal
from reductions.sources.batch import Batch
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import join_items
from reductions.sources.meter import Meter
from reductions.sources.space import Space

#: The floor is taken at most this many times, which share any δ.
_LOOKS = 4
#: Walkers from scattered starts and from the draws.
_SCATTERED, _REHEATED = 32, 16
#: The rows that a q is fitted to, and the draws from it that a floor takes, or their cells if rows are long.
_FITTED, _PROPOSED, _MOST_CELLS = 1536, 1536, 2**22
#: A floor that falls just short is taken again, with this many times the draws.
_CLOSER = 8
#: A relabelling is followed up if it may add this share of the weight, and at most so many are.
_WORTH_FOLLOWING, _MOST_FOLLOWED = 0.01, 4
#: Rows longer than this get a fit only if the walkers have found something that the job's own q lacks.
_LONG_ROW = 400


class _OutOfTime(Exception):
    pass


class Search:
    """``meter`` is a fork, whose budget decides all that it does. ``fitted`` is a q near the draws, if any.

    It is abandoned if the lookup takes over ``seconds`` in all.
    """

    def __init__(self, meter: Meter, draws: Batch, fitted: Reference | None, seconds: float) -> None:
        self._meter, self._move, self._rng = meter, meter.facts.move, meter.rng
        self._draws, self._fitted, self._seconds = draws, fitted, seconds
        self._space = Space.of(draws.items)
        self._heaviest = HeaviestItems()
        self._proposals: list[Reference] = [fitted] if fitted else []
        #: For each look: ln w(S), the values of ln ρ, and the rounding of ln q.
        self._looks: list[tuple[float, Floats, float]] = []
        #: Whether it was abandoned, and how the lookup stopped it, if it did.
        self.abandoned = False
        self.refusal: LookupRefused | None = None

    def misreported(self, noise: float) -> tuple[Batch, float] | None:
        """Begin S with the heaviest draws, by the lookup's weights. Give one whose weight was another."""
        with self._until_stopped():
            drawn = self._draws.heaviest(1 + self._meter.remaining // 8)
            logs = self._weigh(drawn.items)
            gaps = np.abs(logs - drawn.log_weights)
            at = int(gaps.argmax())
            if gaps[at] > 2 * (noise + max(drawn.rounding, self._meter.rounding)):
                return drawn[at : at + 1], float(logs[at])
        return None

    def mirror(self, rate: float, *, of_chains: bool) -> Mirror | None:
        """The user's own move may keep to a constraint that a relabelling would break."""
        with self._until_stopped():
            if self._move is None:
                rng = None if of_chains else self._rng
                return unvisited_mirror(self._weigh, self._draws, rate, self._meter.rounding, rng)
        return None

    def run(self, log_upper: float, has_refuted: Callable[[], bool], *, anneals: bool = True) -> None:
        """Spend what the meter has left, or stop once the floor refutes the upper end for W."""
        with self._until_stopped():
            moves = moves_for(self._move, self._draws.items, self._rng, self._weigh)
            if moves is None or has_refuted():
                return
            starts = self._relabel(moves) if isinstance(moves, ColumnChanges) else []
            if len(self._proposals) > 1:
                self._look(log_upper, has_refuted)
            if anneals and not has_refuted():
                self._fit(moves, *self._anneal(moves, starts), log_upper)
                self._look(log_upper, has_refuted)

    @contextmanager
    def _until_stopped(self) -> Iterator[None]:
        try:
            yield
        except BudgetExceeded:
            pass
        except _OutOfTime:
            self.abandoned = True
        except LookupRefused as refusal:
            self.refusal = refusal

    def log_floor(self, delta: float) -> float:
        """At most ln W with probability 1 − δ, whatever the sampler does."""
        floors = [
            float(np.logaddexp(certain, log_floor(ratios, delta / _LOOKS) - rounding))
            for certain, ratios, rounding in self._looks
        ]
        return max([self._heaviest.log_total, *floors]) - self._meter.rounding

    def missed(self) -> tuple[Items, float] | None:
        """A heavy item that is not among the draws, and as unlike them as any, with its log weight."""
        items, logs = self._heaviest.heaviest_first()
        new = np.flatnonzero(Catalogue.of(self._draws.items).find(items) < 0)[:256]
        if not len(new):
            return None
        at = new[0]
        if self._fitted is not None:
            at = new[(logs[new] - self._fitted.log_probabilities(items[new])).argmax()]
        return items[at : at + 1], float(logs[at])

    def _weigh(self, items: Items) -> Floats:
        if self._seconds < 0:
            raise _OutOfTime
        start = time.perf_counter()
        logs = self._meter.weigh(items)
        self._seconds -= time.perf_counter() - start
        self._heaviest.offer(items, logs)
        return logs

    def _affordable(self, wanted: float) -> int:
        return int(min(wanted, self._meter.remaining))

    def _some_draws(self, count: int) -> Batch:
        return self._draws[self._rng.integers(len(self._draws), size=count)]

    def _relabel(self, moves: ColumnChanges) -> list[Items]:
        """Copies of some draws under each relabelling that keeps their weight, and takes them elsewhere."""
        tried, gains = relabellings(moves.space, moves.alphabets), []
        some = self._some_draws(max(1, min(16, self._affordable(2**14) // 8 // max(len(tried), 1))))
        for relabel in tried:
            log_gains = self._weigh(copies := relabel(some.items)) - some.log_weights
            if self._fitted is not None and len(relabel.columns) > 1:
                # Only where q says that the draws seldom go.
                after, before = map(self._fitted.log_probabilities, (copies, some.items))
                log_gains[~(after < before + log_gains - 2)] = -np.inf
            gains.append(log_sum(np.minimum(log_gains, 1)) - math.log(len(some)))
        ranked = np.argsort(gains)[::-1][:_MOST_FOLLOWED]
        best = [tried[at] for at in ranked if gains[at] > math.log(_WORTH_FOLLOWING)]
        if self._fitted is None and any(len(relabel.columns) > 1 for relabel in best):
            self._fitted = self._fit_to(self._draws.items, self._draws.log_weights)
            self._proposals += [self._fitted] if self._fitted else []
        if self._fitted is not None:
            self._proposals += [Relabelled(self._fitted, relabel) for relabel in best]
        return [relabel(self._some_draws(2).items) for relabel in best]

    def _anneal(self, moves: Moves, starts: list[Items]) -> tuple[Items, Floats, int]:
        """The states on the walkers' way, with their log weights, and how many of them came at the end.

        Scattered walkers cool from where a typical move costs half a nat. Copies of the draws are
        reheated only part of the way, so they keep to hard constraints and to some of their order.
        """
        some, rng = self._some_draws(_SCATTERED), self._rng
        jumps = np.abs(self._weigh(moves(some.items, rng)) - some.log_weights)
        hottest = min(1.0, 0.5 / max(float(np.mean(jumps[np.isfinite(jumps)].tolist() or [1])), 1e-9))
        scattered = moves.scatter(moves.enter(some.items), rng)
        copies = moves.enter(join_items([self._some_draws(_REHEATED).items, *starts]))
        walkers = Walkers(self._weigh, moves, join_items([scattered, copies]))
        if not (weighed := walkers.log_ratios > -np.inf)[:_SCATTERED].any():
            walkers = Walkers(self._weigh, moves, join_items([moves.enter(some.items), copies]))
        depths = np.ones(len(weighed))
        depths[_SCATTERED:] = np.r_[np.linspace(0.2, 0.8, _REHEATED), np.zeros(len(copies) - _REHEATED)]
        # A small space is soon exhausted.
        most = math.inf if moves.log_size is None else _PROPOSED + 64 * math.exp(min(moves.log_size, 30))
        steps = self._affordable(most) * 9 // 10 // len(walkers) - _PROPOSED // len(walkers)
        recorded = np.linspace(steps // 8, steps - 1, _FITTED // len(walkers)).astype(int)
        rows: list[Items] = []
        logs: list[Floats] = []
        for turn in range(steps):
            if turn % 16 == 0:
                betas = hottest ** (depths * max(0, 1 - turn / (0.85 * steps)))
            walkers.step(betas, rng, turn)
            if len(rows) < len(recorded) and turn >= recorded[len(rows)]:
                rows.append(walkers.items)
                logs.append(walkers.log_ratios.copy())
        return join_items(rows or [walkers.items]), np.concatenate(logs or [walkers.log_ratios]), len(walkers)

    def _fit(self, moves: Moves, items: Items, logs: Floats, last: int, log_upper: float) -> None:
        """A q for the walkers, unless the job's own already gives their states what they weigh."""
        heavy = logs[-last:] >= self._draws.log_weights.min()
        novel = heavy.any() and moves.sweep <= _LONG_ROW
        if self._fitted is not None and heavy.any():
            scores = self._fitted.log_probabilities(items[-last:][heavy])
            novel = (scores < logs[-last:][heavy] - log_upper - 4).sum() > 1
        some = self._some_draws(_FITTED // 4)
        items, logs = join_items([items, some.items]), np.concatenate((logs, some.log_weights))
        if not novel:
            return
        distinct = Catalogue().add(items)[1]
        if learned := self._fit_to(items[distinct], logs[distinct]):
            self._proposals.append(learned)
            # Its likeliest items are better summed than sampled.
            starts = learned.draw(32, self._rng).items
            starts = join_items([some.items[:1], starts[self._keeps(starts)]])
            walkers = Walkers(self._weigh, moves, moves.enter(starts))
            for turn in range(min(4 * moves.sweep, (self._meter.remaining - _PROPOSED) // len(walkers))):
                walkers.step(1.0, self._rng, turn)

    def _fit_to(self, items: Items, logs: Floats) -> Reference | None:
        kept = logs > -np.inf
        return fit_proposal(items[kept], logs[kept], self._rng) if kept.sum() >= 32 else None

    def _propose(self, count: int) -> tuple[Items, Floats]:
        """Draws from the even mixture, in a random order, and the ln q of each."""
        proposals = self._proposals
        counts = self._rng.multinomial(count, np.full(len(proposals), 1 / len(proposals)))
        parts = [q.draw(int(n), self._rng).items for q, n in zip(proposals, counts, strict=True) if n]
        items = join_items(parts)[self._rng.permutation(count)]
        scores = [proposal.log_probabilities(items) for proposal in proposals]
        return items, np.logaddexp.reduce(scores) - math.log(len(proposals))

    def _keeps(self, items: Items) -> Mask:
        """The draws' multiset or sum, in case the lookup does not. The user's own move knows better."""
        return self._space.keeps(items) | (self._move is not None)

    def _look(self, log_upper: float, has_refuted: Callable[[], bool]) -> None:
        first = min(_PROPOSED, max(1 + _PROPOSED // 8, _MOST_CELLS // (self._space.length or 1)))
        for wanted in (first, _CLOSER * first):
            if not (self._proposals and (count := self._affordable(wanted))):
                return
            certain, parts = self._heaviest.log_total, []
            summed = self._heaviest.frozen()
            for start in range(0, count, first):
                items, log_q = self._propose(min(first, count - start))
                parts.append(ratios := np.full(len(items), -np.inf))
                if (outside := (summed.find(items) < 0) & self._keeps(items)).any():
                    ratios[outside] = self._weigh(items[outside]) - log_q[outside]
            ratios = np.concatenate(parts)
            self._looks.append((certain, ratios, max(proposal.rounding for proposal in self._proposals)))
            if np.logaddexp(certain, log_sum(ratios) - math.log(len(ratios))) < log_upper or has_refuted():
                return
