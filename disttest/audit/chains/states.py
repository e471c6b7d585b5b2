"""The draws that the tests of chains read, and what each test makes of them."""

import math
from typing import NamedTuple

import numpy as np

from disttest.results.faults import Fault
from disttest.results.finding import Discrepancy
from reductions.arrays import Floats, Ints
from reductions.bounds.batch_means import Batches, t_test, times_in
from reductions.sources.batch import Batch
from reductions.sources.source import Source

#: A larger difference in ln w counts as this much, so that no one state outweighs the rest.
LARGEST_GAP = 6.0
#: The most cells of the states that are read. It bounds time and memory.
_MOST_CELLS = 2**23


class Tested(NamedTuple):
    #: None where nothing could be judged.
    p_value: float | None = None
    #: What its evidence is worth, in tosses of a fair coin.
    tosses: float = 0.0
    #: What is wrong, if the p-value is small.
    fault: str = ""
    evidence: tuple[Discrepancy, ...] = ()
    #: What was seen that is either a fault or slowness, whatever the p-value.
    unsettled: str = ""


class States:
    """Some of the draws of a log, one chain after another."""

    def __init__(self, log: Source, places: Ints, error: float) -> None:
        assert log.chains is not None
        self.log, self._places, self.draws, self.chains = log, places, log.draws[places], log.chains[places]
        self.batches = Batches(self.chains, ordered=log.ordered)
        #: The share by which numerical error may change a ratio of two weights.
        self.error = error

    @classmethod
    def of(cls, log: Source, noise: float, *, thorough: bool) -> "States":
        """The later half of each chain, so that some burn-in does no harm.

        A ``thorough`` check skips only the first eighth, if its ln w is typical of the later half.
        """
        assert log.chains is not None
        times = (times_in(log.chains) + 1) / np.bincount(log.chains)[log.chains]
        kept, early = (times > 1 / 2) | (not log.ordered), times <= 1 / 8
        if thorough and early.any():
            logs = log.draws.log_weights
            if abs(logs[early].mean() - logs[kept].mean()) <= logs[kept].std() + noise:
                kept |= ~early
        places = np.flatnonzero(kept)[np.argsort(log.chains[kept], kind="stable")]
        stride = math.ceil(len(places) * (log.draws.items[:1].size or 1) / _MOST_CELLS)
        return cls(log, places[::stride], math.expm1(min(2 * (log.draws.rounding + noise), 50)))

    def apart(self) -> tuple[Batch, "States"]:
        """The first eighth of the log, from which to choose what to test, and the states outside it."""
        assert self.log.chains is not None
        aside = np.argsort(self.log.chains, kind="stable")[: len(self.log.chains) // 8 or 1]
        others = self._places[~np.isin(self._places, aside)]
        return self.log.draws[aside], States(self.log, others, self.error) if len(others) else self


def of_power(
    batches: Batches, sums: Floats, logs: Floats, floor: float, slack: float, most: int
) -> float | None:
    """The p-value of the blocks' ``sums``, which have mean zero, or ``slack`` with numerical error.

    The batches count if ln w is forgotten within one. The variance is at least ``floor``, and has at ``most``
    so many degrees of freedom.
    """
    brief = batches.are_brief(batches.sums(logs[:, None] - logs[0]), together=True)
    total, spread = sums.sum(axis=0), batches.spread(sums, brief[None])
    variances, freedom = np.maximum(spread.at(-total), floor), np.minimum(spread.freedom, most)
    return float(t_test(np.maximum(np.abs(total) - slack, 0), variances, freedom)[0]) if freedom[0] else None


def wrong_power(rivals: str, power: float) -> str:
    """With two digits of its difference from 1."""
    side = "heavier" if power > 1 else "lighter"
    return Fault.CHAINS_MISFIT.say(rivals=rivals, side=side, power=1 + float(f"{power - 1:.2g}"))
