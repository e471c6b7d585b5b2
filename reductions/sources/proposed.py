"""Draws from a known q with their ratios ρ = w/q, and rejection sampling from p where ρ has a ceiling."""

import math
from collections.abc import Callable
from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from reductions.arrays import Floats, Items
from reductions.errors import show_item
from reductions.oracles.sample import Sample
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.items import item_at
from reductions.sources.weights import Weights

#: Ratios this many nats below the largest add nothing to a mean, and so neither does their rounding.
NEGLIGIBLE = 40.0
#: A run that has met no positive weight in this share of its budget would have too few by its end.
PATIENCE = 1 / 16
#: A smaller ln q counts as this, so that a mask of −10⁴ or less is not taken for a weight that q misses.
LEAST_LOG_PROBABILITY = -5000.0


@runtime_checkable
class Drawable(Protocol):
    """All that is asked here of a ``Reference``."""

    @property
    def rounding(self) -> float: ...

    def log_probabilities(self, items: Items) -> Floats: ...

    def draw(self, count: int, rng: np.random.Generator) -> Sample: ...


@attrs.frozen(eq=False)
class Proposed:
    items: Items
    weights: Weights
    log_ratios: Floats
    #: How far rounding may have moved a ln q.
    proposal_rounding: float

    @classmethod
    def of(cls, sample: Sample, weights: Weights, rounding: float) -> "Proposed":
        return cls(sample.items, weights, weights.logs() - sample.log_probabilities, rounding)

    def rounding(self, log_scale: float) -> float:
        """The most for a ln ρ that matters beside ``log_scale``. That of a mask such as −10⁹ does not."""
        logs = self.weights.logs()[self.log_ratios > log_scale - NEGLIGIBLE]
        return float(self.weights.rounding(np.abs(logs).max(initial=0))) + self.proposal_rounding


def check_ceiling(log_ratios: Floats, log_ceiling: float, slack: float, items: Items | None = None) -> None:
    """Refuse the ceiling if a ratio passes it by more than ``slack``."""
    if (top := float(log_ratios.max(initial=-math.inf))) > log_ceiling + slack:
        at = int(log_ratios.argmax())
        which = (
            "a value"
            if items is None
            else f"weight / proposal probability of item {show_item(item_at(items, at))}"
        )
        raise ValueError(
            f"{which} is {_shown(top)}, above the ceiling of {_shown(log_ceiling)}. So the ceiling is false, "
            "and no upper end can rest on it: give one that holds for every item, or leave it out. If the "
            "ceiling is right, make sure that log=True is given exactly when the weights are logarithms"
        )


def check_elsewhere(
    items: Items, log_weights: Floats, proposal: Drawable, log_ceiling: float, slack: float
) -> None:
    """The same for items that the proposal did not draw, which may show weight that it misses."""
    if (heavy := log_weights > log_ceiling + LEAST_LOG_PROBABILITY).any():
        log_q = np.maximum(proposal.log_probabilities(items[heavy]), LEAST_LOG_PROBABILITY)
        check_ceiling(log_weights[heavy] - log_q, log_ceiling, slack + proposal.rounding, items[heavy])


def all_zero(count: int) -> ValueError:
    return ValueError(
        f"all {count:,} draws from the proposal have weight zero, so it seldom or never reaches the target: "
        "check that lookup takes the proposal's items, or give a proposal that keeps to the constraints"
    )


def _shown(log_value: float) -> str:
    return f"{math.exp(log_value):.6g}" if abs(log_value) < 30 else f"exp({log_value:.9g})"


class RejectionSampler:
    """Keeps each draw from q with probability ρ/C. If ρ ≤ C and q covers p, those kept are draws from p."""

    def __init__(
        self,
        propose: Callable[[int], Proposed],
        enter: Callable[[Items, Weights], Batch],
        rng: np.random.Generator,
    ) -> None:
        self._propose, self._enter, self._rng = propose, enter, rng
        self._spare, self._tried, self._kept = EMPTY, 0, 0

    def draw(self, count: int, log_bound: float, most: Callable[[], int]) -> Batch:
        """Between 1 and ``count`` draws, from ``most()`` proposals at a time."""
        while not len(self._spare):
            wanted = math.ceil(count * (self._tried + 1) / (self._kept + 1))
            proposed = self._propose(max(1, min(wanted, 4 * self._tried + 32, most())))
            limits = log_bound - self._rng.exponential(size=len(proposed.items))
            kept = np.flatnonzero(proposed.log_ratios > limits)
            self._tried, self._kept = self._tried + len(limits), self._kept + len(kept)
            if len(kept):
                batch = self._enter(proposed.items[kept], proposed.weights.at(kept))
                self._spare = attrs.evolve(batch, rounding=batch.rounding + proposed.proposal_rounding)
        given, self._spare = self._spare[:count], self._spare[count:]
        return given
