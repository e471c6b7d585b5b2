"""What a job has asked of one source, kept for the checks in bounded memory."""

import numpy as np

from disttest.audit.statistics import neighbours
from disttest.audit.statistics.pairs import Pairs
from reductions.arrays import Floats, Ints
from reductions.estimators.repeats.tally import Tally
from reductions.sources.batch import Batch, Comparison, join
from reductions.sources.listeners import Listener
from reductions.sources.space.mismatch import MOST_READ

# These bound time and memory. A test that reads less is no less valid.
#: The draws whose keys and weights are kept, and those whose items are kept in outline.
MOST_DRAWS, _SKETCHED = 2**20, 2**10
#: The draws that are kept whole, and in how many bytes.
_FIRST, _FIRST_BYTES = 2**10, 2**22
_MOST_PAIRS, _MOST_WEIGHED = 2**12, 2**12


class DrawRecord(Listener):
    """It stays empty unless a check makes it a listener of the meter."""

    def __init__(self) -> None:
        self.keys: list[Ints] = []
        self.log_weights: list[Floats] = []
        self.sketches: list[neighbours.Sketch] = []
        self.pairs: list[Pairs] = []
        self.count, self.rounding = 0, 0.0
        #: The items of positive weight that lookups and uniform draws have shown, and the first few whole.
        self.others, self.others_rounding, self.first_others = Tally(), 0.0, join([])
        self._first: list[Batch] = []
        self._first_count = self._paired = self._weighed = 0

    @property
    def first(self) -> Batch:
        return join(self._first)

    @property
    def repeats(self) -> int:
        """How many of the draws were of an item that had come before."""
        return self.count - len(np.unique(np.concatenate(self.keys))) if self.count else 0

    def drew(self, batch: Batch) -> None:
        if (room := min(_FIRST, 1 + _FIRST_BYTES // max(batch.items[:1].nbytes, 1)) - self._first_count) > 0:
            # A copy, since a slice would hold on to the whole batch.
            self._first.append(batch if len(batch) <= room else batch[np.arange(room)])
            self._first_count += len(self._first[-1])
        if self.count < _SKETCHED:
            self.sketches.append(neighbours.sketch(batch.items[: _SKETCHED - self.count]))
        if (room := MOST_DRAWS - self.count) > 0:
            self.keys.append(batch.keys[:room])
            self.log_weights.append(batch.log_weights[:room])
            self.count, self.rounding = self.count + len(self.keys[-1]), max(self.rounding, batch.rounding)

    def weighed(self, batch: Batch) -> None:
        batch = batch[: _MOST_WEIGHED - self._weighed]
        self._weighed += len(batch)
        self.others_rounding = max(self.others_rounding, batch.rounding)
        if len(positive := np.flatnonzero(batch.log_weights > -np.inf)):
            self.others.add(batch[positive])
            room = MOST_READ - len(self.first_others)
            self.first_others = join([self.first_others, batch[positive[:room]]])

    def paired(self, compared: Comparison) -> None:
        if (room := _MOST_PAIRS - self._paired) > 0:
            self.pairs.append(Pairs.of(compared[:room]))
            self._paired += len(compared.drawn)
