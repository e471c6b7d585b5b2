"""Given that a draw repeats an item, it is item i with probability w(i)/M, where M is the weight seen.

No W enters. Any other guess at which item comes back, made from the past alone, is a bet: its likelihood
ratio to w(i)/M is a martingale on honest draws. Where W is known, so is the chance M/W of a repeat.
"""

import math

import numpy as np

from disttest.audit.evidence import HEAVIER, LIGHTER, Wealths
from reductions.arrays import Floats, Ints, safe_exp
from reductions.estimators.total import Interval

UNEVEN = "some items keep coming too often for their weights"
REGULAR = "items come back too seldom for their weights"
TOO_FAST = "items repeat more often than the total weight allows"
TOO_SLOW = "items repeat less often than the total weight requires"

# Any bets are valid. These are spread so that one is near the best for a fault of any strength.
_LOWER_POWERS, _HIGHER_POWERS = (-1.0, 0.4, 0.85), (1.15, 1.6)
_URN_SIZES = 4.0 ** np.arange(6)[:, None]
_FIRST_REPEAT_BONUSES = np.array([[0.25], [2.0], [100.0]])
_PACE_TILTS: Floats = 2.0 ** np.arange(-7, 7, dtype=np.float64)
#: Weights are raised to this many nats below the heaviest, so that no square underflows.
_DEPTH = 300.0


class Repeats:
    """Which item each repeat of a run was, and which had been seen by then. It reads ``most`` repeats."""

    def __init__(self, keys: Ints, log_weights: Floats, rounding: float, most: int | None = None) -> None:
        first = _first_positions(keys)
        fresh = first == np.arange(len(keys))
        times = np.flatnonzero(~fresh)[:most]
        self.draws = int(times[-1]) + 1 if len(times) == most else len(keys)
        #: The position of each distinct item's first draw, and of each repeat.
        self.firsts, self.times = np.flatnonzero(fresh[: self.draws]), times
        #: For each repeat, the item that it was and the last new item before it, as indices of ``firsts``.
        self.hits, self._latest = (
            np.searchsorted(self.firsts, first[times]),
            times - np.arange(len(times)) - 1,
        )
        self.log_weights = log_weights[self.firsts]
        self.weights = _scaled(self.log_weights)
        self._seen = self.sum_over_seen(self.weights)
        self._rounding = rounding
        #: What rounded weights could add to a log wealth: each chance may be off by e^(2·rounding).
        self.slack = 2 * rounding * len(times)
        self.log_likelihood = float(np.log(self.weights[self.hits] / self._seen).sum())

    def __len__(self) -> int:
        return len(self.times)

    def sum_over_seen(self, values: Floats) -> Floats:
        """For each repeat, the sum of a value of each item seen before it."""
        return np.cumsum(values)[self._latest]

    def log_chances(self, log_scores: Floats) -> Floats:
        """The log chance of each repeat's item, if items came in proportion to e^score."""
        scores = _scaled(log_scores)
        return np.log(scores[self.hits] / self.sum_over_seen(scores))

    def on_powers(self) -> Wealths:
        """Bets that the draws follow another power of the weights. Equal weights leave the stake as it is."""
        flat = len(self) == 0 or self.weights.min() == 1

        def wealth(power: float) -> float:
            return float(self.log_chances(power * self.log_weights).sum()) - self.log_likelihood - self.slack

        return {
            fault: np.array([0.0 if flat else wealth(power) for power in powers])
            for fault, powers in ((LIGHTER, _LOWER_POWERS), (HEAVIER, _HIGHER_POWERS))
        }

    def on_counts(self) -> Wealths:
        """Bets that an item which has come back will do so again, as from Pólya's urn, or will not."""
        before, weights = _earlier_equals(self.hits), self.weights[self.hits]
        # The urn holds the repeats so far, and a multiple of the effective number of items, spread by weight.
        urns = _URN_SIZES * (self._seen**2 / self.sum_over_seen(self.weights**2))
        uneven = (urns + before * self._seen / weights) / (urns + np.arange(len(self)))
        leaving = np.where(before == 0, weights, 0)
        once = np.maximum(1 - (np.cumsum(leaving) - leaving) / self._seen, 0)
        regular = (1 + _FIRST_REPEAT_BONUSES * (before == 0)) / (1 + _FIRST_REPEAT_BONUSES * once)
        return {UNEVEN: np.log(uneven).sum(1) - self.slack, REGULAR: np.log(regular).sum(1) - self.slack}

    def on_pace(self, log_total: Interval) -> Wealths:
        """Bets on the number of repeats, each at the end of the interval for W that it gains least from.

        With μ = M/W, the product of e^(θ·repeat)/(1 + μ(e^θ − 1)) is a martingale. By Jensen's inequality,
        putting the mean of the μ in place of each only lowers it.
        """
        exposure = float((self.weights * (self.draws - 1 - self.firsts)).sum()) / self.draws
        log_seen = math.log(exposure) + float(self.log_weights.max()) if exposure else -math.inf

        def wealths(tilts: Floats, log_chance: float) -> Floats:
            chance = 1.0 if math.isnan(log_chance) else min(safe_exp(log_chance), 1.0)
            return np.asarray(tilts * len(self) - self.draws * np.log(1 - chance + chance * np.exp(tilts)))

        return {
            TOO_FAST: wealths(_PACE_TILTS, log_seen + self._rounding - log_total.low),
            TOO_SLOW: wealths(-_PACE_TILTS, log_seen - self._rounding - log_total.high),
        }


def _scaled(logs: Floats) -> Floats:
    shifted = logs - logs.max()
    return np.asarray(np.exp(np.maximum(shifted, -_DEPTH, out=shifted), out=shifted))


def _first_positions(keys: Ints) -> Ints:
    """For each draw, where its item first came."""
    if keys.min() < 0 or keys.max() > 8 * len(keys):
        keys = np.unique(keys, return_inverse=True)[1]
    first = np.full(keys.max() + 1, len(keys))
    np.minimum.at(first, keys, np.arange(len(keys)))
    return first[keys]


def _earlier_equals(values: Ints) -> Ints:
    """For each value, how often it came before."""
    positions = np.arange(len(values))
    ordered, order = np.divmod(np.sort(values * len(values) + positions), max(len(values), 1))
    counts = np.empty_like(positions)
    counts[order] = positions - np.maximum.accumulate(positions * (np.diff(ordered, prepend=-1) > 0))
    return counts
