"""The audit that every job runs on the draws that it made anyway. docs/proofs/audit.md has the proofs."""

import numpy as np
from numpy.random import Generator

from disttest.audit.causes import WITHOUT_REPLACEMENT, WRONG_SIGN, copies, dependence
from disttest.audit.statistics import neighbours, order
from disttest.audit.statistics.early_repeats import judge_early_repeats
from disttest.audit.statistics.evidence import INVERTED, UNPLAYED, Evidence, least_of, weigh
from disttest.audit.statistics.pairs import Pairs
from disttest.audit.statistics.repeats import RESTED, TOO_FAST, TOO_SLOW, Repeats
from disttest.results.finding import INDEPENDENCE, Finding
from disttest.testers.outcomes import Verdict
from reductions.arrays import Floats, Ints
from reductions.estimators.total import UNKNOWN, Interval
from reductions.sources.batch import Batch

# These bound time and memory. A test that reads less is no less valid.
_MOST_DRAWS, _MOST_PAIRS = 2**20, 2**12
#: The repeats read in the order drawn are this many, or this share of the draws if that is more.
_REPEATS, _REPEATS_SHARE = 2**11, 1 / 32
#: The lengths at which a run's neighbours are compared, which share a rate. A log's are compared once.
_LOOKS, _LOG_LOOK = (128, 256, 512, 1024, 2048, 4096), 2**13
#: How many items are compared with each other, in a run and in a log.
_SKETCHED, _LOG_SKETCHED = 2**10, 2**12
#: Order, which items repeat, how many do, and pairs.
_TESTS = 4
_CHECK = "Run check_sampler to look for the cause"
_NOTHING_READ = "it had nothing to compare with the weights (no repeats and no pairs): run check_sampler"
_KNOWN = f"Make sure of the size, total or reference. {_CHECK}"
_ADVICE = {INVERTED: WRONG_SIGN, TOO_FAST: _KNOWN, TOO_SLOW: _KNOWN}


def audit_rate(delta: float) -> float:
    """The share of δ that a job gives its audit."""
    return min(1e-6, delta / 1000)


