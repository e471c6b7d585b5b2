"""The fields and couplings that best predict each column from the others, with no use of the weights."""

import math
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from reductions.arrays import Floats, Ints, Mask
from reductions.proposals.polynomial import Singles, pieces

#: On the couplings. It is weak, so that a pair never seen comes out nearly forbidden.
RIDGE = 0.2
MOST_STEPS = 40


class Pseudolikelihood:
    """Fitted when it is made. ``owners`` has the column of each bit, and ``pairs`` the bits to couple."""

    def __init__(self, bits: Mask, owners: Ints, pairs: Ints, redundancy: float) -> None:
        self._bits, self._owners = bits, owners
        size, count = bits.shape
        first, second = pairs.T
        self._columns = csr_array((np.ones(size, np.float32), (owners, np.arange(size))))
        seen, ridge = bits.sum(axis=1), RIDGE * redundancy
        self._means = (2 * seen / count - 1).astype(np.float32)
        alone = np.log((seen + 1) / (count - self._columns @ seen + 1)[owners]) / 2
        # In these units the curvature is much the same in every direction.
        spreads = 1 - self._means**2 + 4 / count
        units = 1 / np.sqrt(count * np.r_[spreads, spreads[first] * spreads[second]] + 2)
        ends = np.r_[first, second], np.r_[second, first]

        def move(point: Floats) -> None:
            fields, self.slopes = np.split(units * point, [size])
            self._fields = (alone + fields).astype(np.float32)
            # SciPy may reorder the entries that it stores, so each slope is given with its coordinates.
            self._couplings = csr_array((np.tile(self.slopes.astype(np.float32), 2), ends), (size, size))

        def loss(point: Floats) -> tuple[float, Floats]:
            move(point)
            value, gradient = ridge * self.slopes @ self.slopes, np.r_[np.zeros(size), ridge * self.slopes]
            for part in pieces(count, min(size, 1024)):
                rows, errors, more = self._errors(part)
                value += more
                gradient += np.r_[errors.sum(axis=1), _pulls(errors, rows, pairs)]
            return value, 2 * units * gradient

        options: Any = {"maxfun": MOST_STEPS, "gtol": 0.2 * math.sqrt(redundancy)}
        move(minimize(loss, 0 * units, jac=True, method="L-BFGS-B", options=options).x)

    def fields(self, centres: Floats) -> Floats:
        """The fields, if the couplings multiply spins less these centres."""
        return np.asarray(self._fields - self._couplings @ (self._means - centres))

    def surprises(self, rows: Ints) -> Singles:
        """Each spin of these rows, less what the other columns predict of it."""
        return np.hstack([-2 * self._errors(rows[part])[1] for part in pieces(len(rows), len(self._bits))])

    def _errors(self, part: slice | Ints) -> tuple[Singles, Singles, float]:
        """For some rows: the spins less their means, each bit's chance less the bit, and the loss."""
        held = self._bits[:, part].astype(np.float32, order="C")
        rows = 2 * held - (1 + self._means[:, None])
        odds = (2 * (self._couplings @ rows + self._fields[:, None])).clip(-60, 60)
        weights, binary = np.exp(odds), self._columns.shape[0] == len(rows)
        totals = 1 + (weights if binary else self._columns @ weights)
        loss = np.log(totals).sum(axis=1).sum(dtype=float) - np.vecdot(odds, held).sum(dtype=float)
        return rows, weights / (totals if binary else totals[self._owners]) - held, float(loss)


def _pulls(errors: Singles, rows: Singles, pairs: Ints) -> Singles:
    """For each pair, the sum over rows of either's error times the other's spin."""
    first, second = pairs.T
    if len(rows) ** 2 < 100 * len(pairs):
        every = errors @ rows.T
        return np.asarray(every[first, second] + every[second, first])
    pulls = np.empty(len(pairs), np.float32)
    for part in pieces(len(pairs), rows.shape[1], 2**15):
        one, other = first[part], second[part]
        pulls[part] = np.vecdot(errors[one], rows[other]) + np.vecdot(errors[other], rows[one])
    return pulls
