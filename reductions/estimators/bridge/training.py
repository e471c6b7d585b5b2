"""A learned q for the bridge: fitted to the pilot's draws each time they double, and judged on later ones."""

from reductions.arrays import Items
from reductions.estimators.bridge.bridge import Bridge, BridgeClosed
from reductions.estimators.bridge.learned import LearnedBridge
from reductions.proposals.learn import can_learn, learn_proposal, warn_if_unlearnable
from reductions.sources.batch import Batch, join
from reductions.sources.meter import Meter

# These set the cost, and play no part in the proof.
_LAST_FIT, _MOST_BYTES = 2**15, 2**27
#: A fit is judged until this many draws overlap, or a quarter as many as it was fitted to have been tried.
_JUDGED = 16


def may_learn(meter: Meter) -> bool:
    """Whether the access allows it, and the kind of the last item drawn."""
    wanted = meter.has_lookup and isinstance(meter.proposal, str) and meter.proposal == "auto"
    return wanted and (len(meter.example) == 0 or can_learn(meter.example))


def training_size(drawn: Batch, wanted: int) -> int:
    return min(wanted, _LAST_FIT, _MOST_BYTES // drawn.items[:1].nbytes)


class Training:
    """The first fit is to ``first`` draws, and none is to more than ``most``."""

    def __init__(self, meter: Meter, first: int, most: float) -> None:
        self._meter, self._most = meter, most
        self._drawn: list[Batch] = []
        self._count, self._due = 0, first
        #: Whether there may be another fit.
        self.open = True
        #: To the latest fit.
        self.bridge: Bridge | None = None

    @property
    def judging(self) -> bool:
        bridge = self.bridge
        return bridge is not None and bridge.overlap < _JUDGED and bridge.probes < max(48, self._due / 8)

    def worth_more(self, forecast: float) -> bool:
        """Doubling costs as many draws as were fitted, and is taken to halve the cost of the bridge."""
        return self.judging or (self.open and self._due < forecast)

    def next_step(self, wanted: int) -> int:
        """Fit if it is time, and say how many to draw next."""
        if self.open and self._count >= self._due:
            drawn, meter = join(self._drawn), self._meter
            self._drawn, self._due = [drawn], 2 * len(drawn)
            if learnable := can_learn(drawn.items):
                learned = learn_proposal(drawn.items, drawn.log_weights, meter.rng)
                self.bridge = LearnedBridge(meter, learned, drawn.items)
            else:
                mind_limits(meter, drawn.items)
            if not learnable or self._due > min(self._most, training_size(drawn, self._due)):
                self._close()
        if self.judging:
            return max(24, self._due // 64)
        return min(wanted, self._due - self._count) if self.open else wanted

    def add(self, drawn: Batch) -> None:
        try:
            if self.bridge and (self.judging or not self.open):
                self.bridge.probe(drawn)
        except BridgeClosed:
            self.bridge = None
            self._close()
        if self.open and may_learn(self._meter) and not (self.bridge and self.bridge.doubt):
            self._drawn.append(drawn)
            self._count += len(drawn)
        else:
            self._close()

    def _close(self) -> None:
        self.open, self._drawn = False, []


def mind_limits(meter: Meter, items: Items) -> None:
    """Tell a user who counts on a learned proposal if these items show that there will be none."""
    if meter.has_lookup and isinstance(meter.proposal, str) and meter.proposal == "auto":
        warn_if_unlearnable(items)
