"""The kind of q that suits some items."""

import numpy as np

from reductions.arrays import Floats, Items
from reductions.oracles.reference import Reference
from reductions.proposals.arrangements import fit_arrangements
from reductions.proposals.learn import can_learn, learn_proposal


def fit_proposal(items: Items, log_weights: Floats, rng: np.random.Generator) -> Reference | None:
    """None if nothing can be learned from such items."""
    if arrangements := fit_arrangements(items):
        return arrangements
    return learn_proposal(items, log_weights, rng) if can_learn(items) else None
