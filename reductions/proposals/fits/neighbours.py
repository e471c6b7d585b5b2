"""Which columns predict which, by forward selection (orthogonal least squares) on their bits' covariance."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, vstack

from reductions.arrays import Ints, Mask
from reductions.proposals.polynomial import Singles, pieces

#: No column is added to the predictors of another once they have this many bits.
MOST_PARENTS = 24
NEAREST = 8
#: Rows times bits. A few thousand rows show the ties, and the time grows as the bits squared.
MOST_CELLS = 2**25


class Neighbours:
    """Only the columns that vary are counted. They are numbered by their place in ``groups``."""

    def __init__(self, bits: Mask, columns: Ints, redundancy: float = 1.0) -> None:
        _, self._starts, self._sizes = np.unique(columns, return_index=True, return_counts=True)
        #: The bits of each column, and the column of each bit.
        self.groups = np.split(np.arange(len(bits)), self._starts[1:])
        self.owners = np.repeat(np.arange(len(self.groups)), self._sizes)
        #: How many rows are worth one independent draw.
        self.redundancy = redundancy
        #: The squared z-score past which two columns are taken to interact. Few pairs pass it by chance.
        self.likely = max(10, 2 * float(np.log(len(self.groups))) - 1)
        bits = bits[:, : MOST_CELLS // len(bits)]
        self._count: float = bits.shape[1]
        white = bits - bits.mean(axis=1, keepdims=True, dtype=np.float32)
        for _, own in self._blocks():
            # The ridge keeps two rare values that met once from passing for a strong tie.
            spread = white[own] @ white[own].mT + np.sqrt(self._count) / 4 * np.eye(own.shape[1])
            white[own] = np.linalg.inv(np.linalg.cholesky(spread)).astype(np.float32) @ white[own]
        self._correlation = white @ white.T
        np.fill_diagonal(self._correlation, 1.001)
        self._count /= redundancy
        direct, near, order = [], [], []
        for block, own in self._blocks():
            others = np.arange(len(self.groups)) != block[:, None]
            direct.append(_largest(self._select(own, others)[1], self.likely / 2, MOST_PARENTS + NEAREST))
            marginal = others * self._scores((self._correlation[own] ** 2).sum(axis=1), own.shape[1])
            near.append(_largest(marginal, self.likely / 2, NEAREST // own.shape[1] ** 2))
            order.append(block)
        rows = np.argsort(np.concatenate(order))
        halves, nearest = (csr_array(vstack(blocks))[rows] / 2 for blocks in (direct, near))
        #: For pairs of columns, the evidence that they interact given the rest, as a squared z-score.
        self.evidence = csr_array(halves + halves.T)
        #: The same for the columns most correlated with each, given nothing. A tie can hide among these.
        self.nearest = csr_array(nearest + nearest.T)

    def parents(self, ranks: Ints) -> dict[int, Ints]:
        """For each column, the bits that predict it among the columns of lower rank."""
        return {
            int(column): parents[parents >= 0]
            for block, own in self._blocks()
            for column, parents in zip(block, self._select(own, ranks < ranks[block, None])[0], strict=True)
        }

    def _blocks(self) -> Iterator[tuple[Ints, Ints]]:
        """A few columns with equally many bits, and those bits."""
        for size in np.unique(self._sizes):
            alike = np.flatnonzero(self._sizes == size)
            for part in pieces(len(alike), size * len(self.owners), 2**17):
                yield alike[part], self._starts[alike[part], None] + np.arange(size)

    def _select(self, own: Ints, allowed: Mask) -> tuple[Ints, Singles]:
        """For each of a block, its predictors' bits, padded with −1, and each column's squared z-score."""
        correlation, untaken, each = self._correlation, allowed.copy(), np.arange(len(own))
        # What the parents leave of each bit's variance, and of its covariance with the column's own bits.
        left, shared = np.full((len(own), len(correlation)), 1.001, np.float32), correlation[own]
        basis = np.empty((MOST_PARENTS + self._sizes.max(), *left.shape), np.float32).swapaxes(0, 1)
        parents = np.full(basis.shape[:2], -1)
        threshold = 2 + 2 * np.log(np.maximum(allowed.sum(axis=1), 1))
        bit, last = np.zeros((2, len(own)), int)
        for step in range(basis.shape[1]):
            # Each takes the next bit of its latest predictor, or else looks for another.
            going = bit < last
            bit += going
            if not going.all():
                scales = 1 / left[each[:, None], own]
                gains = np.einsum("bo,bon,bon->bn", scales, shared, shared) / np.maximum(left, 1e-4)
                offers = untaken * self._scores(gains, own.shape[1])
                best = offers.argmax(axis=1)
                takes = ~going & (offers[each, best] >= threshold) & (step < MOST_PARENTS)
                untaken[each[takes], best[takes]] = False
                bit[takes] = self._starts[best[takes]]
                last[takes] = bit[takes] + self._sizes[best[takes]] - 1
                going |= takes
            if not going.any():
                break
            new = correlation[bit] - (basis[each, :step, bit][:, None] @ basis[:, :step])[:, 0]
            new *= (going / np.sqrt(np.maximum(left[each, bit], 1e-4)))[:, None]
            basis[:, step], parents[going, step] = new, bit[going]
            shared -= new[each[:, None], own, None] * new[:, None]
            left -= new**2
        # A parent's gain is what would be lost without it.
        parents, basis = parents[:, :step], basis[:, :step]
        real = parents >= 0
        square = np.where(real[:, None], basis[each[:, None], :, parents].mT, np.eye(step))
        inverse = np.linalg.inv(square)
        lost = np.vecdot((inverse @ basis[each[:, None], :, own].mT) ** 2, scales[:, None])
        gains[real.nonzero()[0], parents[real]] = (lost / (inverse**2).sum(axis=2))[real]
        return parents, allowed * self._scores(gains, own.shape[1])

    def _scores(self, gains: Singles, size: int) -> Singles:
        if len(self.groups) == len(self.owners):
            return np.asarray(self._count * gains)
        # The root of a χ² is near that of its degrees of freedom, which puts all columns on one scale.
        roots = np.sqrt(self._count * np.add.reduceat(gains, self._starts, axis=1))
        return np.asarray(np.maximum(roots + 1 - np.sqrt(size * self._sizes), 0) ** 2, np.float32)


def _largest(scores: Singles, least: float, most: int) -> csr_array:
    """In each row, at most so many of the scores that pass ``least``."""
    bar = np.partition(scores, place := max(scores.shape[1] - most - 1, 0), axis=1)[:, place, None]
    kept = np.divmod(np.flatnonzero(scores > np.maximum(bar, least)), scores.shape[1])
    return csr_array((scores[kept], kept), scores.shape)
