"""W from a fixed number of independent draws."""

import math

import numpy as np

from reductions.arrays import Floats
from reductions.estimators.repeat_counter import RepeatCounter
from reductions.sources.batch import Batch


class RecordedTotal:
    """The interval for W that the draws support, with probability 1 − δ.

    The draws must be in the order they came, or shuffled: never sorted. ``planned`` is about how many
    there are, as known before they were drawn.
    """

    def __init__(self, draws: Batch, planned: int, max_size: int | None, delta: float) -> None:
        self._counter, self._delta, self.bridged = RepeatCounter(max_size), delta, False
        if len(draws):
            self._counter.add(draws)
        # The best tilt is z/√(variance of the repeats), with z about 3 and the variance at most N/4.
        self.total = self._counter.total(6 / math.sqrt(max(planned, 1)), delta, "recorded")

    def forecast(self) -> tuple[Floats, Floats]:
        """Numbers of further draws, and about how accurate the estimate would be after each.

        With no repeat the draws bound W from below only, and give no ground for a forecast.
        """
        counter = self._counter
        if not counter.repeats:
            return np.empty(0), np.empty(0)
        more, repeats = counter.forecast(counter.log_rough)
        draws, repeats = counter.draws + more, counter.repeats + repeats
        level = np.log(2 * np.maximum(1, np.log2(np.sqrt(draws))) / self._delta)
        variance = np.maximum(1 - repeats / draws, 0)
        accuracy = np.sqrt(2 * level * variance / repeats) + level / repeats
        return more, np.minimum(accuracy, self.total.accuracy)
