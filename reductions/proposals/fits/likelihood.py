"""Fit a network to the draws alone: each bit is logistic in the earlier columns that best predict it."""

from collections import defaultdict

import numpy as np

from reductions.arrays import Floats, Ints, Mask
from reductions.proposals.fits.neighbours import Neighbours
from reductions.proposals.network import Network, Node
from reductions.proposals.polynomial import Singles, as_spins, pieces

RIDGE = 0.4


def fit_independent(bits: Mask, columns: Ints) -> Network:
    """Each column by its own frequencies, with Laplace's rule of succession."""
    seen = bits.sum(axis=1)
    unset = bits.shape[1] - np.bincount(columns, seen)[columns]
    return independent(np.log((seen + 1) / (unset + 1)), columns)


def independent(odds: Floats, columns: Ints) -> Network:
    groups = np.split(np.arange(len(odds)), np.flatnonzero(np.diff(columns)) + 1)
    return Network([Node(group, np.array([[-1]]), odds[group, None]) for group in groups])


def fit_network(bits: Mask, neighbours: Neighbours) -> Network:
    spins, groups, order = as_spins(bits), neighbours.groups, _order(neighbours)
    parents = {
        column: np.append(found, -1) for column, found in neighbours.parents(np.argsort(order)).items()
    }
    alike, nodes = defaultdict(list), {}
    for column in order:
        alike[len(groups[column]), len(parents[column])].append(column)
    for (size, width), columns in alike.items():
        for part in pieces(len(columns), width * bits.shape[1]):
            block = columns[part]
            inputs = spins[np.array([parents[column] for column in block])].astype(np.float32)
            free, slopes = np.ones((len(block), bits.shape[1]), bool), np.empty((len(block), size, width))
            for place, own in enumerate(np.array([groups[column] for column in block]).T):
                slopes[:, place] = _logistic(inputs, bits[own], free, neighbours.redundancy)
                free &= ~bits[own]
            for column, found in zip(block, slopes, strict=True):
                nodes[column] = Node(groups[column], parents[column][:, None], found)
    return Network([nodes[column] for column in order], in_turn=True)


def _order(neighbours: Neighbours) -> list[int]:
    """The next column is always the one most tied to those placed, which walks a chain or tree in order."""
    evidence, ties, order = neighbours.evidence, np.zeros(len(neighbours.groups)), []
    strengths = np.maximum(evidence.data - neighbours.likely, 0)
    for _ in neighbours.groups:
        order.append(column := int(ties.argmax()))
        row = slice(evidence.indptr[column], evidence.indptr[column + 1])
        ties[evidence.indices[row]] += strengths[row]
        ties[column] = -np.inf
    return order


def _logistic(inputs: Singles, outcomes: Mask, free: Mask, redundancy: float) -> Floats:
    """Several fits to their free rows, by Newton's method with a ridge. The last input is the constant."""
    counts, hits, mask = free.sum(axis=1), outcomes.sum(axis=1), free.astype(np.float32)
    means = np.vecdot(inputs, mask[:, None]) / np.maximum(counts, 1, dtype=np.float32)[:, None]
    ridge, slopes = np.full(inputs.shape[1], RIDGE), np.zeros(means.shape)
    means[:, -1], ridge[-1], slopes[:, -1] = 0, 0.1, np.log((hits + 1) / (counts - hits + 1))
    ridge *= redundancy
    design, odds = (inputs - means[..., None]) * mask[:, None], slopes[:, -1:].astype(np.float32) * mask
    for _ in range(12):
        chances = (1 + np.tanh(odds / 2)) / 2
        gradient = np.vecdot(design, (outcomes - chances)[:, None]) - ridge * slopes
        curvature = (design * (chances * (1 - chances))[:, None]) @ design.mT + np.diag(ridge)
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        change = (step.astype(np.float32)[:, None] @ design)[:, 0]
        # From a small chance, a whole step can overshoot and never come back.
        length = 4 / np.abs(change).max(axis=1, keepdims=True, initial=4)
        slopes, odds = slopes + length * step, odds + length * change
        if np.vecdot(step, gradient).max() < redundancy:
            break
    slopes[:, -1] -= np.vecdot(slopes, means)
    return slopes
