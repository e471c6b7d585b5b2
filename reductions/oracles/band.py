"""How far an oracle's answers may be from the truth."""

import math

import attrs

from reductions.arrays import safe_exp
from reductions.checks import check_real


@attrs.frozen
class Band:
    """Every answer p̂ lies in [low·p, high·p], whichever way it leans item by item."""

    log_low: float = 0.0
    log_high: float = 0.0

    @classmethod
    def from_accuracy(cls, accuracy: float) -> "Band":
        """For Ŵ within (1±τ)W. This is [1/(1+τ), 1/(1−τ)], which is not 1±τ."""
        if not 0 <= check_real("accuracy", accuracy) < 1:
            raise ValueError(f"the accuracy of a total must be at least 0 and below 1, not {accuracy!r}")
        return cls(0.0 - math.log1p(accuracy), 0.0 - math.log1p(-accuracy))

    @property
    def low(self) -> float:
        return safe_exp(self.log_low)

    @property
    def high(self) -> float:
        return safe_exp(self.log_high)

    @property
    def log_width(self) -> float:
        return self.log_high - self.log_low

    @property
    def log_reach(self) -> float:
        """The most that |ln p̂ − ln p| can be."""
        return max(-self.log_low, self.log_high)

    def times(self, other: "Band") -> "Band":
        return Band(self.log_low + other.log_low, self.log_high + other.log_high)

    def over(self, other: "Band") -> "Band":
        """The band of a ratio of two oracles' answers."""
        return Band(self.log_low - other.log_high, self.log_high - other.log_low)

    def widened(self, log_amount: float) -> "Band":
        return Band(self.log_low - log_amount, self.log_high + log_amount)

    def either(self, other: "Band") -> "Band":
        return Band(min(self.log_low, other.log_low), max(self.log_high, other.log_high))


EXACT: Band = Band()
