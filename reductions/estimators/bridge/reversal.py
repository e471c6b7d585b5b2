"""Do forward and backward runs belong together? The test is of Crooks' relation, and needs no W.

The law of a backward run is that of a forward one, tilted by ρ/W. So Barker's rule holds for a pair of them,
with d = ln(ρ_backward/ρ_forward), and the bets are on the odds θd. Where the runs do not overlap, every d is
large and no bet gains: poor overlap is no evidence.
"""

import math

import numpy as np

from reductions.arrays import Floats
from reductions.bounds.barker import Barker
from reductions.bounds.betting import mixture_reaches

_POWERS = np.array([-1, 0, 0.25, 0.5, 0.75, 1.5, 2, 4, 16])[:, None]
#: The chance that true runs are refused.
FALSE_ALARM = 1e-6
#: The most pairs that are read, and how many must overlap before another sign is suggested.
_MOST_PAIRS, _OVERLAPPING = 2**16, 8
_SIGNS = "for work values in units of kT, give -w_F and w_R as logarithms (log=True, --log)"


def check_reversal(forward: Floats, backward: Floats, error: float) -> None:
    """The values of ln ρ must be in random order, and each may be off by ``error``."""
    if _is_refuted(gaps := _gaps(forward, backward), error):
        expected = Barker(np.abs(gaps)).swapped.sum()
        raise ValueError(
            f"the forward and backward runs contradict each other: the backward one is the lower in "
            f"{(gaps < 0).sum():,} of {len(gaps):,} pairs, where their differences imply about "
            f"{expected:,.0f}. One direction probably has the wrong sign or unit, or the two are swapped: "
            f"{_SIGNS}. Otherwise, check that the runs are independent, and that the backward ones start "
            "from exact draws of the target"
        )


def sign_hint(forward: Floats, backward: Floats, error: float) -> str:
    """For runs that do not overlap: a sentence, if they would overlap and agree under another sign."""
    for gaps in (_gaps(forward, -backward), _gaps(-forward, backward)):
        if (gaps < 0).sum() >= _OVERLAPPING and not _is_refuted(gaps, error):
            return f". They would overlap well if one direction were negated, so check the signs: {_SIGNS}"
    return ""


def _gaps(forward: Floats, backward: Floats) -> Floats:
    """A run of weight zero can only be a forward one, so its pair says nothing."""
    forward = forward[np.isfinite(forward)]
    count = min(len(forward), len(backward), _MOST_PAIRS)
    return backward[:count] - forward[:count]


def _is_refuted(gaps: Floats, error: float) -> bool:
    log_wealths = Barker(gaps).log_wealth(_POWERS * gaps, error=error)
    return bool(mixture_reaches(log_wealths, -math.log(len(_POWERS)), FALSE_ALARM))
