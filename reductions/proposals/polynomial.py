"""Polynomials in spins. A bit's spin is 1 where it is set and −1 where not. A term is a product of spins."""

from collections.abc import Collection, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from reductions.arrays import Floats, Ints, Mask

#: Shaped (bits + 1, items). The last row is all 1, so that index −1 pads a term and does not change it.
Spins: TypeAlias = NDArray[np.int8]
Singles: TypeAlias = NDArray[np.float32]
#: The bits that are multiplied. The product of two terms is their symmetric difference.
Term: TypeAlias = frozenset[int]
Polynomial: TypeAlias = dict[Term, float]


def pieces(count: int, width: int, cells: int = 2**17) -> list[slice]:
    """Cuts ``count`` rows of this width into pieces of about so many cells, by default to fit a cache."""
    step = max(cells // max(width, 1), 1)
    return [slice(start, start + step) for start in range(0, count, step)]


def as_spins(bits: Mask) -> Spins:
    return np.vstack([bits.astype(np.int8) * 2 - 1, np.ones(bits.shape[1], np.int8)])


def padded(terms: Sequence[Collection[int]]) -> Ints:
    degree = max(map(len, terms), default=0)
    rows = [[*term] + [-1] * (degree - len(term)) for term in terms]
    return np.array(rows, int).reshape(len(terms), degree)


def products(spins: Spins, terms: Ints) -> Singles:
    """The value of each padded term at each item, which float32 holds exactly."""
    return np.asarray(np.multiply.reduce(spins.take(terms.T, axis=0), dtype=np.int8), np.float32)


def regress(values: Singles, target: Floats, ridge: float | Floats) -> tuple[Floats, Floats, Floats]:
    """Least squares with a free constant: slopes, their variances for each unit of noise, and residuals.

    With more terms than rows, it solves the dual problem, which has an unknown for each row.
    """
    (terms, count), target = values.shape, target - target.sum() / len(target)
    means = values @ np.full(count, 1 / count, np.float32)
    if terms == 0:
        return np.zeros(0), np.zeros(0), target
    if terms <= count:
        root = _inverse_root(values @ values.T, count * means * means[:, None], ridge)
        slopes = root.T @ (root @ (values @ target.astype(np.float32)))
        residuals = target - slopes.astype(np.float32) @ values
        return slopes, np.einsum("ij,ij->j", root, root), residuals - residuals.sum() / count
    spreads, parts = 1 / np.sqrt(np.broadcast_to(ridge, terms)), pieces(terms, count, 2**22)

    def scaled(part: slice) -> Singles:
        return np.asarray((values[part] - means[part, None]) * spreads[part, None].astype(np.float32))

    root = _inverse_root(np.asarray(sum(piece.T @ piece for piece in map(scaled, parts))), 0.0, 1.0)
    turn, white = np.asfortranarray(root, np.float32), root @ target
    slopes, settled = np.empty((2, terms))
    for part in parts:
        turned = blas.strmm(1, turn, scaled(part).T, lower=True, overwrite_b=True).T
        slopes[part], settled[part] = turned @ white.astype(np.float32), np.vecdot(turned, turned)
    return spreads * slopes, spreads**2 * np.maximum(1 - settled, 1e-6), root.T @ white


def _inverse_root(gram: Singles, less: Singles | float, ridge: float | Floats) -> Floats:
    """L⁻¹, where L·Lᵀ is the matrix with its ridge. That grows if rounding has left it short of definite."""
    for power in range(-7, 1):
        matrix = np.subtract(gram, less, dtype=float)
        matrix.flat[:: len(gram) + 1] += ridge + 10.0**power * gram.diagonal()
        root, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if not failed:
            break
    return np.asarray(lapack.dtrtri(root, lower=True, overwrite_c=True)[0])
