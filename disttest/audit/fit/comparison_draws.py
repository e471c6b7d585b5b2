"""Items of known law to set beside the draws. What is learned here comes from the training draws alone."""

import attrs
import numpy as np

from disttest.audit.fit.traits import Traits
from disttest.audit.statistics.pairs import Hints
from reductions.arrays import Floats, Items
from reductions.moves.local import Moves
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.proposals.learn import can_learn, learn_proposal
from reductions.sources.batch import Batch, Comparison
from reductions.sources.items import as_items
from reductions.sources.meter import Meter
from reductions.sources.space.cells import Digits

#: A trait's score is shrunk as if it had been fair in comparisons of this much variance.
_PRIOR_VARIANCE = 16.0
#: How many nats a hint gives to what was seen, over what was not.
_SEEN_BONUS = 3.0
#: Longer integers are not learned.
_MOST_DIGITS = 1032
#: A lookup that is a table may say in this way that it has no such item.
_FORGIVEN = (LookupError,)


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


def with_traits(hints: Hints, training: Comparison) -> Hints:
    """One more hint: that the traits which came too often in the training pairs will do so again."""
    traits = Traits.of(training.drawn.items)
    counts = traits.counts(training)
    values = [(one.observed - one.expected) / (one.variances + _PRIOR_VARIANCE) for one in counts]
    return lambda batch: np.vstack([hints(batch), traits.scores(batch.items, values)])


def from_proposal(meter: Meter, drawn: Batch, proposal: Reference, each: int = 1) -> list[Comparison]:
    """Each draw beside one from the proposal, so many times over."""
    proposed = proposal.draw(each * len(drawn), meter.rng)
    drawn, others = drawn[: len(proposed) // each], meter.lookup(proposed.items, _FORGIVEN)
    drawn_q, others_q = proposal.log_probabilities(drawn.items), proposed.log_probabilities
    parts = (slice(at * len(drawn), (at + 1) * len(drawn)) for at in range(each))
    return [Comparison(drawn, drawn_q, others[part], others_q[part], proposal.rounding) for part in parts]


def from_walks(meter: Meter, drawn: Batch, moves: Moves, steps: int) -> Comparison:
    """Each draw beside the end of a Metropolis walk from it, as in Besag and Clifford's test.

    The walk is reversible, so it goes from x to y and from y to x in the ratio w(y) to w(x): q is w.
    """
    states, logs = moves.enter(drawn.items), meter.weigh(drawn.items, _FORGIVEN)
    for _ in range(steps):
        moved = moves.step(states, meter.rng)
        proposed = meter.weigh(moves.leave(moved), _FORGIVEN)
        taken = proposed >= logs - meter.rng.standard_exponential(len(logs))
        states, logs = np.where(taken, moved.T, states.T).T, np.where(taken, proposed, logs)
    ends = meter.lookup(moves.leave(states), _FORGIVEN)
    return Comparison(drawn, drawn.log_weights, ends, ends.log_weights)


def from_uniform(meter: Meter, drawn: Batch) -> Comparison:
    """Each draw beside a uniform one. These reach items that the sampler never gives."""
    flat = np.zeros(len(drawn))
    return Comparison(drawn, flat, meter.uniform(len(drawn)), flat)


@attrs.frozen(eq=False)
class _Integers(Reference):
    """A model of the digits, cut down to the range of the training draws, so that lookups stay within it.

    Its probabilities are right up to one factor, which Barker's rule cancels, and it may give fewer draws.
    """

    digits: Digits
    model: Reference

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
