"""The fewest draws at which a tester's error is at most δ on every instance.

A stochastic approximation gives the estimate, and its constants set only how good that is. Fresh runs on each
side then give the interval, by exact binomial tests. It assumes that the error does not rise with the draws.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from disttest.studies.rates import ALPHA
from reductions.bounds.tails import binomial_at_most

#: One run on one instance with so many draws, which says whether the answer was wrong.
Attempt = Callable[[int], bool]

#: A tester may divide by the number of pairs.
_FEWEST = 2
#: For each end: the powers of the margin that are tried in turn, with their shares of its error.
_WIDENINGS = ((1, 1 / 2), (2, 1 / 4), (4, 1 / 8), (8, 1 / 8))


class Least(NamedTuple):
    """``estimate`` and ``high`` are None if no count was shown to suffice."""

    estimate: int | None
    low: int
    high: int | None


def least_draws(attempts: Sequence[Attempt], delta: float, trials: int, most: int) -> Least:
    # At six expected errors, none at all is significant even at the last widening.
    runs, level = math.ceil(max(trials / 3, 6) / delta), 0.0
    hardest = attempts[-1]
    for attempt in reversed(attempts):
        if (own := _level(attempt, delta, 3 * runs, max(_FEWEST, level / 2), most)) > level:
            level, hardest = own, attempt
        if level >= most:
            break
    margin = 1 + 1.25 / math.sqrt(runs * delta)
    lows = ((int(level / margin**power), share) for power, share in _WIDENINGS)
    highs = ((math.ceil(level * margin**power), share) for power, share in _WIDENINGS)
    low = next(
        (
            draws + 1
            for draws, share in lows
            if draws >= _FEWEST and _shows(hardest, draws, delta, runs, share, often=True)
        ),
        1,
    )
    for draws, share in highs:
        # It suffices only if every test says so, so they need not share the error.
        if draws <= most and all(
            _shows(one, draws, delta, runs, share, often=False) for one in attempts[::-1]
        ):
            return Least(max(low, math.ceil(level)), low, draws)
    return Least(None, low, None)


def _level(attempt: Attempt, delta: float, steps: int, floor: float, most: int) -> float:
    """Where the error is δ: by doubling, and then by Robbins and Monro's steps on ln draws."""
    level, streak = floor, 0
    while streak < 1 / delta and level < most:
        level, streak = (2 * level, 0) if attempt(round(level)) else (level, streak + 1)
    slope = delta * math.log(1 / delta) / 1.5
    for step in range(steps):
        if level >= most:
            return most
        level = max(floor, level * math.exp((attempt(round(level)) - delta) / slope / (step + 2 / delta)))
    return min(level, most)


def _shows(attempt: Attempt, draws: int, delta: float, runs: int, share: float, *, often: bool) -> bool:
    """Whether the error is measurably above δ, or else below it. It stops once the rest could not matter."""
    errors, chance = 0, share * ALPHA / 2
    for _ in range(runs):
        if attempt(draws):
            errors += 1
            if often and binomial_at_most(runs - errors, runs, 1 - delta) <= chance:
                return True
            if not often and binomial_at_most(errors, runs, delta) > chance:
                return False
    return not often
