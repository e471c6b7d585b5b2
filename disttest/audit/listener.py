"""The audit, as a meter's listener."""

import attrs
import numpy as np

from disttest.audit.causes import stuck
from disttest.audit.chains import judge_chains
from disttest.audit.running import Audit
from disttest.audit.statistics.evidence import NOISE
from disttest.results.finding import Finding
from disttest.testers.outcomes import Verdict
from reductions.arrays import Floats, log_sum
from reductions.estimators.repeats.tally import Tally
from reductions.estimators.total import Interval
from reductions.sources.batch import Batch, join
from reductions.sources.meter import Meter
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source
from reductions.sources.space import Space
from reductions.sources.space.mismatch import MOST_READ

#: How many of the first draws are kept whole, in how many bytes, and how many other items are weighed.
_FIRST, _FIRST_BYTES, _WEIGHED = 2**10, 2**22, 2**12


class Auditor:
    """Feeds an ``Audit``. The items that lookups and uniform draws show give it a sure lower bound on W."""

    def __init__(self, source: Source, rate: float, rng: np.random.Generator, epsilon: float) -> None:
        self.rate, self._recorded = rate, isinstance(source, DrawLog)
        #: A difference in ln w under this is never held against the sampler.
        self.noise = max(NOISE, min(epsilon, 1) / 100)
        self._weighed, self._room, self._rounding = Tally(), _WEIGHED, 0.0
        self._first: list[Batch] = []
        self._kept, self._max_size = 0, source.max_size
        self._looked_up: list[Batch] = []
        self._lookup_room = MOST_READ * source.has_lookup
        ordered = not isinstance(source, DrawLog) or source.ordered
        self._audit = Audit(rate, rng, recorded=self._recorded, ordered=ordered, noise=self.noise)
        self._source, self._rng = source, rng
        self._of_chains: Finding | None = None

    def attach(self, meter: Meter) -> None:
        """Listen to the meter. Markov chains are judged at once, with lookups that the job has no need of."""
        log = self._source
        if isinstance(log, DrawLog) and log.chains is not None:
            spare = (meter.remaining - len(log)) // 2
            found = judge_chains(
                log, meter, self._rng, self.rate, self.noise, lookups=spare, pilot=True
            ).finding
            self._of_chains = None if found.p_value is None else found
            return
        meter.listener = self
        if isinstance(log, DrawLog):
            self._audit.see(log.draws)

    @property
    def first(self) -> Batch:
        return join(self._first)

    @property
    def repeats(self) -> int:
        return self._audit.repeats

    def drew(self, batch: Batch) -> None:
        room = min(_FIRST, 1 + _FIRST_BYTES // max(batch.items[:1].nbytes, 1)) - self._kept
        if room > 0:
            # A copy, since a slice would hold on to the whole batch.
            self._first.append(batch if len(batch) <= room else batch[np.arange(room)])
            self._kept += len(self._first[-1])
        if not self._recorded:
            self._audit.see(batch)

    def weighed(self, batch: Batch) -> None:
        batch = batch[: self._room]
        self._room, self._rounding = self._room - len(batch), max(self._rounding, batch.rounding)
        if (positive := batch.log_weights > -np.inf).any():
            self._weighed.add(batch[positive])
            if self._lookup_room:
                self._looked_up.append(batch[np.flatnonzero(positive)[: self._lookup_room]])
                self._lookup_room -= len(self._looked_up[-1])

    def paired(
        self, drawn: Batch, drawn_q: Floats, proposed: Batch, proposed_q: Floats, rounding: float
    ) -> None:
        self._audit.see_pairs(drawn, drawn_q, proposed, proposed_q, rounding)

    def finding(self, log_total: Interval) -> Finding | None:
        if self._of_chains is not None:
            return self._of_chains
        low = max(log_total.low, log_sum(self._weighed.log_weights) - self._rounding)
        found = self._audit.finding(Interval(min(low, log_total.high), log_total.high))
        drawn = self.first
        if found is None or not (doubt := stuck(drawn, self._max_size) or self._doubt_of_lookups(drawn)):
            return found
        if found.verdict is Verdict.ACCEPT:
            return Finding(Verdict.INCONCLUSIVE, found.p_value, doubt)
        return attrs.evolve(found, detail=f"{found.detail}. Also, {doubt}")

    def _doubt_of_lookups(self, drawn: Batch) -> str | None:
        """Only a note, since a source may rightly have such items, if they are few."""
        if not (self._first and self._looked_up):
            return None
        weighed = join(self._looked_up)
        trait = Space.of(drawn.items).mismatch(weighed.items[weighed.log_weights >= drawn.log_weights.min()])
        return trait and (
            f"lookup gave weights like those of the draws to items with {trait}, which none of the first "
            "draws has. If the source cannot give such items, their weight must be zero, and this result "
            "is wrong"
        )
