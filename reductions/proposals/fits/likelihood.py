"""Fit a network to the draws alone: each bit is logistic in the earlier columns that best predict it."""

import numpy as np
from numpy.typing import NDArray

from reductions.arrays import Floats, Mask
from reductions.proposals.fits.neighbours import LIKELY, Neighbours
from reductions.proposals.network import Network, Node
from reductions.proposals.polynomial import as_spins

RIDGE = 0.4


def fit_network(bits: Mask, neighbours: Neighbours) -> Network:
    """The next column is always the one most tied to those placed, which walks a chain or tree in order."""
    spins, groups, nodes = as_spins(bits), neighbours.groups, []
    placed, ties = np.zeros(len(groups), bool), np.zeros(len(groups))
    for _ in groups:
        column = int(np.where(placed, -1, ties).argmax())
        parents = np.array([*neighbours.select(column, placed)[0], -1])
        inputs, free = spins[parents].astype(np.float32), np.ones(bits.shape[1], bool)
        for place, bit in enumerate(groups[column]):
            slopes = _logistic(inputs.compress(free, axis=1), bits[bit, free])
            nodes.append(Node(np.array([bit]), groups[column][:place], parents[:, None], slopes[None]))
            free &= ~bits[bit]
        placed[column] = True
        ties += np.maximum(neighbours.evidence[column] - LIKELY, 0)
    return Network(nodes)


def _logistic(inputs: NDArray[np.float32], outcomes: Mask) -> Floats:
    """The slopes, by Newton's method with a ridge. The last input is the constant."""
    means = inputs.sum(axis=1) / max(len(outcomes), 1)
    ridge, slopes = np.full(len(inputs), RIDGE), np.zeros(len(inputs))
    means[-1], ridge[-1], slopes[-1] = 0, 0.1, np.log((outcomes.sum() + 1) / ((~outcomes).sum() + 1))
    design, odds = inputs - means[:, None], np.full(len(outcomes), slopes[-1], np.float32)
    for _ in range(12):
        chances = (1 + np.tanh(odds / 2)) / 2
        scaled = design * np.sqrt(chances * (1 - chances))
        gradient = design @ (outcomes - chances) - ridge * slopes
        step = np.linalg.solve(scaled @ scaled.T + np.diag(ridge), gradient)
        change = step.astype(np.float32) @ design
        # From a small chance, a whole step can overshoot and never come back.
        length = 4 / float(np.abs(change).max(initial=4))
        slopes, odds = slopes + length * step, odds + length * change
        if step @ gradient < 1:
            break
    slopes[-1] -= slopes @ means
    return slopes
