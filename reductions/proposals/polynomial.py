"""Polynomials in spins. A bit's spin is 1 where it is set and −1 where not. A term is a product of spins."""

from collections.abc import Collection, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, lapack

from reductions.arrays import Floats, Ints, Mask

#: Shaped (bits + 1, items). The last row is all 1, so that index −1 pads a term and does not change it.
Spins: TypeAlias = NDArray[np.int8]
#: The bits that are multiplied. The product of two terms is their symmetric difference.
Term: TypeAlias = frozenset[int]
Polynomial: TypeAlias = dict[Term, float]


def as_spins(bits: Mask) -> Spins:
    return np.vstack([bits.astype(np.int8) * 2 - 1, np.ones(bits.shape[1], np.int8)])


def padded(terms: Sequence[Collection[int]]) -> Ints:
    degree = max(map(len, terms), default=0)
    return np.array([[*term] + [-1] * (degree - len(term)) for term in terms], int).reshape(
        len(terms), degree
    )


def products(spins: Spins, terms: Ints) -> NDArray[np.float32]:
    """The value of each padded term at each item, which float32 holds exactly."""
    return np.asarray(spins[terms].prod(axis=1, dtype=np.int8), np.float32)


def regress(
    values: NDArray[np.float32], target: Floats, ridge: float | Floats
) -> tuple[Floats, Floats, Floats]:
    """Least squares with a free constant: slopes, their variances for each unit of noise, and residuals."""
    sums, target = values.sum(axis=1).astype(float), target - target.mean()
    if len(sums) == 0:
        return sums, sums, target
    # Sums of ±1 are exact in float32, so the matrix is positive definite however alike the terms are.
    gram = values @ values.T - np.outer(sums, sums / len(target))
    gram.flat[:: len(gram) + 1] += ridge
    root, _ = lapack.dtrtri(
        cholesky(gram.T, lower=True, overwrite_a=True, check_finite=False), lower=True, overwrite_c=True
    )
    slopes = root.T @ (root @ (values @ target.astype(np.float32)))
    residuals = target - slopes.astype(np.float32) @ values
    return slopes, np.einsum("ij,ij->j", root, root), residuals - residuals.mean()
