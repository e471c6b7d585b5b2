"""Bounds on the total variation distance from a known law, or between two unknown ones, from counts."""

import itertools
import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from reductions.arrays import Floats, Ints
from reductions.bounds.tails import hoeffding_margin, least
from reductions.counts.certificate import Certificate, certificate, outlook
from reductions.counts.law import Classes, Counts
from reductions.estimators.total import Interval

#: The share of δ for a bound that is kept only in case it does better than the one that was planned on.
_SPARE = 1 / 20
#: A count of draws past this is reported as ∞.
_MOST_DRAWS = 10**100


def binomial_margin(draws: float, delta: float) -> float:
    """A frequency is off by this, one way, with probability at most δ: Zubkov and Serov's inequality."""
    return max(-float(special.ndtri(delta)), 0) / math.sqrt(4 * draws) + 1 / draws


def plug_in_error(size: float, draws: float, delta: float, *, binomial: bool = True) -> float:
    """The frequencies on so many cells are farther than this from their law with probability at most δ.

    It is a union bound over all sets of cells, or else the mean with McDiarmid's inequality.
    """
    by_mean = math.sqrt((size - 1) / draws) / 2 + hoeffding_margin(draws, delta)
    if size > 64:
        return by_mean
    margin = binomial_margin if binomial else hoeffding_margin
    return min(by_mean, margin(draws, delta / max(2**size - 2, 1)))


def fewest_draws(enough: Callable[[int], bool]) -> float:
    """The least count that is ``enough``, rounded up to three figures, or ∞."""
    if not enough(_MOST_DRAWS):
        return math.inf
    return _rounded_up(least(enough))


