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
from reductions.sources.space.cells import Digits

#: How many training rows lend their values to ``from_changes``.
_DONORS = 256
#: How many nats a hint gives to what was seen, over what was not.
_SEEN_BONUS = 3.0
#: Longer integers are not learned.
_MOST_DIGITS = 1032


def imitate(items: Items, rng: np.random.Generator) -> Reference | None:
    """A model of the sampler, not of its weights, where one can be learned."""
    values = items.tolist() if items.ndim == 1 else []
    if values and all(type(value) is int for value in values):
        digits = Digits(min(values), max(values))
        if digits.length > _MOST_DIGITS or digits.high == min(digits.low, 0):
            return None
        return _Integers(digits, learn_proposal(digits.to_cells(items)[0], None, rng))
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


@attrs.frozen(eq=False)
class _Integers:
    """A model of the digits, cut down to the range of the training draws, so that lookups stay within it.

    Its probabilities are right up to one factor, which Barker's rule cancels, and it may give fewer draws.
    """

    digits: Digits
    model: Reference
    band: Band = attrs.field(default=EXACT, init=False)

    @property
    def rounding(self) -> float:
        return self.model.rounding

    def log_probabilities(self, items: Items) -> Floats:
        cells, inside = self.digits.to_cells(items)
        return np.where(inside, self.model.log_probabilities(cells), -np.inf)

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        drawn = self.model.draw(count, rng)
        items = self.digits.from_cells(drawn.items)
        inside = self.digits.to_cells(items)[1]
        return Sample(as_items(items[inside]), drawn.log_probabilities[inside])
