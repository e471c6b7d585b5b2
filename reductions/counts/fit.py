"""Tests of fit that are valid at any count and any level: against a known law, and between two samples.

Each takes the best of three statistics: chi-square's, the worst single cell's, and the gap between
distribution functions. They are calibrated together by simulation, and by tail bounds beyond its reach.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import attrs
import numpy as np
from scipy import special

from reductions.arrays import Floats, Ints, log_sum
from reductions.bounds.tails import binomial_at_most
from reductions.counts.law import MOST_CELLS, Counts, Law, despite_rounding, log_rising

# These bear on power and time, and not on the false-alarm rate.
#: The shares of chi-square, the worst cell and the gap.
_WEIGHTS = np.array([8.0, 1.0, 2.0])
#: The simulated samples: the most, those wanted however long each is, and the fewest worth making.
_MOST, _WANTED, _FEWEST = 20_000, 1000, 50
#: The counts in all of them: as many as take no time, the most, and the most at once.
_QUICK, _SLOW, _AT_ONCE = 2**18, 12 * 2**20, 2**17
#: The counts in a first stage. A p-value above the second from those is not made more exact.
_FIRST, _UNREMARKABLE = 2**13, 0.3
#: The evidence, in nats, that each bet on a Pólya urn is sized for, and the sizes to choose from.
_AIMS, _SPREADS = np.array([4.0, 8, 16, 32, 64]), np.geomspace(1e-12, 1e3, 300)
#: The cells whose exact tails are worked out, and the least share of the items that were not listed.
_SUSPECTS, _LUMP_SHARE = 8, 1 / 50


class Fit(NamedTuple):
    p_value: float
    #: The cells that are farthest out, worst first, and a p-value for each that allows for all the cells.
    suspects: Ints
    suspicions: Floats
    #: The cells below this one are the range that is farthest out, and its own p-value.
    cut: int
    cut_p_value: float


def fit_to_law(seen: Counts, rng: np.random.Generator | None) -> Fit:
    """For draws that the law allows. With no ``rng`` there is no simulation, and only the bounds serve."""
    law, draws = seen.law, seen.draws
    if law.lumped:
        return _with_lump(seen, rng)
    suspects, suspicions = _worst_cells(seen)
    gap, cut = seen.largest_gap() if law.ordered else (0.0, 0)
    # Dvoretzky, Kiefer and Wolfowitz's inequality, with Massart's constant.
    of_gap = 2 * math.exp(-2 * gap**2 / draws) if law.ordered else math.inf

    dense = law.size <= 4 * draws

    def simulate(count: int, rng: np.random.Generator) -> Floats:
        if not dense:
            return _statistics(law, *_sparse_draws(law, draws, count, rng), draws, dense=False)
        p = law.p[law.levels(cells := np.arange(law.starts[-1]))]
        return _statistics(law, cells, rng.multinomial(draws, p / p.sum(), count), draws, dense=True)

    def observed() -> Floats:
        cells = np.arange(law.starts[-1]) if dense else seen.cells
        counts = np.bincount(seen.cells, seen.counts, len(cells)).astype(np.int64) if dense else seen.counts
        return _statistics(law, cells, counts[None], draws, dense=dense)

    bounds = np.array([_urn_p_value(seen), suspicions[0], of_gap])
    p_value = _calibrated(bounds, observed, simulate, law.size if dense else draws, rng)
    return Fit(despite_rounding(p_value, draws, law.rounding), suspects, suspicions, cut, of_gap)


def _with_lump(seen: Counts, rng: np.random.Generator | None) -> Fit:
    """The lump's probability is 1 less the others', so it is known only roughly, and is tested apart."""
    law, listed = seen.law, seen.cells < seen.law.starts[-2]
    count, error = int(seen.counts[~listed].sum()), law.rounding + 1e-12
    share = min(max(law.rest, _LUMP_SHARE), 1 / 2)
    least, most = max(law.rest - error, 0), min(law.rest + error, 1)
    of_lump = min(1.0, _binomial_p_value(count, seen.draws, least, most) / share)
    found = Fit(1.0, np.empty(0, np.int64), np.empty(0), 0, math.inf)
    if listed.any():
        inner = attrs.evolve(law, p=law.p[:-1] / law.below[-2], sizes=law.sizes[:-1], lumped=False)
        found = fit_to_law(Counts(inner, seen.cells[listed], seen.counts[listed]), rng)
    at = np.searchsorted(found.suspicions, of_lump, "right")
    return found._replace(
        p_value=min(found.p_value / (1 - share), of_lump),
        suspects=np.insert(found.suspects, at, law.starts[-2]),
        suspicions=np.insert(found.suspicions, at, of_lump),
    )


def _binomial_p_value(count: int, draws: int, least: float, most: float) -> float:
    """Two-sided and exact, for a chance between these two."""
    above = float(special.betainc(count, draws - count + 1, most)) if count else 1.0
    return 2 * max(min(binomial_at_most(count, draws, least), above), 1e-300)


def _calibrated(
    bounds: Floats,
    observed: Callable[[], Floats],
    simulate: Callable[[int, np.random.Generator], Floats],
    length: float,
    rng: np.random.Generator | None,
) -> float:
    """One p-value from a bound for each statistic, or ∞ where it is not used, and from their joint ranks."""
    weights = _WEIGHTS[used := bounds < math.inf]
    bound = float(np.clip((bounds[used] / weights).min() * weights.sum(), 1e-300, 1))
    count = int(min(_MOST, max(_QUICK / length, min(_WANTED, _SLOW / length))))
    if rng is None or count < _FEWEST or bound < 1 / (count + 1):
        return bound
    step, rows = max(1, int(_AT_ONCE // length)), [observed()]
    for goal in sorted({min(count, max(_FEWEST, int(_FIRST / length))), count}):
        rows += [simulate(min(step, goal - done), rng) for done in range(sum(map(len, rows)) - 1, goal, step)]
        # Rounded, so that equal statistics tie however they were summed.
        values = -np.round(np.vstack(rows), 6)[:, used]
        ranks = np.array([np.searchsorted(np.sort(column), column, "right") for column in values.T])
        least = (ranks.T / weights).min(axis=1)
        # The second term pays for the bound's own chance to reject.
        if (p_value := float(np.mean(least <= least[0])) + 1 / (count + 1)) > _UNREMARKABLE:
            break
    return min(p_value, 1.0)


def _statistics(law: Law, cells: Ints, counts: Ints, draws: int, *, dense: bool) -> Floats:
    """For each row of counts. Unless it is ``dense``, a row lists the cells drawn, and zeros are padding."""
    means = draws * (p := law.p[law.levels(cells)])
    # Chi-square less a constant. Adding 1 to the divisor keeps the rarest cells from drowning the others.
    squares = (counts * (counts - 1 - 2 * means) / (means + 1)).sum(axis=1)
    worst = (_deviances(counts, p, draws) * (dense or counts > 0)).max(axis=1)
    gaps = worst
    if law.ordered:
        gaps = _anderson_darling(counts, law.before(cells) + p / 2, counts / draws, draws)
    return np.column_stack((squares, worst, gaps))


def _anderson_darling(counts: Ints, middles: Floats, masses: Floats, draws: int) -> Floats:
    """The mean square of the standardised gap between distribution functions, at the middle of each cell."""
    gaps = np.cumsum(counts, axis=1) - counts / 2 - draws * middles
    return np.asarray((gaps**2 * masses / (draws * middles * (1 - middles) + 1)).sum(axis=1))


def _deviances(counts: Ints, p: Floats, draws: int) -> Floats:
    means = draws * p
    logs = np.log(np.maximum(counts, 1)) - np.log(means)
    return np.asarray((counts * logs - counts + means) / np.maximum(1 - p, 1 / draws))


def _sparse_draws(law: Law, draws: int, count: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Rows of sorted cells, where the last of each run of one cell has the run's length as its count."""
    levels = np.zeros(1, np.int64)
    if len(law.p) > 1:
        masses = np.sort(rng.random((count, draws))) * law.below[-1]
        levels = np.searchsorted(law.below[1:-1], masses, "right")
    sizes = np.minimum(law.sizes[levels], MOST_CELLS).astype(np.int64)
    cells = law.starts[levels] + rng.integers(sizes if sizes.size > 1 else sizes.item(), size=(count, draws))
    cells.sort()
    last = np.diff(cells, append=-1) != 0
    ends = np.maximum.accumulate(last * np.arange(1, draws + 1), axis=1)
    return cells, np.diff(ends, prepend=0)


