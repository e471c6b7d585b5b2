"""Do repeats come too soon, or too seldom, for any independent draws? Either can ruin Ŵ.

Given how often each item came, N independent draws are in a uniform order. With P ordered pairs of equal
draws, the number A of draws that echo one of the last L has E[C(A, k)] ≤ (PL)^k/k! · (N − k)!/N!, and
Markov's inequality bounds its tail. This does not assume proportionality.
"""

import math

import numpy as np

from disttest.audit.statistics.evidence import Evidence, least_of
from disttest.audit.statistics.repeats import Repeats, on_count
from disttest.results.faults import Fault

# Where repeats are rare, the early ones are too few for the sign test on neighbours.
_WINDOWS = (1, 8, 64, 512)
_SCARCITY_TILTS = -(2.0 ** np.arange(-8, 5, dtype=np.float64))
#: The test is made at the last of these lengths that the run reaches. They share its rate.
_LENGTHS = np.unique((2 ** (np.arange(12, 97) / 4)).astype(np.int64))


def judge_early_repeats(repeats: Repeats) -> Evidence:
    """``repeats`` must be in the order drawn."""
    length = int(_LENGTHS.max(where=repeats.draws >= _LENGTHS, initial=0))
    hits = repeats.hits[: np.searchsorted(repeats.times, length)]
    order = np.argsort(hits, kind="stable")
    hits, times = hits[order], repeats.times[order]
    gaps = times - np.where(np.diff(hits, prepend=-1) == 0, np.roll(times, 1), repeats.firsts[hits])
    counts = np.bincount(hits)
    pairs = float((counts * (counts + 1.0)).sum())
    found = least_of(
        [
            Evidence(
                tail(int(np.count_nonzero(gaps <= window)), pairs * window, length),
                Fault.EARLY_REPEATS,
                {"when": "at once" if window == 1 else f"within {window} draws"},
            )
            for window in _WINDOWS
        ]
    )
    return found.among(len(_LENGTHS))


def judge_scarcity(repeats: int, draws: int, max_size: int | None) -> Evidence:
    """Independent draws from any law on n items repeat at least as often as uniform ones do.

    For those, while there are at most r repeats, draw t repeats with a chance of at least (t − 1 − r)/n.
    """
    if max_size is None:
        return Evidence(1.0)
    chance = (draws - repeats) * (draws - repeats - 1) / (2 * max_size * draws)
    return Evidence(
        math.exp(-max(on_count(_SCARCITY_TILTS, repeats, draws, chance).max(), 0)), Fault.SCARCE_REPEATS
    )


def tail(early: int, chances: float, draws: int) -> float:
    """A bound on P(A ≥ ``early``), where PL is ``chances``. Each factor below 1 raises k by one."""
    if chances >= early * draws:
        return 1.0
    steps = np.arange(early, dtype=np.float64)
    return math.exp(np.minimum(np.log(chances / ((draws - steps) * (early - steps))), 0).sum())
