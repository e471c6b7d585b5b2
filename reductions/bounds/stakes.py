"""How much to bet that E[x]/E[y] is above a value. Nothing here bears on coverage, only on cost.

A constant bet needs 2·ln(1/δ) variances to refute a value, where a normal test needs z². The difference is
wealth that ends far above 1/δ, or a little below it. So these bets aim at a horizon, as Voráček and Orabona's
STaR does. They hedge an option that pays about 1/δ at the horizon or nothing: a wealth of Φ(u)/δ stakes
φ(u)/Φ(u) of itself for each standard deviation still to come.

The bet of speed v is Kelly's bet against the ratio at which it would gain v² nats in a round.
"""

import math

import attrs
import numpy as np
from scipy.special import ndtri

from reductions.arrays import Floats
from reductions.bounds.payoffs import Payoffs

#: Bets that are revised in steps need about this many times the draws of a normal test.
_SLACK = 1.2
#: The hedge's speed with one round to go, by the nats that the wealth lacks. The option pays a little over
#: 1/δ, so that a wealth which does well gets there early.
_NEEDS = np.linspace(0, 6, 121) ** 2
_CHANCES = np.exp(-_NEEDS) / 1.15
_HEDGES = np.exp(-(ndtri(_CHANCES) ** 2) / 2) / (2 * math.sqrt(math.pi) * _CHANCES)
#: The greatest speed, as a multiple of that which gains ln(1/δ) by the horizon. A wealth that has lost
#: ``_LOST`` nats is held to the second, so that it can recover if the run goes on.
_BOLD, _CALM, _LOST = 2.2, 0.75, 3.0
#: A ratio is plainly wrong if Kelly's bet would have gained ln(1/δ) against it this many times over.
_PLAIN = 3.0


def normal_nats(delta: float) -> float:
    """The growth that Kelly's bet makes, on normal values, in the time that aimed bets need."""
    return _SLACK * float(ndtri(min(delta, 0.25))) ** 2 / 2


@attrs.frozen(eq=False)
class Stakes:
    """A table of Kelly's bets, for rounds of several values of x and of y that are like those seen so far."""

    #: The logarithm of the ratio seen, and how far below it lies the ratio that each row is best against.
    log_ratio: float
    gaps: Floats
    #: The bets on all of a round's x together, and against all of its y.
    on_x: Floats
    on_y: Floats
    speeds: Floats
    #: Past this speed, one extreme value could take nearly all the wealth, and more boldness gains nothing.
    limit: float

    @classmethod
    def of(cls, x: Payoffs, not_y: Payoffs, counts: tuple[int, int]) -> "Stakes":
        """By empirical likelihood, bet times rival mean is the same for x and y at the best bets."""
        means = np.maximum(x.rivals, 1e-100), np.maximum(1 - not_y.rivals, 1e-100)
        # Each ladder's products, made to rise strictly.
        of_x, of_y = (
            np.maximum.accumulate(count * payoffs.bets * mean) * (1 + 1e-9 * np.arange(len(mean)))
            for count, payoffs, mean in zip(counts, (x, not_y), means, strict=True)
        )
        products = np.sort(np.concatenate((of_x, of_y[1:])))
        products = products[products <= min(of_x[-1], of_y[-1])]
        bets_x, bets_y = np.interp(products, of_x, x.bets), np.interp(products, of_y, not_y.bets)
        growths = counts[0] * np.interp(products, of_x, np.sqrt(x.growths)) ** 2
        growths += counts[1] * np.interp(products, of_y, np.sqrt(not_y.growths)) ** 2
        on_x, on_y, speeds = counts[0] * bets_x, counts[1] * bets_y, np.maximum.accumulate(np.sqrt(growths))
        gaps = np.maximum.accumulate(np.log((on_x * means[0][0] + 1e-300) / (on_y * means[1][0] + 1e-300)))
        limit = float(np.interp(0.9, np.maximum(bets_x * x.rivals[0], bets_y * not_y.rivals[0]), speeds))
        return cls(math.log(means[0][0] / means[1][0]), gaps, on_x, on_y, speeds, limit)

    def horizon(self, gap: float, delta: float) -> float:
        """About how many rounds it takes to refute a ratio that is ``gap`` away."""
        half, whole = np.maximum(np.interp((gap / 2, gap), self.gaps, self.speeds) ** 2, 1e-100).tolist()
        # Growth goes as the square of the gap for normal values, and as the gap for values with no variance.
        normality = min(max(whole / half / 2 - 1, 0), 1)
        return float((normality * normal_nats(delta) - (1 - normality) * math.log(delta)) / whole)

    def against(self, nulls: Floats, needs: Floats, goal: float, clock: "Clock") -> Floats:
        """The bet on a round's x, for each log ratio, whose wealth lacks ``needs`` of ``goal`` nats."""
        steady = math.sqrt(goal / max(clock.horizon, 1))
        bold, calm = (min(times * steady, max(self.limit, steady)) for times in (_BOLD, _CALM))
        speeds = np.interp(needs, _NEEDS, _HEDGES) / math.sqrt(clock.ahead)
        speeds = np.minimum(speeds, np.where(needs > goal + _LOST, calm, bold))
        kelly = np.interp(self.log_ratio - nulls, self.gaps, self.speeds)
        plain = kelly * kelly * clock.done > _PLAIN * goal
        speeds = np.maximum(speeds, plain * np.minimum(kelly, np.sqrt(2 * np.abs(needs) / clock.step)))
        on_x, on_y = np.interp(speeds, self.speeds, self.on_x), np.interp(speeds, self.speeds, self.on_y)
        return np.asarray(np.minimum(on_x, on_y * np.exp(-nulls)) * (needs > 0))


@attrs.frozen
class Clock:
    """In rounds: those done, the horizon, those that the bets take to be left, and the next step."""

    done: int
    horizon: float
    ahead: float
    step: int

    @classmethod
    def at(cls, done: int, horizon: float, left: float, in_hand: int, trusted: float) -> "Clock":
        """At most ``left`` rounds can come, and the fit of the bets is good for ``trusted`` of them.

        The horizon never seems very near, and recedes once it is past, since the run may have to go on.
        """
        horizon = min(horizon, done + left)
        ahead = min(left, max(horizon - done, horizon / 32, (done - horizon) / 2, 4))
        step = max(1, min(max(ahead / 6, horizon / 100, 4), trusted))
        return cls(done, horizon, ahead, math.ceil(in_hand / math.ceil(in_hand / step)))
