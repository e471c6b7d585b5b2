"""A normalised model as a source: its probabilities are its weights, so its total is 1."""

import copy

import attrs
import numpy as np

from reductions.arrays import Floats, Items
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.blackbox.ledger import Ledger
from reductions.sources.items import shaped_like
from reductions.sources.source import Feed, Source
from reductions.sources.weights import Weights, as_weights


class ModelSource(Source, Reference):
    has_lookup = normalised = True

    def draw_in_order(self, count: int, rng: np.random.Generator) -> Sample:
        """As a source it is audited, and the audit needs the order in which the draws came."""
        return self.draw(count, rng)

    def open(self, rng: np.random.Generator) -> Feed:
        # A copy, so that one run's rounding is not held against the next.
        model, ledger, example = copy.copy(self), Ledger(self.size, self.max_size), EMPTY.items

        def weights(items: Items, logs: Floats) -> Weights:
            return as_weights(logs, log=True, items=items, name="values from log_probability")

        def rounded(batch: Batch) -> Batch:
            return attrs.evolve(batch, rounding=batch.rounding + model.rounding)

        def draw(count: int) -> Batch:
            nonlocal example
            sample = model.draw_in_order(count, rng)
            example = sample.items[:1].copy()
            return rounded(ledger.enter(sample.items, weights(sample.items, sample.log_probabilities)))

        def weigh(items: Items) -> Floats:
            return model.log_probabilities(shaped_like(items, example))

        def lookup(items: Items) -> Batch:
            return rounded(ledger.enter_lookups(items, weights(items, weigh(items))))

        return Feed(draw, lookup=lookup, weigh=weigh, allow_noise=ledger.allow_noise)
