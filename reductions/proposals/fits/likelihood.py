"""Fit a network to the draws alone: each bit is logistic in the earlier columns that best predict it."""

import numpy as np
from scipy.special import expit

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
        inputs, free = spins[parents].astype(float), np.ones(bits.shape[1], bool)
        for place, bit in enumerate(groups[column]):
            slopes = _logistic(inputs.compress(free, axis=1), bits[bit, free])
            nodes.append(Node(np.array([bit]), groups[column][:place], parents[:, None], slopes[None]))
            free &= ~bits[bit]
        placed[column] = True
        ties += np.maximum(neighbours.evidence[column] - LIKELY, 0)
    return Network(nodes)


def _logistic(inputs: Floats, outcomes: Mask) -> Floats:
    """The slopes, by Newton's method with a ridge. The last input is the constant."""
    means = np.append(inputs[:-1].sum(axis=1) / max(len(outcomes), 1), 0)
    design, slopes = inputs - means[:, None], np.zeros(len(inputs))
    ridge = np.append(np.full(len(inputs) - 1, RIDGE), 0.1)
    slopes[-1] = np.log((outcomes.sum() + 1) / ((~outcomes).sum() + 1))
    for _ in range(12):
        chances = expit(slopes @ design)
        curvature = (design * (chances * (1 - chances))) @ design.T + np.diag(ridge)
        step = np.linalg.solve(curvature, design @ (outcomes - chances) - ridge * slopes)
        # From a small chance, a whole step can overshoot and never come back.
        slopes += step / max(1, np.abs(step @ design).max(initial=0) / 4)
        if step @ curvature @ step < 1:
            break
    slopes[-1] -= slopes @ means
    return slopes
