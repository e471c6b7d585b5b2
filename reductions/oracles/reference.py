"""A reference q: the distribution that p is compared with."""

import math
from typing import Protocol, runtime_checkable

import attrs
import numpy as np

from reductions.arrays import Floats, Items
from reductions.oracles.band import EXACT, Band
from reductions.oracles.sample import Sample


@runtime_checkable
class Reference(Protocol):
    @property
    def band(self) -> Band:
        """How far its answers may be from q: exact, unless it is itself an oracle."""
        return EXACT

    @property
    def rounding(self) -> float:
        """How far rounding may have moved a log probability."""
        return 0.0

    def log_probabilities(self, items: Items) -> Floats:
        """ln q of each item: −∞ for one that the reference does not have."""

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        """Independent draws from q."""


@attrs.frozen
class UniformReference(Reference):
    """1/n on each of the source's own items. Only the source can draw them."""

    size: int

    def log_probabilities(self, items: Items) -> Floats:
        return np.full(len(items), -math.log(self.size))

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        raise TypeError("the uniform reference does not know the items: use the oracle's uniform draws")
