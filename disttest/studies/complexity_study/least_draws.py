"""The fewest draws at which a tester's error is at most δ on every instance.

A stochastic approximation gives the estimate, and its constants set only how good that is. Fresh runs on each
side then give the interval, by exact binomial tests. It assumes that the error does not rise with the draws.
"""

import bisect
import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from disttest.studies.rates import ALPHA
from reductions.bounds.tails import binomial_at_most

#: One run on one instance with so many draws, which says whether the answer was wrong.
Attempt = Callable[[int], bool]

#: A tester may divide by the number of pairs.
_FEWEST = 2
#: For each end: the powers of the margin that are tried in turn, with their shares of its error.
_WIDENINGS = ((1, 1 / 2), (1.5, 1 / 4), (3, 1 / 8), (8, 1 / 8))


class Least(NamedTuple):
    """``estimate`` and ``high`` are None if no count was shown to suffice."""

    estimate: int | None
    low: int
    high: int | None


def least_draws(attempts: Sequence[Attempt], delta: float, trials: int, most: int) -> Least:
    effort, level, hardest = max(trials, 15) / 3, 0.0, attempts[-1]
    # With six errors expected, none at all is significant even at the last widening.
    runs = math.ceil(max(6, effort / _clearance(delta) ** 2) / delta)
    for attempt in reversed(attempts):
        if (own := _level(attempt, delta, 3 * runs, max(_FEWEST, level / 2), most)) > level:
            level, hardest = own, attempt
        if level >= most:
            break
    margin = 1 + 1.1 / math.sqrt(effort)
    lows = ((int(level / margin**power), share) for power, share in _WIDENINGS)
    highs = ((min(most, math.ceil(level * margin**power)), share) for power, share in _WIDENINGS)
    shows = partial(_shows, delta=delta, runs=runs)
    too_few = (
        draws for draws, share in lows if draws >= _FEWEST and shows(hardest, draws, share, often=True)
    )
    low = next(too_few, 0) + 1
    for draws, share in highs:
        # It suffices only if every test says so, so they need not share the error.
        if level < most and all(shows(one, draws, share, often=False) for one in reversed(attempts)):
            return Least(max(low, math.ceil(level)), low, draws)
    return Least(None, low, None)


def _level(attempt: Attempt, delta: float, steps: int, floor: float, most: int) -> float:
    """Where the error is δ: by doubling, and then by Robbins and Monro's steps on ln draws."""
    level, block = floor, math.ceil(max(1 / delta, 12 / _clearance(delta) ** 2))
    while level < most and _errs(attempt, round(level), block, int(block * delta) + 1):
        level *= 2
    # Doubling overshoots. An error that falls exponentially with the draws has about twice this slope.
    level = max(floor, level / 1.2) if level < most else most
    slope = delta * (1 - delta) * math.log(1 / delta) / 2
    for step in range(steps):
        if level >= most:
            break
        change = (attempt(round(level)) - delta) / slope / (step + block * 1.5)
        level = min(max(floor, level * math.exp(min(change, 1))), most)
    return level


def _clearance(delta: float) -> float:
    """The nearer δ is to the error of a coin, the more runs it takes to tell the two apart."""
    return max(1 - 2 * delta, 1 / 4)


def _errs(attempt: Attempt, draws: int, runs: int, errors: int) -> bool:
    """Whether there are so many errors in so many runs. It stops once there are."""
    return errors in itertools.accumulate(int(attempt(draws)) for _ in range(runs))


def _shows(attempt: Attempt, draws: int, share: float, *, often: bool, delta: float, runs: int) -> bool:
    """Whether the error is measurably above δ, or else below it."""
    chance = share * ALPHA / 2

    def is_enough(errors: int) -> bool:
        if often:
            return binomial_at_most(runs - errors, runs, 1 - delta) <= chance
        return binomial_at_most(errors, runs, delta) > chance

    errors = bisect.bisect_left(range(runs + 1), True, key=is_enough)
    return (errors == 0 or _errs(attempt, draws, runs, errors)) == often
