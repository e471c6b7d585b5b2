"""Items of known law to set beside the draws. What is learned here comes from the training draws alone."""

import attrs
import numpy as np

from disttest.audit.statistics.pairs import Hints, Pairs
from reductions.arrays import Floats, Items, Mask, safe_log
from reductions.oracles.band import EXACT, Band
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.proposals.learn import can_learn, learn_proposal
from reductions.sources.batch import Batch
from reductions.sources.items import as_items
from reductions.sources.meter import Meter

#: How many training rows lend their values to ``from_changes``.
_DONORS = 256
#: How many nats a hint gives to what was seen, over what was not.
_SEEN_BONUS = 3.0
#: Longer integers are not learned.
_MOST_DIGITS = 1024


def imitate(items: Items, rng: np.random.Generator) -> Reference | None:
    """A model of the sampler, not of its weights, where one can be learned."""
    values = items.tolist() if items.ndim == 1 else []
    if values and all(type(value) is int for value in values):
        digits = _Digits(min(values), max(values))
        return _Integers(digits, learn_proposal(digits.of(values), None, rng)) if digits.few else None
    return learn_proposal(items, None, rng) if can_learn(items) else None


def hints_from(training: Batch, model: Reference | None) -> Hints:
    """That the training items come too often, and that what the model favours does, or favours over w."""

    def scores(batch: Batch) -> Floats:
        assert model is not None
        log_q = model.log_probabilities(batch.items)
        return np.array([log_q, log_q - np.where(batch.log_weights > -np.inf, batch.log_weights, 0)])

    def hints(batch: Batch) -> Floats:
        seen = np.where(np.isin(batch.keys, training.keys), _SEEN_BONUS, 0.0)[None]
        return seen if model is None else np.vstack([seen, np.clip(scores(batch), low - _SEEN_BONUS, high)])

    if model is not None:
        typical = scores(training)
        low, high = np.quantile(typical[:, typical[0] > -np.inf], [0.01, 0.99], axis=1, keepdims=True)
    return hints


def from_proposal(meter: Meter, drawn: Batch, proposal: Reference, hints: Hints) -> Pairs:
    """Each draw beside one from the proposal."""
    proposed = proposal.draw(len(drawn), meter.rng)
    drawn = drawn[: len(proposed)]
    drawn_q = proposal.log_probabilities(drawn.items)
    return Pairs.of(
        drawn, drawn_q, meter.lookup(proposed.items), proposed.log_probabilities, proposal.rounding, hints
    )


def from_changes(meter: Meter, drawn: Batch, training: Items) -> Pairs:
    """Each row beside itself with one column taken from a training row. It needs no model of the rows."""
    donors, everyone = training[:_DONORS], np.arange(len(drawn))
    columns = meter.rng.integers(donors.shape[1], size=len(drawn))
    offered = donors[:, columns]
    old, new = (
        drawn.items[everyone, columns],
        offered[meter.rng.integers(len(donors), size=len(drawn)), everyone],
    )
    changed = drawn.items.copy()
    changed[everyone, columns] = new
    old_q, new_q = (safe_log((offered == values).mean(axis=0)) for values in (old, new))
    moved: Mask = (old != new) & (old_q > -np.inf)
    return Pairs.of(drawn[moved], old_q[moved], meter.lookup(changed[moved]), new_q[moved], 0.0)


def from_uniform(meter: Meter, drawn: Batch, hints: Hints) -> Pairs:
    """Each draw beside a uniform one. These reach items that the sampler never gives."""
    flat = np.zeros(len(drawn))
    return Pairs.of(drawn, flat, meter.uniform(len(drawn)), flat, 0.0, hints)


@attrs.frozen
class _Digits:
    """The integers from ``low`` to ``high``, as rows of binary digits."""

    low: int
    high: int

    @property
    def few(self) -> bool:
        return 0 < self._span.bit_length() <= _MOST_DIGITS

    @property
    def _span(self) -> int:
        return self.high - min(self.low, 0)

    def has(self, value: object) -> bool:
        return type(value) is int and self.low <= value <= self.high

    def of(self, values: list[int]) -> Items:
        length, zero = self._span.bit_length() // 8 + 1, min(self.low, 0)
        packed = b"".join((value - zero).to_bytes(length) for value in values)
        return np.unpackbits(np.frombuffer(packed, np.uint8)).reshape(-1, 8 * length)

    def values(self, rows: Items) -> list[int]:
        return [int.from_bytes(row.tobytes()) + min(self.low, 0) for row in np.packbits(rows, axis=1)]


@attrs.frozen(eq=False)
class _Integers:
    """A model of the digits, cut down to the range of the training draws, so that lookups stay within it.

    Its probabilities are right up to one factor, which Barker's rule cancels, and it may give fewer draws.
    """

    digits: _Digits
    model: Reference
    band: Band = attrs.field(default=EXACT, init=False)

    @property
    def rounding(self) -> float:
        return self.model.rounding

    def log_probabilities(self, items: Items) -> Floats:
        values = items.tolist()
        inside, logs = np.array(list(map(self.digits.has, values)), bool), np.full(len(values), -np.inf)
        if inside.any():
            logs[inside] = self.model.log_probabilities(self.digits.of(items[inside].tolist()))
        return logs

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        drawn = self.model.draw(count, rng)
        values = self.digits.values(drawn.items)
        inside = np.array(list(map(self.digits.has, values)), bool)
        return Sample(as_items(list(filter(self.digits.has, values))), drawn.log_probabilities[inside])
