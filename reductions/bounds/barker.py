"""Set a draw x from p beside an item x′ from a known q. Which of the two was the draw?

Given the two items, it was x with probability σ(d), where σ is the logistic function, ρ = w/q and
d = ln ρ(x) − ln ρ(x′). That is Barker's rule. No W enters, and nothing need repeat. If x′ comes from x by a
symmetric move, q is constant.

Any other odds that change sign when the two items change places are a bet. Its likelihood ratio to the rule
has mean 1, so over independent pairs the product reaches 1/α with probability at most α.
"""

import attrs
import numpy as np
from scipy.special import expit, log_expit

from reductions.arrays import Floats


@attrs.frozen(eq=False)
class Barker:
    #: For each pair, d: that it came as it did, and not the other way round.
    log_odds: Floats

    @property
    def swapped(self) -> Floats:
        """For each pair, the chance that the other item would have been the draw."""
        return np.asarray(expit(-self.log_odds))

    @property
    def variances(self) -> Floats:
        return np.asarray(expit(self.log_odds) * self.swapped)

    @property
    def tosses(self) -> float:
        """What the pairs are worth in tosses of a fair coin: little, where the weights decide them."""
        return float(4 * self.variances.sum())

    @property
    def log_likelihood(self) -> float:
        return float(log_expit(self.log_odds).sum())

    def log_wealth(self, guesses: Floats | float, *, error: float = 0.0, kept: float = 0.0) -> Floats:
        """Of a bet on the log odds ``guesses``, or of one bet for each of their rows.

        Each ln ρ may be off by ``error``. The share ``kept`` of the wealth is never staked.
        """
        gains = log_expit(guesses) - log_expit(self.log_odds + 2 * error)
        if kept:
            gains = np.logaddexp(np.log(kept), np.log1p(-kept) + gains)
        return np.asarray(gains.sum(axis=-1))
