"""Bounds on Rényi entropy, −ln(Σp^α)/β with β = α − 1 > 0, from independent draws. All is in nats.

For any cap b, Σp^α is the mean of min(p, b)^β over draws from p, plus the sum of p·(p^β − b^β) over the items
above b. Bets bound the mean. The items seen give a part of the sum, and the whole of it once every item above
b must have come. A low cap leaves the mean little variance, and a high one leaves the sum little error from
W. So each power of ½ has a share of δ, and the draws may choose among them.

Every bound holds at all lengths of a run at once, and fails only on an event that does not involve Ŵ.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

from reductions.arrays import Floats, log_sum
from reductions.bounds.betting import Bets, RatioBounds, rounds_needed
from reductions.estimators.total import Interval
from reductions.oracles.band import Band

# These set the cost.
#: The number of halvings by which the caps have had half of their δ, and the most that a forecast tries.
_USUAL_HALVINGS, _MOST_HALVINGS = 8, 40
#: Past this β the entropy is the min-entropy, to within the precision of a float, and no mean is taken.
_VAST = 1e16


@attrs.frozen(eq=False)
class Histogram:
    """Values of ln p̂ in rising order, and how many there are of each."""

    logs: Floats = attrs.field(factory=lambda: np.empty(0))
    counts: Floats = attrs.field(factory=lambda: np.empty(0))

    def adding(self, logs: Floats, step: float) -> "Histogram":
        """With these too, each rounded to a multiple of ``step``."""
        new, counts = np.unique(np.rint(logs / step) * step, return_counts=True)
        merged, at = np.unique(np.append(self.logs, new), return_inverse=True)
        return Histogram(merged, np.bincount(at, np.append(self.counts, counts)).astype(float))

    def shifted(self, amount: float) -> "Histogram":
        """No probability passes 1. One with no lower bound stays finite, so that sums with it are defined."""
        return Histogram(np.clip(self.logs + amount, -1e30, 0), self.counts)

    def mean(self, values: Floats) -> float:
        return float(values @ self.counts / self.counts.sum())

    @property
    def median(self) -> float:
        return float(self.logs[np.searchsorted(self.counts.cumsum(), self.counts.sum() / 2)])


@attrs.frozen
class PowerSum:
    #: β.
    power: float
    epsilon: float
    delta: float
    #: Given a bound on n: a smaller p counts as e^(−clip), which lowers the entropy by at most ``shortfall``.
    clip: float = math.inf
    shortfall: float = 0.0

    def log_unseen(self, draws: float) -> float:
        """ln of a probability above which every item has come.

        An item stays away for ln(1/(δp))/p draws with probability at most δp, and these add up to δ.
        """
        return math.log(special.lambertw(draws / self._part).real / draws)

    def log_heaviest_unseen(self, draws: float) -> float:
        """The same for the heaviest item alone, which stays away for ln(1/δ)/p with probability at most δ."""
        return math.log(-math.log(self._part) / draws)

    def bounds(
        self, drawn: Histogram, distinct: Histogram, log_listed: float, band: Band
    ) -> tuple[float, Interval]:
        """An estimate, and an interval that holds with probability 1 − δ if the band does.

        ``distinct`` has each item drawn at most once, and lacks none whose ln p is above ``log_listed``.
        """
        count = float(drawn.counts.sum())
        least, most = drawn.shifted(-band.log_high), drawn.shifted(-band.log_low)
        log_top = min(0.0, max(float(most.logs[-1]), self.log_heaviest_unseen(count)))
        low, high = -log_top, -float(least.logs[-1]) * (1 + 1 / self.power)
        estimate, narrowest = self._plug_in(drawn.shifted(0)), math.inf
        log_known, middle = min(log_top, max(self.log_unseen(count), log_listed)), least.median
        for cap in self._caps([log_top, log_known, middle, middle - math.log(2)]):
            above = cap.entropy(cap.betting(least).lower(), distinct.shifted(-band.log_high)) + self.shortfall
            high = min(high, above)
            if cap.log >= log_known:
                below = cap.entropy(cap.betting(most).upper(), distinct.shifted(-band.log_low))
                low = max(low, below)
                if above - below < narrowest:
                    mean, narrowest = drawn.mean(cap.values(drawn.logs)), above - below
                    estimate = cap.entropy(mean, distinct.shifted(0))
        # The ends cross only if one has failed.
        return estimate, Interval(*sorted((low, high if band.log_high < math.inf else math.inf)))

    def forecast(self, drawn: Histogram, reach: float) -> float:
        """About how many draws like these bring both ends within ε, if ln p̂ is within ``reach``."""
        if (room := self.epsilon - reach - self.shortfall) <= 0:
            return math.inf
        drawn, level = drawn.shifted(0), -math.log(self._part)
        entropy, log_top = self._plug_in(drawn), float(drawn.logs[-1])
        costs = [level * math.exp(min(entropy - room, 690)) if -log_top > entropy - room else 1e300]
        for cap in self._caps([-at * math.log(2) for at in range(_MOST_HALVINGS)]):
            # ln of Σp^α over b^β.
            if (log_ratio := -self.power * (entropy + cap.log)) < -60:
                continue
            mean = drawn.mean(values := cap.values(drawn.logs))
            summed = -math.expm1(min(0.0, cap.log_mean(mean) - log_ratio)) if cap.log < log_top else 0.0
            if (left := room - reach * summed / self.power) > 0:
                margin = math.exp(min(log_ratio, 60)) * -math.expm1(-self.power * left) / cap.span
                variance, delta = drawn.mean((values - mean) ** 2), cap.delta * 2 / len(cap.bets.sizes)
                waiting = (level - cap.log * (cap.log < log_top + reach)) * math.exp(-cap.log)
                costs.append(max(waiting, rounds_needed(min(margin, 1), variance, delta)))
        return min(costs)

    @property
    def _part(self) -> float:
        """The δ for each of: the heaviest item, all the others, and the means from below and from above."""
        return self.delta if self.power > _VAST else self.delta / 4

    def _plug_in(self, drawn: Histogram) -> float:
        top = float(drawn.logs[-1])
        if self.power > _VAST:
            return -top
        return -top - math.log1p(drawn.mean(np.expm1(self.power * (drawn.logs - top)))) / self.power

    def _caps(self, logs: Sequence[float]) -> list["_Cap"]:
        """For each, the least power of ½ that is at least e^log, and well above the clip."""
        if self.power > _VAST:
            return []
        halvings = {max(0, math.floor(min(-log, self.clip - 1) / math.log(2))) for log in logs}
        # Over all the caps, these shares telescope to 1.
        shares = {k: _USUAL_HALVINGS / (k + _USUAL_HALVINGS) / (k + _USUAL_HALVINGS + 1) for k in halvings}
        return [_Cap(self, -k * math.log(2), self._part * shares[k]) for k in sorted(halvings)]


@attrs.frozen
class _Cap:
    """Its values are (min(p, b)/b)^β, stretched so that they run from 0 at the clip to 1 at b."""

    whole: PowerSum
    #: ln b.
    log: float
    delta: float

    @property
    def span(self) -> float:
        """The range of the values before they are stretched."""
        return -math.expm1(-self.whole.power * (self.whole.clip + self.log))

    @property
    def bets(self) -> Bets:
        return Bets.down_to(min(1, self.whole.epsilon * self.whole.power / self.span) / 8)

    def values(self, logs: Floats) -> Floats:
        power, clip = self.whole.power, self.whole.clip
        logs = np.clip(logs, -clip, self.log)
        return np.asarray(np.exp(power * (logs - self.log)) * -np.expm1(-power * (clip + logs)) / self.span)

    def betting(self, drawn: Histogram) -> RatioBounds:
        bounds = RatioBounds(self.bets, self.delta)
        bounds.add_counted(self.values(drawn.logs), drawn.counts)
        return bounds

    def log_mean(self, mean: float) -> float:
        """From the mean of the values to ln of that of (min(p, b)/b)^β."""
        lacking = self.span * max(0.0, 1 - mean)
        return math.log1p(-lacking) if lacking < 1 else -math.inf

    def entropy(self, mean: float, distinct: Histogram) -> float:
        """If the values have this mean, and these are all the items above b."""
        above = distinct.logs > self.log
        power, logs = self.whole.power, distinct.logs[above]
        rises = power * (logs - self.log)
        log_excess = log_sum(np.log(distinct.counts[above]) + logs + rises + np.log(-np.expm1(-rises)))
        return -self.log - float(np.logaddexp(self.log_mean(mean), log_excess)) / power
