"""Which columns predict which, by forward selection on the covariance of their bits."""

import numpy as np

from reductions.arrays import Floats, Ints, Mask

#: No column is added to the predictors of another once they have this many bits.
MOST_PARENTS = 24
#: The squared z-score past which two columns are taken to interact.
LIKELY = 10


class Neighbours:
    """Only the columns that vary are counted. They are numbered by their place in ``groups``."""

    def __init__(self, bits: Mask, columns: Ints) -> None:
        _, self._starts, self._sizes = np.unique(columns, return_index=True, return_counts=True)
        #: The bits of each column.
        self.groups = np.split(np.arange(len(bits)), self._starts[1:])
        self._count = bits.shape[1]
        white = bits - bits.mean(axis=1, keepdims=True, dtype=np.float32)
        for group in self.groups:
            own = white[group]
            # The ridge keeps two rare values that met once from passing for a strong tie.
            spread = own @ own.T + np.sqrt(self._count) / 4 * np.eye(len(own))
            white[group] = np.linalg.inv(np.linalg.cholesky(spread)) @ own
        self._correlation = white @ white.T
        np.fill_diagonal(self._correlation, 1.001)
        others = ~np.eye(len(self.groups), dtype=bool)
        scores = np.array([self.select(column, allowed)[1] for column, allowed in enumerate(others)])
        #: For each pair of columns, the evidence that they interact given the rest, as a squared z-score.
        self.evidence: Floats = (scores + scores.T) / 2

    def select(self, column: int, allowed: Mask) -> tuple[list[int], Floats]:
        """The bits of allowed columns that predict this one, and each column's squared z-score."""
        correlation, own, untaken = self._correlation, self.groups[column], allowed.copy()
        # What the parents leave of each bit's variance, and of its covariance with the column's own bits.
        left, shared = correlation.diagonal().astype(float), correlation[own].astype(float)
        basis = np.empty((MOST_PARENTS + self._sizes.max(), len(left)))
        threshold = 2 + 2 * np.log(max(allowed.sum(), 1))
        # The root of a χ² is near that of its degrees of freedom, which puts all columns on one scale.
        by_chance = np.sqrt(len(own) * self._sizes) - 1

        def scores(gains: Floats) -> Floats:
            roots = np.sqrt(self._count * np.add.reduceat(gains, self._starts))
            return np.asarray(np.maximum(roots - by_chance, 0) ** 2)

        parents: list[int] = []
        while True:
            gains = (1 / left[own]) @ shared**2 / np.maximum(left, 1e-4)
            offers = untaken * scores(gains)
            best = int(offers.argmax())
            if offers[best] < threshold or len(parents) >= MOST_PARENTS:
                break
            untaken[best] = False
            for step, bit in enumerate(self.groups[best], len(parents)):
                basis[step] = (correlation[bit] - basis[:step, bit] @ basis[:step]) / np.sqrt(left[bit])
                shared -= basis[step, own, None] * basis[step]
                left -= basis[step] ** 2
                parents.append(bit)
        # A parent's gain is what would be lost without it.
        inverse = np.linalg.inv(basis[: len(parents), parents])
        gains[parents] = (inverse @ basis[: len(parents), own]) ** 2 @ (1 / left[own]) / (inverse**2).sum(1)
        return parents, allowed * scores(gains)
