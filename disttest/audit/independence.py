"""Independent draws are exchangeable, whatever their law: neighbours are no more alike than strangers.

Take two pairs of draws (a, b) and (c, d), each a given lag apart. Swapping b and d changes nothing in
law, so like(a, b) + like(c, d) − like(a, d) − like(c, b) is as often positive as negative, independently
for disjoint sets of four. That is an exact sign test, and it does not assume proportionality.
"""

from collections.abc import Callable, Iterator

import numpy as np

from disttest.results import Finding
from disttest.testers.outcomes import Verdict
from reductions.arrays import Ints
from reductions.bounds.tails import binomial_at_most
from reductions.sources.batch import Batch

_LAGS = (1, 2, 3, 4, 8, 16, 64)
Likeness = Callable[[Ints, Ints], Ints]


def order_is_lost(draws: Batch) -> bool:
    """Whether the draws look sorted: by weight, or with every item's repeats together."""
    steps = np.diff(draws.log_weights)
    by_weight = bool(steps.any()) and ((steps >= 0).all() or (steps <= 0).all())
    runs = 1 + int((np.diff(draws.keys) != 0).sum())
    return bool(by_weight or (runs < len(draws) and runs == len(np.unique(draws.keys))))


def judge_independence(
    draws: Batch, delta: float, rng: np.random.Generator, *, recorded: bool, call_size: int | None = None
) -> Finding:
    """``call_size`` adds that lag, at which a sampler that restarts its seed repeats itself."""
    if recorded and order_is_lost(draws):
        detail = "the log is sorted or grouped, so its order was lost and independence cannot be judged"
        return Finding(Verdict.INCONCLUSIVE, None, detail)

    ranks = np.unique(draws.log_weights, return_inverse=True)[1]
    measures: dict[str, Likeness] = {
        "are the same item": lambda a, b: (draws.keys[a] == draws.keys[b]).astype(np.int64),
        "have like weights": lambda a, b: -np.abs(ranks[a] - ranks[b]),
    }
    lags = sorted({*_LAGS, call_size or 1})
    tests = [
        (*_sign_test(likeness, firsts, lag), f"draws {lag:,} apart {name}")
        for lag, firsts in _pairings(len(draws), lags, rng)
        for name, likeness in measures.items()
    ]
    least = min((test[0] for test in tests), default=1.0)
    p_value = min(1.0, least * max(len(tests), 1))
    if p_value <= delta:
        _, too_often, what = next(test for test in tests if test[0] == least)
        return Finding(Verdict.REJECT, p_value, f"{what} too {'often' if too_often else 'seldom'}")
    # A sampler that repeats every draw gives one sign for every four draws.
    if 2 * max(len(tests), 1) * 0.5 ** (len(draws) // 4) > delta:
        return Finding(Verdict.INCONCLUSIVE, p_value, "there are too few draws to judge")
    return Finding(Verdict.ACCEPT, p_value, "neighbouring draws are no more alike than distant ones")


def _pairings(count: int, lags: list[int], rng: np.random.Generator) -> Iterator[tuple[int, Ints]]:
    """For each lag, the two ways to cut the run into disjoint pairs: their first positions, shuffled."""
    for lag in lags:
        positions = np.arange(max(count - lag, 0))
        for phase in (0, 1):
            firsts = rng.permutation(positions[positions // lag % 2 == phase])
            if len(firsts) > 1:
                yield lag, firsts


def _sign_test(likeness: Likeness, firsts: Ints, lag: int) -> tuple[float, bool]:
    """The two-sided p-value, and whether neighbours are the more alike."""
    half = len(firsts) // 2
    a, c = firsts[:half], firsts[half : 2 * half]
    b, d = a + lag, c + lag
    difference = likeness(a, b) + likeness(c, d) - likeness(a, d) - likeness(c, b)
    above, below = int((difference > 0).sum()), int((difference < 0).sum())
    return min(1.0, 2 * binomial_at_most(min(above, below), above + below, 0.5)), above > below
