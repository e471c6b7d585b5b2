"""The way to an answer that needs no bridge, which every bridge must beat."""

import math

from reductions.estimators.total import Total
from reductions.sources.batch import Batch


class Fallback:
    """As it stands, an interval that no further draw will change. A subclass may go on drawing."""

    def __init__(self, total: Total, *, trusted: bool = True) -> None:
        #: Whether its interval may end the run, and narrow a bridge's.
        self._total, self.trusted = total, trusted

    def total(self) -> Total:
        """What it knows so far, however that moment was chosen."""
        return self._total

    def settled(self, epsilon: float) -> Total | None:
        """The same, if that is already within 1±ε."""
        return total if self.trusted and (total := self.total()).accuracy <= epsilon else None

    def add(self, drawn: Batch) -> None:
        """Take in draws that were made for a bridge."""

    def keep_pace(self, draws: int) -> None:
        """Do about as much work of its own as a pilot of so many draws."""

    def see(self, weighed: Batch) -> None:
        """Take in items of the source that were met in another way."""

    @property
    def evidence(self) -> float:
        """How many events its own rough value rests on."""
        return 0

    @property
    def log_rough(self) -> float:
        return self._total.log_estimate

    def forecast(self, log_rough: float, epsilon: float, delta: float) -> float:
        """About what ``finish`` would cost."""
        return math.inf

    def finish(self, epsilon: float, delta: float) -> Total:
        """Go on until it is within 1±ε, if it can, with δ more to spend. That may be 0."""
        return self.total()
