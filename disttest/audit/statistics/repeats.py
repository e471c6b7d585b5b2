"""Given that a draw repeats an item, it is item i with probability w(i)/M, where M is the weight seen.

No W enters. Any other guess at which item comes back, made from the past alone, is a bet: its likelihood
ratio to w(i)/M is a martingale on honest draws. Where W is known, so is the chance M/W of a repeat.
"""

import math

import numpy as np

from disttest.audit.statistics.evidence import Wealths, slack
from disttest.results.faults import Fault
from reductions.arrays import Floats, Ints, Mask, safe_exp
from reductions.estimators.total import Interval

# Any bets are valid. These are spread so that one is near the best for a fault of any strength.
_POWERS = {Fault.INVERTED: (-1.0,), Fault.LIGHTER: (0.4, 0.85), Fault.HEAVIER: (1.15, 1.6)}
_URN_SIZES = 2.0 ** np.array([1, 2, 3, 4, 6, 8, 10])[:, None]
_FIRST_REPEAT_BONUSES = np.array([[0.25], [2.0], [100.0]])
_PACE_TILTS = 2.0 ** np.arange(-7, 7, dtype=np.float64)
_BAND_TILTS, _CUTS = np.outer([-1, 1], 3.0 ** -np.arange(4)).ravel(), 8
_NEWEST_SHARES, _NEWEST_TILTS = (1 / 2, 1 / 8, 1 / 32), np.array([-0.3, -1.0, -4.0])
_GUESS_SHARES = (1.0, 0.4, 0.15, 0.05)
#: Weights are raised to this many nats below the heaviest, so that no square underflows. That is below a
#: float's precision unless an item 200 nats down repeats, which in N draws has a chance below N²·e^−200.
_DEPTH = 300.0


