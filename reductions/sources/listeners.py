"""What watches a run. A meter shows each of its listeners all that it has asked of the source."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from reductions.arrays import Ints
from reductions.errors import warn
from reductions.sources.batch import Batch, Comparison, join
from reductions.sources.source import Facts

#: The most memory that draws kept for a second use may take.
_KEPT_BYTES = 2**25
#: With no repeat in this many draws, an estimate of W from repeats is millions of draws away.
LONG_RUN = 100_000


class Listener:
    """It asks nothing of the source itself."""

    def drew(self, batch: Batch) -> None:
        """Proportional draws, in order."""

    def weighed(self, batch: Batch) -> None:
        """Uniform draws, or lookups."""

    def paired(self, compared: Comparison) -> None:
        """Draws not paired before, beside as many from a known q."""


class KeptDraws(Listener):
    """The first proportional draws that it is shown, up to a fixed amount of memory."""

    def __init__(self) -> None:
        self._batches: list[Batch] = []
        self._room = _KEPT_BYTES

    @property
    def draws(self) -> Batch:
        return join(self._batches)

    def drew(self, batch: Batch) -> None:
        if self._room > 0:
            self._batches.append(batch)
            self._room -= (batch.item_bytes + 16) * len(batch)


@contextmanager
def keeping(listeners: list[Listener]) -> Iterator[KeptDraws]:
    """The draws that the meter with these listeners makes within this."""
    listeners.append(kept := KeptDraws())
    try:
        yield kept
    finally:
        listeners.remove(kept)


class RepeatAlarm(Listener):
    """Warns once if a sampler has repeated nothing in a long run, and an estimator is waiting for repeats."""

    def __init__(self, facts: Facts) -> None:
        self._facts, self._missing = facts, 0 if facts.simulated else LONG_RUN
        self._keys: list[Ints] = []
        self._tried: Callable[[], Sequence[str]] | None = None

    @contextmanager
    def waiting(self, tried: Callable[[], Sequence[str]] | None = tuple) -> Iterator[None]:
        """``tried`` says what has come of the other ways to W so far. With None, nothing is awaited."""
        before, self._tried = self._tried, tried
        try:
            yield
        finally:
            self._tried = before

    def drew(self, batch: Batch) -> None:
        if self._missing > 0:
            self._keys.append(batch.keys)
            self._missing -= len(batch)
        if self._missing <= 0 and self._keys:
            keys, self._keys = np.concatenate(self._keys), []
            if self._tried and np.diff(np.sort(keys)).all():
                warn(
                    f"no item has repeated in {len(keys):,} draws, so this run needs millions more, and may "
                    f"never finish: {without_repeats(self._facts, self._tried())}"
                )


def without_repeats(facts: Facts, tried: Sequence[str] = ()) -> str:
    """What would serve, where too few items repeat and the bridges ``tried`` have failed."""
    normalised = "the weights are probabilities already, total=1 needs no estimate of W"
    if tried:
        model = "a normalised model near the sampler (proposal=)"
        other = "a nearer proposal, or none so that one is learned"
        remedies = ["More draws may help", model if isinstance(facts.proposal, str | None) else other]
        remedies += ["a move that suits the weights (move=)"] * (facts.move is None)
        return f"{', and '.join(tried)}. {', or '.join(remedies)}. If {normalised}"
    needs = (
        "a model near the sampler, which is learned from enough independent draws or given (proposal=)"
        if facts.has_lookup
        else "a function that gives the weight of any item (lookup=), and a model near the sampler where "
        "none can be learned (proposal=)"
    )
    return f"with {needs}, method='adaptive' needs no repeats; and if {normalised}"
