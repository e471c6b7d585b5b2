"""From scores to a p-value, whether or not the states of one call move independently.

A screen bets on every score of every step, as if they did. That is cheap, and proves nothing. Once it is
suspicious, the proof bets on its favourites, with the factor 1 + Σ stake·score for each whole call. The mean
of a sum does not depend on how its terms are related, so for any right kernel the product reaches 1/δ with
probability at most δ. The calls are then kept so small that no factor can be negative.
"""

import math

import numpy as np
from scipy import special

from reductions.arrays import Floats, log_sum

#: The most of its wealth that one call can lose. The proof needs only that this is below 1.
_MOST_STAKED = 0.9
# These steer the screen: its stakes, the log wealth at which it is suspicious, and the most that it believes
# of large calls.
_STAKES, _SUSPICIOUS, _BELIEVED = _MOST_STAKED * 0.5 ** np.arange(10), math.log(10), math.log(300)


class Proof:
    def __init__(self) -> None:
        self._log_wealth = self._log_peak = 0.0

    @property
    def p_value(self) -> float:
        """By Ville's inequality."""
        return math.exp(-self._log_peak)

    def bet(self, stakes: Floats, scores: Floats, size: int) -> None:
        stakes = stakes * min(1.0, _MOST_STAKED / (size * stakes.sum()))
        gains = np.add.reduceat(stakes @ scores, np.arange(0, scores.shape[1], size))
        path = self._log_wealth + np.cumsum(np.log1p(gains))
        self._log_wealth, self._log_peak = float(path[-1]), max(self._log_peak, float(path.max()))


class Screen:
    def __init__(self, proof: Proof) -> None:
        #: Its log wealth on each score at each stake. Until there are scores, it is all unstaked.
        self._bets, self._unstaked = np.full((1, len(_STAKES)), -np.inf), 0.0
        self._proof, self._rounds = proof, 0

    @property
    def is_suspicious(self) -> bool:
        return self._log_wealth >= _SUSPICIOUS

    @property
    def call_size(self) -> float:
        """The most states in a call that allow full stakes, but two, so that a fault of batches can show."""
        return max(2, _MOST_STAKED // self._stakes.sum()) if self.is_suspicious else math.inf

    def settle(self, scores: Floats, size: int) -> None:
        """``scores`` has a column for each step, and the steps were taken ``size`` to a call."""
        if proving := self.is_suspicious:
            self._proof.bet(self._stakes, scores, size)
        self._spread(len(scores))
        scores = scores[:, scores.any(axis=0)]
        self._bets += np.array([np.log1p(stake * scores).sum(axis=1) for stake in _STAKES]).T
        if not proving and size > 1:
            self._bets -= max(0.0, log_sum(self._bets) - _BELIEVED)

    def _spread(self, scores: int) -> None:
        """Share out a little of the wealth afresh, so that a guess which was bad at first can still win."""
        self._rounds += 1
        share = 1 / (2 + self._rounds)
        kept, given = math.log1p(-2 * share), self._log_wealth + math.log(share)
        self._bets = np.logaddexp(
            self._bets + kept, np.full((scores, 1), given - math.log(scores * len(_STAKES)))
        )
        self._unstaked = float(np.logaddexp(self._unstaked + kept, given))

    @property
    def _log_wealth(self) -> float:
        return float(np.logaddexp(log_sum(self._bets), self._unstaked))

    @property
    def _stakes(self) -> Floats:
        """For each score, what its bets stake on it."""
        return np.asarray(special.softmax(self._bets) @ _STAKES)
