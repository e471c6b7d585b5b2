"""How far the frequencies in Markov chains may be from their law, by batch means. Asymptotic only."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from reductions.arrays import Floats, Ints
from reductions.bounds.batch_means import Batches, t_test
from reductions.counts.distance import binomial_margin
from reductions.counts.law import Law

#: Cells are pooled until so many draws are expected in each pool, and into at most so many pools.
LEAST_EXPECTED, _MOST_POOLS = 200, 256
#: Those draws must also be worth so many independent ones.
_LEAST_WORTH = 50


def _pool_edges(law: Law, least: float) -> Ints:
    """The first cell of each run of cells that has at least this probability, and then the end."""
    least, edges, end = max(least, 1 / _MOST_POOLS), np.zeros(1, np.int64), law.starts[-1]
    while True:
        reached = law.before(edges[-1:]) + least
        if (edge := law.cell_at(reached)) >= end or law.before(edge) + least > 1 + 1e-9:
            return np.append(edges, end)
        edges = np.append(edges, edge)


class Frequencies(NamedTuple):
    """Of each pool, with the variance of that estimate and its degrees of freedom."""

    shares: Floats
    variances: Floats
    freedom: Ints
    #: The same variance as a test takes it, which allows for skew.
    tested: Floats
    #: How many times the variance of independent draws a typical pool has.
    dispersion: float = 1.0
    #: In how many blocks of the chains the scarcest pool came.
    visits: int = 0


class Chains:
    """Draws in order, each as its item's number."""

    def __init__(self, cells: Ints, chains: Ints, *, ordered: bool) -> None:
        self._cells, self.batches, self.draws = cells, Batches(chains, ordered=ordered), len(cells)

    def frequencies(self, pool_of: Ints, expected: Floats) -> Frequencies:
        """``pool_of`` has each item's pool. No variance is taken to be less than that of a typical pool."""
        batches, draws, width = self.batches, self.draws, len(expected)
        places = batches.blocks * width + (pools := pool_of[self._cells])
        sums = np.bincount(places, minlength=batches.count * width).reshape(-1, width) / draws
        shares = sums.sum(axis=0)
        brief = batches.are_brief(sums) & batches.are_brief(sums, together=True)
        spread = batches.spread(sums, brief & (np.count_nonzero(shares) > 1))
        # A pool that came too seldom shows too little spread, so it is given that which was expected.
        variances = spread.variances * np.maximum(expected / np.maximum(shares, 1 / draws), 1)
        independent = np.maximum(expected * (1 - expected) / draws, 1e-300)
        # Neither a pool that never came nor a chain that never left its pool shows any spread.
        typical = float(np.median((variances / independent)[shares > 0])) if width > 1 else 1.0
        dispersion = max(1.0, typical, draws * float(1 - expected @ expected) / batches.most_stays(pools))
        variances = np.maximum(variances, dispersion * independent)
        tested = np.maximum(variances, spread.at(expected - shares))
        visits = int((sums > 0).sum(axis=0).min())
        return Frequencies(shares, variances, spread.freedom, tested, dispersion, visits)

    def margin(self, delta: float) -> float:
        """The frequency of any one set of cells is off by more than this, one way, with probability δ.

        A chain's frequency for a set differs from that of all the chains by at most its distance from them.
        Chains that seldom move may agree by chance, since k observations miss a share ln(1/δ)/k that often.
        """
        replicates, draws = self.batches.replicates, self.draws
        lengths = np.bincount(replicates)
        count, shares = len(lengths), np.bincount(self._cells) / draws
        pairs, visits = np.unique(self._cells * count + replicates, return_counts=True)
        cells, chains = np.divmod(pairs, count)
        gaps = np.bincount(chains, np.maximum(visits - lengths[chains] * shares[cells], 0), count)
        error = math.sqrt(count / (count - 1) * (gaps**2).sum()) / draws
        unseen = -math.log(delta) / self.batches.most_stays(self._cells)
        return max(-float(special.stdtrit(count - 1, delta)) * error, binomial_margin(draws, delta), unseen)


def pooled(law: Law, logs: Sequence[tuple[Chains, Ints]]) -> tuple[Ints, list[Frequencies]]:
    """The edges of pools that are likely enough for the normal approximation, and each log's frequencies.

    A log comes with the cell of each of its items.
    """
    least = max(LEAST_EXPECTED / chains.draws for chains, _ in logs)
    for _ in range(2):
        expected = law.between(edges := _pool_edges(law, least))
        found = [one.frequencies(np.searchsorted(edges[1:], cells, "right"), expected) for one, cells in logs]
        worth = min(chains.draws / own.dispersion for (chains, _), own in zip(logs, found, strict=True))
        least = max(least, _LEAST_WORTH / worth)
    return edges, found


def compared(first: Frequencies, second: Frequencies, delta: float) -> tuple[Floats, float]:
    """A p-value for each pool that allows for them all, and a lower bound on the distance of the two laws."""
    if len(first.shares) == 1:
        # Both shares are 1 but for rounding, which a variance of 0 would make significant.
        return np.ones(1), 0.0
    gaps, errors = np.abs(first.shares - second.shares), np.sqrt(first.variances + second.variances + 1e-300)
    freedom = np.minimum(first.freedom, second.freedom)
    p_values = t_test(gaps, first.tested + second.tested, freedom)
    margins = np.where(freedom > 0, -special.stdtrit(freedom, delta / (2 * len(gaps))) * errors, 1)
    sure = np.maximum(gaps - margins, 0)
    above, below = first.shares > second.shares, first.shares < second.shares
    return p_values, float(max(sure[above].sum(), sure[below].sum()))