class Repeats:
    """Which item each repeat of a run was, and which had been seen by then. It reads ``most`` repeats."""

    def __init__(self, keys: Ints, log_weights: Floats, rounding: float, most: int | None = None) -> None:
        first, fresh = _first_positions(keys)
        times = np.flatnonzero(~fresh)[:most]
        self.draws = int(times[-1]) + 1 if len(times) == most else len(keys)
        #: The position of each distinct item's first draw, and of each repeat.
        self.firsts, self.times = np.flatnonzero(fresh[: self.draws]), times
        #: For each repeat, the item that it was and the last new item before it, as indices of ``firsts``.
        self.hits = np.searchsorted(self.firsts, first[times])
        self._latest = times - np.arange(len(times)) - 1
        #: For each repeat, how often its item had come back before.
        self.before = _earlier_equals(self.hits)
        self.log_weights, self._rounding = log_weights[self.firsts], rounding
        self.flat = self.log_weights.min() == self.log_weights.max()
        self._weights = np.exp(np.maximum(self.log_weights - self.log_weights.max(), -_DEPTH))
        self._sums = np.cumsum(self._weights)
        self._seen = self._sums[self._latest]

    def __len__(self) -> int:
        return len(self.times)

    def shares(self, values: Floats) -> Floats:
        """For each repeat, the mean of a value of the items, under the law that it should follow."""
        return np.asarray(self._sum_over_seen(self._weights * values) / self._seen)

    def share_back(self, times: int) -> Floats:
        """For each repeat, the chance of an item that had come back at least so many times."""
        joining = np.where(self.before == times - 1, self._weights[self.hits], 0)
        return np.asarray((np.cumsum(joining) - joining) / self._seen)

    def log_likelihood(self, power: float) -> float:
        """Of the items that came back, if the draws follow w^power."""
        return float(self._log_chances(power * self.log_weights).sum())

    def slack(self, power: float = 1.0) -> float:
        return slack(power * self._rounding, len(self))

    def on_powers(self) -> Wealths:
        """Bets that the draws follow another power of the weights."""
        if self.flat or len(self) == 0:
            return dict.fromkeys(_POWERS, np.zeros(1))
        honest = self.log_likelihood(1.0) + self.slack()
        return {
            fault: np.array([self.log_likelihood(power) - honest for power in powers])
            for fault, powers in _POWERS.items()
        }

    def on_counts(self) -> Wealths:
        """Bets that an item which has come back will do so again, as from Pólya's urn, or will not."""
        before, weights = self.before, self._weights[self.hits]
        # The urn holds the repeats so far, and a multiple of the effective number of items, spread by weight.
        urns = _URN_SIZES * (self._seen / self.shares(self._weights))
        uneven = (urns + before * self._seen / weights) / (urns + np.arange(len(self)))
        once = np.maximum(1 - self.share_back(1), 0)
        regular = (1 + _FIRST_REPEAT_BONUSES * (before == 0)) / (1 + _FIRST_REPEAT_BONUSES * once)
        return {
            Fault.UNEVEN: np.log(uneven).sum(1) - self.slack(),
            Fault.REGULAR: np.log(regular).sum(1) - self.slack(),
        }

    def on_bands(self) -> Wealths:
        """Bets for and against the items that are heavier than one of the first few."""
        wealths = np.zeros((_CUTS, len(_BAND_TILTS)))
        for position, cut in enumerate(self.log_weights[:_CUTS]):
            heavier, later = self.log_weights > cut, self._latest >= position
            if later.any():
                chance = float(self.shares(heavier.astype(float))[later].mean())
                wealths[position] = on_count(
                    _BAND_TILTS, heavier[self.hits[later]].sum(), later.sum(), chance
                )
        return {Fault.BANDED: wealths.ravel() - self.slack()}

    def on_newcomers(self) -> Wealths:
        """Bets against the newest of the items seen. They are of use only in the order drawn."""
        wealths = []
        for share in _NEWEST_SHARES:
            last_old = self._latest - (share * self._latest).astype(np.int64)
            chance = float((1 - self._sums[last_old] / self._seen).sum()) / max(len(self), 1)
            wealths.append(on_count(_NEWEST_TILTS, int((self.hits > last_old).sum()), len(self), chance))
        return {Fault.RESTED: np.concatenate(wealths) - self.slack()}

    def on_guess(self, log_guesses: Floats, start: int) -> Floats:
        """Bets on laws between the weights and a finite guess, made from the draws before ``start``."""
        later = self.times >= start
        surplus = log_guesses - self.log_weights
        honest = self._log_chances(self.log_weights)[later].sum() + self.slack()
        laws = (self.log_weights + share * surplus for share in _GUESS_SHARES)
        return np.array([self._log_chances(law)[later].sum() - honest for law in laws])

    def on_pace(self, log_total: Interval) -> Wealths:
        """Bets on the number of repeats, each at the end of the interval for W that it gains least from."""
        exposure = float((self._weights * (self.draws - 1 - self.firsts)).sum()) / self.draws
        log_seen = math.log(exposure) + float(self.log_weights.max()) if exposure else -math.inf

        def wealths(tilts: Floats, log_chance: float) -> Floats:
            chance = 1.0 if math.isnan(log_chance) else safe_exp(log_chance)
            return on_count(tilts, len(self), self.draws, chance)

        return {
            Fault.TOO_FAST: wealths(_PACE_TILTS, log_seen + self._rounding - log_total.low),
            Fault.TOO_SLOW: wealths(-_PACE_TILTS, log_seen - self._rounding - log_total.high),
        }

    def _sum_over_seen(self, values: Floats) -> Floats:
        return np.cumsum(values)[self._latest]

    def _log_chances(self, log_scores: Floats) -> Floats:
        """For each repeat, the log chance of its item, if items came in proportion to e^score."""
        logs = log_scores - log_scores.max()
        if logs.min() < -2 * _DEPTH:
            return np.asarray(logs[self.hits] - np.logaddexp.accumulate(logs)[self._latest])
        return np.asarray(logs[self.hits] - np.log(self._sum_over_seen(np.exp(logs))))


def on_count(tilts: Floats, events: int, trials: int, mean_chance: float) -> Floats:
    """For events with chances μ given the past, the product of e^(θ·event)/(1 + μ(e^θ − 1)) is a martingale.

    By Jensen's inequality, putting the mean of the μ in place of each only lowers it.
    """
    chance = min(mean_chance, 1.0)
    return np.asarray(tilts * events - trials * np.log(1 - chance + chance * np.exp(tilts)))


def _first_positions(keys: Ints) -> tuple[Ints, Mask]:
    """For each draw, where its item first came, and whether that is here."""
    if keys.min() < 0 or keys.max() > 8 * len(keys):
        keys = np.unique(keys, return_inverse=True)[1]
    positions, by_key = np.arange(len(keys)), np.full(keys.max() + 1, len(keys))
    np.minimum.at(by_key, keys, positions)
    first = by_key[keys]
    return first, first == positions


def _earlier_equals(values: Ints) -> Ints:
    """For each value, how often it came before."""
    positions = np.arange(len(values))
    ordered, order = np.divmod(np.sort(values * len(values) + positions), max(len(values), 1))
    counts = np.empty_like(positions)
    counts[order] = positions - np.maximum.accumulate(positions * (np.diff(ordered, prepend=-1) > 0))
    return counts