class Audit:
    """Honest draws fail it with chance at most ``rate``, wherever they stop and however often it is asked.

    ``recorded`` says that the draws are a whole log, which may have been sorted, and ``ordered=False`` that
    their order means nothing. ``noise`` is how far a ln w may be off beyond its rounding.
    """

    def __init__(
        self, rate: float, rng: Generator, noise: float = 0.0, *, recorded: bool = False, ordered: bool = True
    ) -> None:
        self.rate, self._recorded, self._ordered, self._noise = rate, recorded, ordered, noise
        self._seed = int(rng.integers(2**63))
        self._keys: list[Ints] = []
        self._log_weights: list[Floats] = []
        self._held, self._rounding = 0, 0.0
        self._sketches: list[neighbours.Sketch] = []
        self._pairs: list[Pairs] = []
        self._paired = 0
        self._doubt: str | None = None
        self._judged: tuple[Repeats, list[Evidence]] | None = None

    def see(self, batch: Batch) -> None:
        """The next proportional draws. A log comes in one batch, as it was recorded."""
        held = self._held
        if len(batch) == 0 or held >= _MOST_DRAWS:
            return
        if self._recorded and self._ordered:
            lost, self._doubt = order.read_order(batch, self.rate)
            self._ordered = not lost
        room = (_LOG_SKETCHED if self._recorded else _SKETCHED) - held
        if self._ordered and room > 0:
            self._sketches.append(neighbours.sketch(batch.items[:room]))
        kept: slice | Ints = slice(None if self._recorded else _MOST_DRAWS - held)
        if not (self._ordered or self._recorded):
            kept = np.random.default_rng([self._seed, held]).permutation(len(batch))[kept]
        self._keys.append(batch.keys[kept])
        self._log_weights.append(batch.log_weights[kept])
        self._held += len(self._keys[-1])
        self._rounding, self._judged = max(self._rounding, batch.rounding + self._noise), None

    def see_pairs(
        self, drawn: Batch, drawn_q: Floats, proposed: Batch, proposed_q: Floats, rounding: float = 0.0
    ) -> None:
        """Fresh draws and as many looked-up draws from a q fixed before both, each with its ln q.

        ``rounding`` is how far rounding may have moved a ln q.
        """
        kept = slice(_MOST_PAIRS - self._paired)
        if self._paired < _MOST_PAIRS:
            self._pairs.append(
                Pairs.of(drawn[kept], drawn_q[kept], proposed[kept], proposed_q[kept], rounding + self._noise)
            )
            self._paired += len(drawn)

    def finding(self, log_total: Interval = UNKNOWN) -> Finding | None:
        """``log_total`` holds ln W for certain, if the hypothesis under audit is true.

        The verdict is ``reject`` if the audit fails, and ``inconclusive`` for a doubt that deserves a note.
        """
        if not self._held and not self._pairs:
            return None
        tests: list[Evidence] = []
        if self._held:
            self._judged = self._judged or self._judge_draws()
            repeats, tests = self._judged
            if log_total != UNKNOWN:
                tests = [*tests, weigh(repeats.on_pace(log_total))]
        if self._pairs:
            pairs = Pairs.join(self._pairs)
            tests = [*tests, weigh(pairs.on_powers() | pairs.on_proposal())]
        p_value = min(1.0, _TESTS * min(test.p_value for test in tests))
        if p_value <= self.rate:
            failed = next(at for at, test in enumerate(tests) if _TESTS * test.p_value <= self.rate)
            return self._rejection(
                tests[failed].fault, p_value, failed == 0 and self._ordered and self._held > 0
            )
        if self._doubt:
            return Finding(Verdict.INCONCLUSIVE, p_value, self._doubt)
        repeated, paired = len(self._judged[0]) if self._judged else 0, sum(map(len, self._pairs))
        if not repeated and not paired:
            return Finding(Verdict.ACCEPT, p_value, _NOTHING_READ)
        read = f"repeats read: {repeated:,}" + f", pairs: {paired:,}" * bool(paired)
        return Finding(Verdict.ACCEPT, p_value, f"no sign of a faulty sampler ({read})")

    @property
    def repeats(self) -> int:
        """How many of the draws read were of an item that had come before."""
        return self._held - len(np.unique(np.concatenate(self._keys))) if self._held else 0

    def _rejection(self, fault: str, p_value: float, of_order: bool) -> Finding:
        if self._doubt:
            return Finding(Verdict.REJECT, p_value, self._doubt, INDEPENDENCE)
        # Once nearly every draw is a repeat, the items seen last are merely the rarest.
        if fault == RESTED and 8 * len(np.unique(np.concatenate(self._keys))) > self._held:
            return Finding(Verdict.REJECT, p_value, f"{fault}. {WITHOUT_REPLACEMENT}", INDEPENDENCE)
        if of_order:
            return dependence(fault, p_value, self._in_order(neighbours.MOST_DRAWS), recorded=self._recorded)
        copied = self._held and copies(np.concatenate(self._keys)[: neighbours.MOST_DRAWS], p_value)
        return copied or Finding(Verdict.REJECT, p_value, f"{fault}. {_ADVICE.get(fault, _CHECK)}")

    def _in_order(self, length: int) -> neighbours.OrderedDraws:
        keys, log_weights = np.concatenate(self._keys), np.concatenate(self._log_weights)
        items = neighbours.join_sketches(self._sketches)
        return neighbours.OrderedDraws(
            keys[:length], log_weights[:length], items[:length], neighbours.is_numbered(keys, items)
        )

    def _judge_draws(self) -> tuple[Repeats, list[Evidence]]:
        keys, log_weights = np.concatenate(self._keys), np.concatenate(self._log_weights)
        most = max(_REPEATS, int(_REPEATS_SHARE * len(keys)))
        repeats = Repeats(keys[:_MOST_DRAWS], log_weights[:_MOST_DRAWS], self._rounding, most)
        tests = [least_of([self._judge_neighbours(), judge_early_repeats(repeats)])] if self._ordered else []
        rested = repeats.on_newcomers() if self._ordered else {RESTED: UNPLAYED}
        if self._recorded:
            # A random choice of independent draws, in a random order, is independent draws.
            chosen = np.random.default_rng(self._seed).choice(len(keys), min(len(keys), _MOST_DRAWS), False)
            repeats = Repeats(keys[chosen], log_weights[chosen], self._rounding)
        return repeats, [*tests, weigh(repeats.on_powers() | repeats.on_counts() | rested)]

    def _judge_neighbours(self) -> Evidence:
        if self._recorded:
            return neighbours.judge(self._in_order(_LOG_LOOK).signs_at_many_lags())
        length = max((look for look in _LOOKS if look <= self._held), default=0)
        found = neighbours.judge(self._in_order(length).signs(1))
        return Evidence(min(1.0, len(_LOOKS) * found.p_value), found.fault)