def _worst_cells(seen: Counts) -> tuple[Ints, Floats]:
    """Exact binomial tails. A cell's share of the level is the mean of its probability and 1/n."""
    law, draws = seen.law, seen.draws

    def likeliest(cells: Ints, counts: Ints) -> tuple[Ints, Ints]:
        scores = _deviances(counts, p := law.p[law.levels(cells)], draws) + np.log(p + 1 / law.size)
        at = np.argpartition(-scores, min(_SUSPECTS, len(scores) - 1))[:_SUSPECTS]
        return cells[at], counts[at]

    parts = [likeliest(part.cells, part.counts) for _, part in seen.parts()]
    filled = np.diff(ends := np.searchsorted(seen.cells, law.starts))
    unseen = np.flatnonzero(filled < law.sizes)
    for level in unseen[np.argsort(-law.p[unseen], kind="stable")[: _SUSPECTS // 2]]:
        # The level's cells that came are sorted, so the first that is out of place shows one that did not.
        own = seen.cells[ends[level] : ends[level + 1]] - law.starts[level]
        first = law.starts[level] + np.count_nonzero(own == np.arange(len(own)))
        parts.append((np.array([first]), np.zeros(1, np.int64)))
    cells, counts = likeliest(*map(np.concatenate, zip(*parts, strict=True)))
    shares = ((p := law.p[law.levels(cells)]) + 1 / law.size) / 2
    tails = [_binomial_p_value(int(count), draws, one, one) for count, one in zip(counts, p, strict=True)]
    order = np.lexsort((-_deviances(counts, p, draws), p_values := tails / shares))
    return cells[order], np.minimum(p_values[order], 1)


def _spreads(cells: Floats | float) -> Floats:
    """For each aim, the spread at which the urn's bet is Chernoff's bound for chi-square on so many cells."""
    evidence = (_SPREADS - np.log1p(_SPREADS)) * cells / 2
    return np.asarray(_SPREADS[np.abs(np.log(evidence[:, None] / _AIMS)).argmin(axis=0)])


def _urn_p_value(seen: Counts) -> float:
    """The likelihood ratio of Pólya's urn to the law has mean 1, so Markov's inequality bounds it."""
    classes, draws = seen.law.classes, seen.draws
    p, counts = seen.law.p[seen.levels[repeated := seen.counts > 1]], seen.counts[repeated]
    cells = 1 + np.minimum(np.outer(4 * draws / _SPREADS, classes.least), 1) @ classes.sizes
    logs = [log_rising(urn * p, counts).sum() - log_rising(urn, draws)[0] for urn in draws / _spreads(cells)]
    return math.exp(-max(log_sum(np.array(logs)) - math.log(len(logs)), 0))


def too_few_repeats(size: float, draws: int, distinct: int) -> float:
    """A p-value against any law on ``size`` items. The uniform one gives the fewest repeats of them all.

    It is Chernoff's bound for a Poisson number of draws, which is at most ``draws`` half of the time.
    """
    tilts, mean = np.geomspace(1e-6, 30, 200), draws / size
    twice = np.exp(tilts + mean * np.expm1(-tilts)) * special.gammainc(2, mean * np.exp(-tilts))
    if mean < 1:
        logs = np.log1p(twice - special.gammainc(2, mean))
    else:
        logs = np.log(twice + special.gammaincc(2, mean))
    return math.exp(min(float((tilts * (draws - distinct) + size * logs).min()) + math.log(2), 0))


def fit_between(counts: Ints, rng: np.random.Generator | None, *, ordered: bool) -> Fit:
    """A permutation test of two rows of counts. Each cell must have some."""
    pooled, (first, second) = counts.sum(axis=0), counts.sum(axis=1).tolist()
    share, draws = first / (first + second), first + second
    means = share * pooled

    def statistics(rows: Ints) -> Floats:
        squares = (rows - means) ** 2 / pooled
        worst = squares / np.maximum(1 - pooled / draws, 1 / draws)
        gaps = _anderson_darling(rows, (np.cumsum(pooled) - pooled / 2) / draws, pooled / draws, first)
        return np.column_stack((squares.sum(axis=1), worst.max(axis=1), gaps))

    def simulate(count: int, rng: np.random.Generator) -> Floats:
        method: Literal["count", "marginals"] = "count" if draws < 8 * len(pooled) else "marginals"
        return statistics(rng.multivariate_hypergeometric(pooled, first, count, method))

    # Hoeffding's bound for each cell and Serfling's for each range, which hold without replacement.
    divergences = special.rel_entr(counts[0], means) + special.rel_entr(counts[1], pooled - means)
    logs = np.log(4 / (pooled / draws + 1 / len(pooled))) - divergences
    suspects = np.argsort(logs, kind="stable")[:_SUSPECTS]
    gaps = np.abs(np.cumsum(counts[0] - means))
    exponent = 2 * gaps.max() ** 2 * draws / (first * second + min(first, second))
    of_gap = 2 * len(pooled) * math.exp(-exponent) if ordered else math.inf

    # Were each draw given to a sample by a coin, these would have mean 1. The samples' sizes are given.
    ours, theirs = counts[:, pooled > 1]
    ratios = []
    for spread in _spreads(len(ours) + 1):
        urn = (ours + theirs) / spread
        apart = log_rising(urn * share, ours) + log_rising(urn - urn * share, theirs)
        ratios.append((apart - log_rising(urn, ours + theirs)).sum())
    wealth = log_sum(np.array(ratios)) - math.log(len(ratios))
    # The coin gives them with a chance of at least this, by Stirling's formula.
    wealth -= math.log(8 * first * second / draws) / 2

    suspicions = np.exp(np.minimum(logs[suspects], 0))
    bounds = np.array([math.exp(-max(wealth, 0)), suspicions[0], of_gap])
    p_value = _calibrated(bounds, lambda: statistics(counts[:1]), simulate, len(pooled), rng)
    return Fit(p_value, suspects, suspicions, int(gaps.argmax()) + 1, of_gap)
