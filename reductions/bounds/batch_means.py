"""The error of a sum along Markov chains, from its spread between long parts of them. Asymptotic only."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from reductions.arrays import Floats, Ints, Mask

#: More chains than this are pooled into as many groups, which are still independent.
MAX_GROUPS = 64
#: The chains are cut into at least so many batches, each of so many blocks.
_BATCHES, _BLOCKS = 32, 4
#: Batches stand for independent runs only if one block is less correlated than this with the next.
_MOST_CORRELATION = 0.3
#: The parts that give an effective size.
_PARTS = 8


def times_in(chains: Ints) -> Ints:
    """For each draw, how many of its chain came before it."""
    order, lengths, times = np.argsort(chains, kind="stable"), np.bincount(chains), np.empty_like(chains)
    times[order] = np.arange(len(chains)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
    return times


class Spread(NamedTuple):
    """Of each of some sums. With no degrees of freedom, nothing is known of it."""

    variances: Floats
    freedom: Ints
    #: The share by which the variance would grow if the sum were greater by one.
    slopes: Floats

    def at(self, gaps: Floats) -> Floats:
        """The variances of sums that are greater by ``gaps``, where that makes them larger.

        Chains that happen to miss a law's long tail are off in their mean and too steady as well. So a test
        must take the variance that goes with the mean it supposes, as the score test of a count does.
        """
        return np.asarray(self.variances * (1 + np.maximum(gaps * self.slopes, 0)))


class Batches:
    """Each chain is cut into batches, as many as its length calls for, and each batch into blocks."""

    def __init__(self, chains: Ints, *, ordered: bool) -> None:
        self.chains = chains = np.unique(chains % MAX_GROUPS, return_inverse=True)[1]
        lengths = np.bincount(chains)
        each = _BLOCKS * -(-_BATCHES * lengths // len(chains))
        #: The block of each draw, and the number of blocks.
        self.blocks = (np.cumsum(each) - each)[chains] + times_in(chains) * each[chains] // lengths[chains]
        self.count, self._owners = int(each.sum()), np.repeat(np.arange(len(each)), each)
        self._shares = np.bincount(self.blocks, minlength=self.count) / len(chains)
        self._cuttable = ordered and len(chains) >= self.count

    @property
    def replicates(self) -> Ints:
        """The chain of each draw, or its batch if there is only one chain."""
        return self.chains if self.chains.any() else self.blocks // _BLOCKS

    def most_stays(self, values: Ints) -> int:
        """The most runs of one value that the chains hold in any order. Each is at best one observation."""
        lengths, commonest = np.bincount(self.chains), np.zeros(self.chains.max() + 1, np.int64)
        pairs, counts = np.unique(values * len(lengths) + self.chains, return_counts=True)
        np.maximum.at(commonest, pairs % len(lengths), counts)
        return int(np.minimum(lengths, 2 * (lengths - commonest) + 1).sum())

    def sums(self, values: Floats) -> Floats:
        """From a row for each draw to a row for each block."""
        return sums_by(self.blocks, values, self.count)

    def are_brief(self, sums: Floats, *, together: bool = False) -> Mask:
        """For each column of the blocks' sums, whether the chains forget it well within a batch."""
        gaps = self._gaps(sums)
        lagged, squares = self._lagged(gaps), _MOST_CORRELATION * (gaps**2).sum(axis=0)
        return np.asarray(self._cuttable & (lagged.sum() < squares.sum() if together else lagged <= squares))

    def spread(self, sums: Floats, brief: Mask) -> Spread:
        """The larger of that between chains and, where they are ``brief``, that between batches."""
        gaps = self._gaps(sums)
        by_chain, few = self._between(self._owners, gaps)
        by_batch, many = self._between(np.arange(self.count) // _BLOCKS, gaps)
        slopes = (gaps * gaps * gaps).sum(axis=0) / np.maximum((gaps**2).sum(axis=0) ** 2, 1e-300)
        return Spread(np.maximum(by_chain, by_batch * brief), np.where(brief, many, few), slopes)

    def _gaps(self, sums: Floats) -> Floats:
        return np.asarray(sums - np.outer(self._shares, sums.sum(axis=0)))

    def _lagged(self, gaps: Floats) -> Floats:
        return np.asarray((np.diff(self._owners) == 0) @ (gaps[1:] * gaps[:-1]))

    def _between(self, parts: Ints, gaps: Floats) -> tuple[Floats, int]:
        """A long part pulls the mean to itself, and leaves fewer degrees of freedom (Satterthwaite)."""
        shares = np.bincount(parts, self._shares)
        variances = 1 / np.maximum(1 - shares, 1e-12) @ sums_by(parts, gaps, len(shares)) ** 2
        return variances, max(round(1 / float(shares @ shares)) - 1, int(len(shares) > 1))


def sums_by(labels: Ints, rows: Floats, count: int, factors: Floats | None = None) -> Floats:
    """For each label, the sum of the rows that have it, each times its factor."""
    factors, places = np.ones(len(labels)) if factors is None else factors, np.arange(len(labels) + 1)
    return np.asarray(sparse.csc_array((factors, labels, places), (count, len(labels))) @ rows)


def t_test(gaps: Floats, variances: Floats, freedom: Ints) -> Floats:
    """Two-sided p-values, each of which allows for all that could be judged."""
    tails = special.stdtr(np.maximum(freedom, 1), -np.abs(gaps) / np.sqrt(variances + 1e-300))
    return np.where(freedom > 0, np.minimum(2 * np.count_nonzero(freedom) * tails, 1), 1)


def effective_size(columns: Floats) -> float:
    """For one chain after another, by batch means, with the variances of the columns pooled."""
    if len(columns) < _PARTS:
        return 1
    means = np.array([batch.mean(axis=0) for batch in np.array_split(columns, _PARTS)])
    between = means.var(axis=0, ddof=1).sum()
    return _PARTS * columns.var(axis=0).sum() / between if between > 1e-12 else math.inf
