"""Whether a resumed sampler gives its earlier draws again, as it does under a global seed.

Two sequences replay each other if the start of one occurs anywhere in the other. How long a start must be
depends on how common its items are.

Proof of the false-alarm rate. Let all N draws be independent and from one distribution. Given how often each
item came, they are in uniformly random order. Fix a place in the other sequence, and reveal the draws in
pairs: the next of the start, then its partner. While all pairs have matched, the partner matches with
probability (unrevealed copies of the item)/(unrevealed draws). So the product of the reciprocals, set to 0 at
a mismatch, is a non-negative supermartingale, and by Ville's inequality it reaches 1/α with probability at
most α. There are N places in the two sequences together, so α = rate/N bounds them all.

A draw that repeats the one before it is given the chance 1, which only lengthens the start that must match.
So a sampler that sorts each batch is not accused on the strength of its long runs of one item.
"""

import numpy as np

from reductions.arrays import Ints


def replayed_length(old: Ints, new: Ints, false_alarm_rate: float) -> int:
    """The length of a run of keys that the two share and that chance does not explain, or 0."""
    _, codes, counts = np.unique(np.concatenate([old, new]), return_inverse=True, return_counts=True)
    old, new = codes[: len(old)], codes[len(old) :]
    for start, other in ((new, old), (old, new)):
        length = _telling_length(start[: len(other)], counts.copy(), false_alarm_rate / len(codes))
        if length and _spelt(start[:length]) in _spelt(other):
            return length
    return 0


def _telling_length(start: Ints, unrevealed: Ints, level: float) -> int:
    """The fewest pairs whose chance of all matching is at most ``level``, or 0 if there are too few."""
    chance, left = 1.0, int(unrevealed.sum())
    for length, code in enumerate(start, 1):
        if unrevealed[code] < 2:
            break
        if length == 1 or code != start[length - 2]:
            chance *= (unrevealed[code] - 1) / (left - 1)
        if chance <= level:
            return length
        unrevealed[code] -= 2
        left -= 2
    return 0


def _spelt(codes: Ints) -> bytes:
    """Bytes, whose search takes linear time. A −1 before each code keeps matches aligned."""
    return np.column_stack([np.full(len(codes), -1), codes]).astype("<i8").tobytes()
