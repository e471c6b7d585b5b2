"""The process of repeats. With M the weight seen so far, the next draw repeats with probability M/W."""

import math

import attrs
import numpy as np

from reductions.arrays import Floats, Mask, log_sum, safe_log
from reductions.bounds.betting import first_refuted, mixture_reaches
from reductions.estimators.repeats.tally import Tally
from reductions.estimators.total import UNKNOWN, Interval, Total
from reductions.sources.batch import Batch
from reductions.sources.source import Facts

#: The strongest tilt of the odds of a repeat. At 4 the gain on a near-certain repeat is 98% of its limit.
LARGEST_TILT = 4.0


class RepeatCounter:
    """Running sums, in units of the heaviest weight seen so that nothing overflows."""

    def __init__(self, facts: Facts | None = None) -> None:
        self.tally, self._max_size = Tally(), facts and facts.max_size
        self._on_trust = not (facts and facts.has_own_draws and facts.has_lookup)
        self.draws = self.repeats = 0
        self._log_unit = -math.inf
        self._seen = 0.0  # M
        self._exposure = 0.0  # ΣM over the draws

    def add(self, batch: Batch) -> tuple[Mask, Floats]:
        """For each draw: whether it repeats an item, and ln M just before it."""
        seen = self._grow(batch, fresh := self.tally.add(batch))
        self._exposure += float(seen.sum())
        self.draws += len(batch)
        self.repeats += len(batch) - int(fresh.sum())
        return ~fresh, safe_log(seen) + self._log_unit

    def see(self, batch: Batch) -> None:
        """Take items met in another way as seen. M may be any set that is fixed before the next draw."""
        self._grow(batch, self.tally.add(batch, counted=False))

    def _grow(self, batch: Batch, fresh: Mask) -> Floats:
        """M just before each item."""
        log_unit = max(self._log_unit, float(batch.log_weights.max()))
        if log_unit == -math.inf:
            return np.zeros(len(batch))
        rescale = math.exp(self._log_unit - log_unit)
        gains = np.where(fresh, np.exp(batch.log_weights - log_unit), 0)
        seen = np.cumsum(np.concatenate(([self._seen * rescale], gains)))
        self._log_unit, self._seen, self._exposure = log_unit, float(seen[-1]), self._exposure * rescale
        return seen[:-1]

    @property
    def has_seen_all(self) -> bool:
        return len(self.tally) == self._max_size

    @property
    def log_seen(self) -> float:
        """ln M: a lower bound on ln W that cannot fail."""
        return math.log(self._seen) + self._log_unit if self._seen else -math.inf

    @property
    def log_floor(self) -> float:
        """The same, unless the weights are a sampler's word where a lookup could be asked."""
        return self.log_seen if self._on_trust else -math.inf

    @property
    def log_rough(self) -> float:
        """ln(ΣM / repeats), at least ln M. With no repeats it counts one, which understates W."""
        return math.log(max(self._exposure / max(self.repeats, 1), self._seen)) + self._log_unit

    def total(self, smallest_tilt: float, delta: float, method: str) -> Total:
        """An interval that holds W at every length of the run at once, with probability 1 − δ.

        ``smallest_tilt`` tunes it, and must be fixed before the draws: about the relative width wanted.
        """
        if self.has_seen_all:
            return attrs.evolve(Total.from_log(self.log_seen, 0, method), log_floor=self.log_floor)
        if self.draws == 0:
            return Total(math.inf, UNKNOWN, method)
        centre = self.log_rough
        low = first_refuted(lambda at: self.refutes(at, -1, smallest_tilt, delta), centre, self.log_seen)
        high = first_refuted(lambda at: self.refutes(at, +1, smallest_tilt, delta), centre, centre + 32)
        interval = Interval(self.log_seen if low is None else low, math.inf if high is None else high)
        return Total(centre if self.repeats else math.inf, interval, method, log_floor=self.log_floor)

    def fixed_total(self, planned: int, delta: float) -> Total:
        """``total``, tuned for about ``planned`` draws: a number that was known before they were made."""
        # The best tilt is z/√(variance of the repeats), with z about 3 and the variance at most N/4.
        return self.total(6 / math.sqrt(max(planned, 1)), delta, "recorded")

    def refutes(self, log_totals: Floats, sign: int, smallest_tilt: float, delta: float) -> Mask:
        """Whether each value (at least ln M) is shown too large (``sign`` +1) or too small (−1).

        With μ = M/W, the product of e^(θ·repeat)/(1 + μ(e^θ − 1)) is a martingale for every tilt θ. By
        Jensen's inequality, putting the mean of the μ in place of each only lowers it.
        """
        count = max(1, math.floor(math.log2(LARGEST_TILT / smallest_tilt)) + 1)
        tilts = sign * LARGEST_TILT / 2.0 ** np.arange(count)
        chances = np.minimum(self._exposure / self.draws * np.exp(self._log_unit - log_totals), 1)
        # This is never below the Poisson martingale of the same tilt, and gains where repeats are common.
        log_wealths = tilts * self.repeats - self.draws * np.log1p(np.outer(chances, np.expm1(tilts)))
        return mixture_reaches(log_wealths, -math.log(count), delta / 2)

    def forecast(self, log_total: float) -> tuple[Floats, Floats]:
        """A rough course of the run: further draws, and the further repeats expected by each.

        The odds of a repeat are taken to grow as a power of the draws, at the present rate, which the
        weight of the items seen once gives (Good and Turing). No guarantee rests on this.
        """
        covered = min(max(math.exp(min(self.log_seen - log_total, 0)), 1e-30), 1 - 1 / (self.draws + 1))
        once = math.exp(log_sum(self.tally.log_weights[self.tally.counts == 1]) - self.log_seen)
        growth = 1.05 ** np.arange(900)
        odds = covered / (1 - covered) * growth ** min(1, once / (1 - covered))
        chances = odds / (1 + odds)
        draws = self.draws * (growth - 1)
        return draws[1:], np.cumsum(np.diff(draws) * (chances[1:] + chances[:-1]) / 2)


class RepeatClock:
    """Give each draw an Exp(1) duration E. Up to the k-th repeat, G = ΣM·E is exactly W·Gamma(k)."""

    def __init__(self, repeats: int, rng: np.random.Generator) -> None:
        self.missing = repeats
        self.log_time = -math.inf
        self._rng = rng

    def advance(self, repeated: Mask, log_seen: Floats) -> None:
        at = np.flatnonzero(repeated)[: self.missing]
        self.missing -= len(at)
        used = log_seen if self.missing else log_seen[: at[-1] + 1]
        durations = self._rng.standard_exponential(len(used))
        self.log_time = float(np.logaddexp(self.log_time, log_sum(used + np.log(durations))))

    def next_batch(self, counter: RepeatCounter) -> int:
        """Half the draws that the missing repeats should take, and at most an eighth of the run so far."""
        covered = max(math.exp(counter.log_seen - counter.log_rough), 1e-30) if counter.draws else 1
        return math.ceil(max(min(self.missing, 8), min(counter.draws / 8, self.missing / covered / 2)))
