"""A normalised model that the user can both sample and score."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from reductions.arrays import Floats, Items, log_sum
from reductions.bounds.tails import binomial_at_most
from reductions.checks import check_function, takes
from reductions.errors import show_item
from reductions.oracles.sample import NOTHING, Sample
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import as_items, item_at
from reductions.sources.normalised import ModelSource
from reductions.sources.weights import as_weights

#: In a small space, a model that is not normalised shows. These are how far a logarithm of a sum of its
#: probabilities may be off, how many draws of a call are read, and the chance of refusing a true model there.
_SLACK, _CHECKED, _RATE = 0.01, 512, 1e-12
#: The most draws that are kept for the audit, and the most bytes that they take.
_MOST_KEPT, _KEPT_BYTES = 2**12, 2**23


@attrs.define(unsafe_hash=True, repr=False)
class Model(ModelSource):
    _sample: Callable[[int, np.random.Generator], Any]
    _log_probability: Callable[[Any], Any]
    #: The most for any answer so far, since it depends on their dtype and size. Each job takes a new copy.
    rounding: float = attrs.field(default=0.0, init=False, eq=False)
    #: Its first draws as a proposal or a reference, for the audit.
    drawn: list[Sample] = attrs.field(factory=list, init=False, eq=False)

    def __repr__(self) -> str:
        return "<Model: draws and exact log probabilities>"

    @property
    def room(self) -> int:
        """How many more draws it would keep."""
        item_bytes = self.drawn[0].items[:1].nbytes if self.drawn else 1
        return max(0, min(_MOST_KEPT, 16 + _KEPT_BYTES // item_bytes) - sum(map(len, self.drawn)))

    def log_probabilities(self, items: Items) -> Floats:
        if len(items) == 0:
            return np.empty(0)
        returned = self._log_probability(items.copy())
        answers = as_weights(returned, log=True, items=items, name="values from log_probability")
        logs = answers.logs()
        if answers.top > answers.rounding(0.0):
            item = show_item(item_at(items, int(logs.argmax())))
            raise ValueError(
                f"log_probability gave {answers.top:.6g} for item {item}, "
                "but the logarithm of a probability is at most 0: the model must be discrete and normalised"
            )
        self.rounding = max(self.rounding, answers.rounding_among(items, logs, 0.0))
        if log_sum(logs) > self._slack and (mass := log_sum(logs[Catalogue().add(items)[1]])) > self._slack:
            raise ValueError(
                f"log_probability gave distinct items probabilities that add up to {math.exp(mass):.3g}: "
                "the model must be normalised"
            )
        return np.minimum(logs, 0)

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        """Shuffled, since a decoder may sort its batch, and bets and pairs read a batch in parts."""
        sample, order = self.draw_in_order(count, rng), rng.permutation(count)
        if len(kept := order[: self.room]):
            self.drawn.append(Sample(sample.items[kept], sample.log_probabilities[kept]))
        return Sample(sample.items[order], sample.log_probabilities[order])

    def draw_in_order(self, count: int, rng: np.random.Generator) -> Sample:
        if count == 0:
            return NOTHING
        # A copy, since a sampler may fill the same buffer again on its next call.
        items = as_items(self._sample(count, rng), "items from sample").copy()
        if len(items) != count:
            raise ValueError(
                f"sample was asked for a count of {count:,} and returned {len(items):,} items: "
                "it must return the items alone"
            )
        logs = self.log_probabilities(items)
        if logs.min() == -np.inf:
            raise ValueError(
                f"sample gave item {show_item(item_at(items, int(logs.argmin())))}, for which "
                "log_probability is -inf: the two must describe the same distribution"
            )
        self._check_repeats(items[:_CHECKED], logs[:_CHECKED])
        return Sample(items, logs)

    @property
    def _slack(self) -> float:
        return self.rounding + _SLACK

    def _check_repeats(self, items: Items, logs: Floats) -> None:
        """Each draw of the second half is among the first half's items with the chance that those have."""
        half, (codes, fresh) = len(items) // 2, Catalogue().add(items)
        repeats, later = int(np.isin(codes[half:], codes[:half]).sum()), len(items) - half
        mass = math.exp(min(log_sum(logs[:half][fresh[:half]]) + self._slack, 0))
        if binomial_at_most(later - repeats, later, 1 - mass) < _RATE:
            raise ValueError(
                f"{repeats} of {later} items from sample fell in a set to which log_probability gives "
                f"{mass:.2g}: the two must describe the same distribution, and it must be normalised"
            )


def from_model(
    sample: Callable[[int, np.random.Generator], Any], log_probability: Callable[[Any], Any]
) -> ModelSource:
    """A known distribution q, to use as a ``proposal``, a ``reference``, or a source whose total is 1.

    Parameters
    ----------
    sample
        ``sample(count, rng) -> items``: independent draws from q.
    log_probability
        ``log_probability(items) -> ln q``, normalised, with −∞ for an item that q cannot give. It must be
        the law of ``sample`` exactly, after any temperature or truncation. Jobs check that in part.

    Examples
    --------
    >>> coins = from_model(
    ...     lambda count, rng: rng.integers(2, size=(count, 100)),
    ...     lambda rows: np.full(len(rows), -100 * np.log(2)),
    ... )
    >>> coins.draw(3, np.random.default_rng(0)).items.shape
    (3, 100)
    """
    check_function("sample", sample)
    check_function("log_probability", log_probability)
    if not takes(sample, 2):
        raise TypeError("sample must take two arguments, count and rng, and comes before log_probability")
    return Model(sample, log_probability)
