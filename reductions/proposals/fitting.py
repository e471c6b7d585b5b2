"""Fit a network to rows of bits. Every constant here affects cost only."""

import numpy as np
from scipy.special import expit

from reductions.arrays import Floats, Ints, Mask
from reductions.proposals.network import Network, Node

MOST_PARENTS = 24


def fit_network(bits: Mask, columns: Ints) -> Network:
    count = bits.shape[1]
    centred = bits - bits.mean(axis=1, keepdims=True, dtype=np.float32)
    covariance = (centred @ centred.T + np.eye(len(bits))) / count
    nodes = []
    for bit in range(len(bits)):
        first = int(np.searchsorted(columns, columns[bit]))
        rivals = np.arange(first, bit)
        parents = _choose(covariance, bit, first, count)
        free = ~bits[rivals].any(axis=0)
        fitted = _logistic(centred[parents][:, free], bits[bit, free])
        bias = fitted[-1] - fitted[:-1] @ bits[parents].mean(axis=1)
        nodes.append(Node(bit, rivals, parents, fitted[:-1], bias))
    return Network(nodes)


def _choose(covariance: Floats, bit: int, first: int, count: int) -> Ints:
    """Forward selection among the bits before ``first``, by least squares."""
    shared, own, left = (
        covariance[bit, :first].copy(),
        covariance.diagonal()[:first].copy(),
        covariance[bit, bit],
    )
    basis, chosen = np.zeros((MOST_PARENTS, first)), []
    for step in range(min(MOST_PARENTS, first)):
        gains = shared**2 / np.maximum(own, 1e-9)
        best = int(gains.argmax())
        if count * gains[best] < left * (2 + 2 * np.log(first)):
            break
        basis[step] = (covariance[best, :first] - basis[:step, best] @ basis[:step]) / np.sqrt(own[best])
        shared -= basis[step] * shared[best] / np.sqrt(own[best])
        own -= basis[step] ** 2
        left -= gains[best]
        chosen.append(best)
    return np.array(chosen, np.int64)


def _logistic(inputs: Floats, outcomes: Mask) -> Floats:
    """The slopes and then the intercept, by Newton's method with a ridge."""
    design = np.vstack([inputs, np.ones(len(outcomes))])
    fitted = np.zeros(len(design))
    for _ in range(8):
        chances = expit(fitted @ design)
        curvature = (design * (chances * (1 - chances))) @ design.T + 0.2 * np.eye(len(design))
        step = np.linalg.solve(curvature, design @ (outcomes - chances) - 0.2 * fitted)
        fitted += step
        if step @ curvature @ step < 1:
            break
    return fitted