def _rounded_up(count: float) -> int:
    unit = 10 ** max(len(str(math.ceil(count))) - 3, 0)
    return int(-(-math.ceil(count) // unit) * unit)


def plug_in(seen: Counts) -> float:
    """The distance of the frequencies from the law."""
    surplus = sum(np.maximum(part.counts - seen.draws * part.p, 0).sum() for _, part in seen.parts())
    return float(surplus + seen.forbidden) / seen.draws


def noise(classes: Classes, draws: float) -> float:
    """A bound on the mean of ``plug_in`` for right draws."""
    p, sizes = np.minimum(np.append(classes.most, classes.rest), 0.5), np.append(classes.sizes, 1)
    return float(sizes @ np.minimum(np.sqrt(p * (1 - p)) / math.sqrt(4 * draws), p))


def _cuts(classes: Classes) -> list[tuple[int, float, float]]:
    """Ways to keep the first classes and lump the others: how many, their cells, and the mass left out."""
    sizes = np.append(0, np.cumsum(classes.sizes))
    kept = np.unique(np.r_[np.geomspace(1, len(sizes), 64).astype(int) - 1, len(sizes) - 1])
    return list(zip(kept.tolist(), sizes[kept].tolist(), classes.left_out[kept].tolist(), strict=True))


def _plug_in_reach(classes: Classes, draws: int, delta: float, miss: float) -> float:
    errors = [rest + plug_in_error(size + (rest > 0), draws, miss) for _, size, rest in _cuts(classes)]
    error = min(*errors, noise(classes, draws) + hoeffding_margin(draws, miss))
    return error + binomial_margin(draws, delta) + classes.rest + 2 * classes.rounding


@lru_cache(maxsize=8)
def _plan(classes: Classes, draws: int, delta: float, miss: float) -> tuple[float, Certificate | None]:
    """The better of the two upper bounds for right draws: its reach, and the certificate if it is that."""
    plain = _plug_in_reach(classes, draws, delta, miss)
    other = certificate(classes, draws, (1 - _SPARE) * delta, miss, min(plain, 1))
    return (other.reach, other) if other and other.reach < plain else (plain, None)


def reach(classes: Classes, draws: int, delta: float, miss: float) -> float:
    """On right draws, ``upper_end`` is at most this with probability 1 − ``miss``."""
    return _plan(classes, draws, delta, miss)[0]


@lru_cache(maxsize=64)
def draws_to_certify(classes: Classes, epsilon: float, delta: float, miss: float) -> float:
    """A count whose ``reach`` is below ε, and nearly the least. It is ∞ if there is none."""
    plain = fewest_draws(lambda draws: _plug_in_reach(classes, draws, delta, miss) < epsilon)
    draws = fewest_draws(lambda draws: outlook(classes, draws, delta, miss)[0] < epsilon)
    while 1 < draws < plain and reach(classes, int(draws), delta, miss) < 0.9 * epsilon:
        draws = _rounded_up(draws / 2)
    # A reach falls at most as the square root of the draws, so these steps seldom pass the least count.
    for step in itertools.count(1):
        if draws >= plain:
            break
        if (found := reach(classes, int(draws), delta, miss)) < epsilon:
            return draws
        excess = (found - classes.rest) / (epsilon - classes.rest)
        draws = _rounded_up(draws * min((1 + step / 1000) * excess**2, 4))
    return plain


def upper_end(seen: Counts, delta: float, miss: float, rng: np.random.Generator) -> float:
    """Below the distance with probability at most δ. It is planned to be least where the draws are right."""
    planned = _plan(seen.law.classes, seen.draws, delta, miss)[1]
    plain = _plug_in_upper(seen, delta * (_SPARE if planned else 1))
    return min(plain, planned.upper(seen, rng)) if planned else plain


def _plug_in_upper(seen: Counts, delta: float) -> float:
    return min(plug_in(seen) + binomial_margin(seen.draws, delta) + seen.law.rest + seen.law.rounding, 1.0)


def _best_cut(classes: Classes, draws: int, delta: float) -> tuple[float, int, float]:
    """The error of the frequencies with what the cut leaves out, the classes kept, and that error alone."""
    errors = ((plug_in_error(size + 1, draws, delta), kept, rest) for kept, size, rest in _cuts(classes))
    return min((error + rest, kept, error) for error, kept, rest in errors)


def lower_end(seen: Counts, delta: float, rng: np.random.Generator) -> float:
    """Above the distance with probability at most δ: by the frequencies, a set held out, or a range."""
    law, draws = seen.law, seen.draws
    _, kept, error = _best_cut(law.classes, draws, (1 - 2 * _SPARE) * delta)
    # Half of the draws are held out, and the others choose a set. It always has the forbidden items.
    halves = [rng.binomial(part.counts, 0.5) for _, part in seen.parts()]
    inside = int(rng.binomial(seen.forbidden, 0.5))
    surplus, heavy, chance = 0.0, 0, 0.0
    later = inside + sum(int(held.sum()) for held in halves)
    for (_, part), held in zip(seen.parts(), halves, strict=True):
        own, p = law.class_of[part.levels] < kept, part.p
        surplus += np.maximum(part.counts[own] / draws - p[own], 0).sum()
        chosen = part.counts - held > (draws - later) * p
        heavy += part.counts[own].sum()
        inside += held[chosen].sum()
        chance += p[chosen].sum()
    ends = [surplus + max(1 - heavy / draws - law.classes.left_out[kept], 0) - error]
    if later:
        ends.append(inside / later - chance - binomial_margin(later, _SPARE * delta))
    if law.ordered:
        ends.append(seen.largest_gap()[0] / draws - hoeffding_margin(draws, _SPARE * delta / 2))
    return max(float(max(ends)) - law.rounding, 0.0)


def interval(seen: Counts, delta: float, rng: np.random.Generator) -> Interval:
    """It holds the distance with probability 1 − δ, and is never wider than ``width``."""
    classes, high = seen.law.classes, _plug_in_upper(seen, (1 - _SPARE) * delta / 2)
    plan = classes, seen.draws, _SPARE * delta / 2, delta / 2
    if other := certificate(*plan, min(_plug_in_reach(*plan) / 2, 1)):
        high = min(high, other.upper(seen, rng))
    return Interval(min(lower_end(seen, delta / 2, rng), high), high)


def width(classes: Classes, draws: int, delta: float) -> float:
    below = _best_cut(classes, draws, (1 - 2 * _SPARE) * delta / 2)[0]
    return below + binomial_margin(draws, (1 - _SPARE) * delta / 2) + classes.rest + 2 * classes.rounding


def effective_draws(first: float, second: float) -> float:
    """A difference of frequencies from two samples varies as one frequency from so many draws does."""
    return first * second / (first + second)


def interval_between(
    counts: Ints, size: int | None, deltas: tuple[float, float], rng: np.random.Generator
) -> Interval:
    """From two rows of counts, on at most ``size`` items in all. Each end fails with its own δ."""
    draws, found = effective_draws(*counts.sum(axis=1).tolist()), plug_in_between(counts)
    ends, each = [0.0], deltas[0] / (2 if size else 1)
    if size:
        ends.append(found - plug_in_error(min(size, _MOST_DRAWS), draws, each, binomial=False))
    if (held := rng.binomial(counts, 0.5)).sum(axis=1).all() and (counts - held).sum(axis=1).all():
        gap = _differences(held)[_differences(counts - held) > 0].sum()
        ends.append(float(gap) - hoeffding_margin(effective_draws(*held.sum(axis=1).tolist()), each))
    high = min(found + hoeffding_margin(draws, deltas[1]), 1.0)
    return Interval(min(max(ends), high), high)


def plug_in_between(counts: Ints) -> float:
    return float(np.abs(_differences(counts)).sum() / 2)


def noise_between(counts: Ints) -> float:
    """About the mean of ``plug_in_between`` where the two laws are one."""
    pooled, draws = counts.sum(axis=0) / counts.sum(), effective_draws(*counts.sum(axis=1).tolist())
    return float(np.sqrt(pooled * (1 - pooled) / draws).sum() / 2)


def _differences(counts: Ints) -> Floats:
    return np.asarray(counts[0] / counts[0].sum() - counts[1] / counts[1].sum())
