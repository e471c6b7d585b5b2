"""W from a stream of independent values ρ ≥ 0 whose mean is at most W, such as importance weights."""

import math

import numpy as np

from reductions.arrays import Floats
from reductions.bounds.nonnegative import MeanBounds
from reductions.estimators.total import Interval, Total
from reductions.sources.proposed import check_ceiling


class RunningTotal:
    """All of its totals hold at once with probability 1 − δ, however the stream is stopped.

    With no ceiling the interval is [floor, ∞). A ceiling promises too that the mean is W itself, and each end
    then gets half of δ. A value may pass it by ``noise``, in nats, and one that passes it by more is refused.
    """

    def __init__(
        self, delta: float, method: str, log_ceiling: float | None = None, noise: float = 0.0
    ) -> None:
        self._method, self._log_ceiling, self._noise = method, log_ceiling, noise
        self._bounds = (
            MeanBounds(delta) if log_ceiling is None else MeanBounds(delta / 2, log_ceiling + noise)
        )
        self._total, self._rounding = self._reckon(), 0.0

    @property
    def count(self) -> int:
        return self._bounds.count

    def add(self, log_ratios: Floats, rounding: float = 0.0) -> None:
        """``rounding`` is how far it may have moved any ln ρ so far."""
        if self._log_ceiling is not None:
            check_ceiling(log_ratios, self._log_ceiling, self._noise + rounding)
            log_ratios = np.minimum(log_ratios, self._log_ceiling + self._noise)
        self._bounds.add(log_ratios)
        self._total, self._rounding = self._reckon(), rounding

    def total(self) -> Total:
        """Its estimate is the mean of the values."""
        return self._total.widened(self._rounding)

    @property
    def error(self) -> float:
        """The accuracy, apart from rounding. With no ceiling it is that of the lower end alone."""
        total = self._total
        if total.log_floor == -math.inf or self._log_ceiling is not None:
            return total.accuracy
        return math.expm1(min(total.log_estimate - total.log_floor, 700))

    def _reckon(self) -> Total:
        interval = Interval(self._bounds.log_lower(), self._bounds.log_upper())
        return Total(self._bounds.log_mean, interval, self._method, log_floor=interval.low)
