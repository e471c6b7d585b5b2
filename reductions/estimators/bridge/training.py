"""A learned q for the bridge: fitted to the pilot's draws each time they double, and judged on later ones."""

from collections.abc import Callable

from reductions.estimators.bridge.bridge import Bridge, BridgeClosed
from reductions.proposals.confined import confined
from reductions.proposals.learn import can_learn, learn_proposal
from reductions.sources.batch import Batch, join
from reductions.sources.meter import Meter

# These set the cost, and play no part in the proof.
_FIRST_FIT, _LAST_FIT, _MOST_BYTES = 128, 2**15, 2**27
#: A fit is judged until this many draws overlap, or a quarter as many as it was fitted to have been tried.
_JUDGED = 16


def may_learn(meter: Meter) -> bool:
    """Whether the access allows it, and the kind of the last item drawn."""
    wanted = meter.has_lookup and isinstance(meter.proposal, str) and meter.proposal == "auto"
    return wanted and (len(meter.example) == 0 or can_learn(meter.example))


def training_size(drawn: Batch, wanted: int) -> int:
    return min(wanted, _LAST_FIT, _MOST_BYTES // drawn.items[:1].nbytes)


def learned_bridge(meter: Meter, drawn: Batch, seen: Callable[[Batch], None] | None = None) -> Bridge | None:
    if not can_learn(drawn.items):
        return None
    learned = confined(learn_proposal(drawn.items, drawn.log_weights, meter.rng), drawn.items)
    return Bridge(meter, learned, seen, learned=True)


class Training:
    def __init__(self, meter: Meter, seen: Callable[[Batch], None]) -> None:
        self._meter, self._seen = meter, seen
        self._drawn: list[Batch] = []
        self._count, self._fitted = 0, _FIRST_FIT // 2
        #: Whether there may be another fit.
        self.open = True
        #: To the latest fit.
        self.bridge: Bridge | None = None

    @property
    def judging(self) -> bool:
        bridge = self.bridge
        return bridge is not None and bridge.overlap < _JUDGED and bridge.probes < max(48, self._fitted / 4)

    def worth_more(self, forecast: float) -> bool:
        """Doubling costs as many draws as were fitted, and is taken to halve the cost of the bridge."""
        return self.judging or (self.open and 2 * self._fitted < min(forecast, self._meter.remaining))

    def next_step(self, wanted: int) -> int:
        """Fit if it is time, and say how many to draw next."""
        if self.open and self._count >= 2 * self._fitted:
            drawn = join(self._drawn)
            self._drawn, self._fitted = [drawn], len(drawn)
            bridge = learned_bridge(self._meter, drawn, self._seen)
            self.bridge = bridge or self.bridge
            if bridge is None or training_size(drawn, 2 * len(drawn)) < 2 * len(drawn):
                self._close()
        if self.judging:
            return max(24, self._fitted // 32)
        return min(wanted, 2 * self._fitted - self._count) if self.open else wanted

    def add(self, drawn: Batch) -> None:
        try:
            if self.bridge and (self.judging or not self.open):
                self.bridge.probe(drawn)
        except BridgeClosed:
            self.bridge = None
            self._close()
        if self.open and may_learn(self._meter):
            self._drawn.append(drawn)
            self._count += len(drawn)
        else:
            self._close()

    def _close(self) -> None:
        self.open, self._drawn = False, []
