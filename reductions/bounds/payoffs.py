"""Bets on the mean of values in [0, 1], at a cost that does not grow with the number of values.

For a bet λ ≥ 0 and any f > 0, the payoff (f + λx)·e^(1 − f) has mean at most e^(λ·E[x]), since u ≤ e^(u − 1).
Its logarithm is concave in x and in (f, λ). So by Jensen's inequality it can only be lowered by splitting a
value between two knots in a way that keeps its mean, or by interpolating between two bets.
"""

import attrs
import numpy as np

from reductions.arrays import Floats

#: They are symmetric about 1/2, so the histogram of 1 − x is that of x reversed.
KNOTS = (1 - np.cos(np.linspace(0, np.pi, 49))) / 2
_PLACES = np.arange(len(KNOTS), dtype=float)
#: The weight of an imagined value of 0, which keeps a bet from risking everything on the values seen.
_CAUTION = 0.05


def histogram(values: Floats) -> Floats:
    """Weights on the knots, with the same count and the same sum as ``values``."""
    places = np.interp(values.ravel(), KNOTS, _PLACES)
    below = places.astype(np.intp)
    moved = np.bincount(below, places - below, len(KNOTS))
    counts = np.bincount(below, minlength=len(KNOTS)).astype(float) - moved
    counts[1:] += moved[:-1]
    return np.asarray(counts)


def ladder_for(margin: float) -> Floats:
    """Bets in units of about 1/E[x]. They are closest near 1, where a 0 would take all the wealth."""
    small = 0.5 / 1.3 ** np.arange(np.log(20 / min(margin, 0.2)) / np.log(1.3))
    return np.concatenate(([0], small[::-1], np.arange(0.6, 1.3, 0.05), 1.4 * 1.7 ** np.arange(13)))


@attrs.frozen(eq=False)
class Payoffs:
    """A ladder of bets. Each has the f that is best for some earlier values, as in empirical likelihood."""

    bets: Floats
    floors: Floats
    #: The logarithm of each bet's payoff at each knot.
    logs: Floats
    #: The mean that each bet is best against, from that of the earlier values down, and its growth there.
    rivals: Floats
    growths: Floats

    @classmethod
    def suited_to(cls, counts: Floats, ladder: Floats) -> "Payoffs":
        weights = counts / (counts.sum() + _CAUTION)
        weights[0] += _CAUTION / (counts.sum() + _CAUTION)
        mean = float(weights @ KNOTS)
        bets = ladder * (mean + 1e-9) / (weights @ KNOTS**2 + 1e-9)
        gains = bets[:, None] * KNOTS
        # The best f solves E[1/(f + λx)] = 1. Newton's method on the harmonic mean rises to it from below.
        floors = np.maximum(1 - bets * mean, weights[0])
        for _ in range(4):
            inverses = 1 / (floors[:, None] + gains)
            first = inverses @ weights
            floors = np.maximum(floors + first * (first - 1) / ((inverses * inverses) @ weights), weights[0])
        logs = np.log(floors[:, None] + gains)
        rivals = np.concatenate(([mean], (1 - floors[1:]) / bets[1:]))
        return cls(bets, floors, logs + (1 - floors[:, None]), rivals, np.maximum(logs @ weights, 0))

    def log_payoff(self, bets: Floats, counts: Floats) -> Floats:
        """For each bet, at most the log payoff of the values in ``counts``. The top rung caps a bet."""
        return np.asarray(np.interp(bets, self.bets, self.logs @ counts))
