"""The oracle of a tester on plain samples."""

import itertools
import math
from collections.abc import Sequence
from typing import NoReturn

import attrs
import numpy as np

from reductions.arrays import Ints
from reductions.sources.budget import Cost
from reductions.sources.meter import Meter


@attrs.frozen(eq=False)
class PlainSample:
    items: Ints

    def __len__(self) -> int:
        return len(self.items)

    @property
    def probabilities(self) -> NoReturn:
        raise AttributeError("plain samples have no probabilities: give the Subject model='revealing'")

    log_probabilities = probabilities


class SampleOracle:
    """Draws from p that show only their items.

    The items from one of ``edges`` up to the next are relabelled among themselves, by a random affine map.
    Otherwise a tester could find the heavy items of a built-in instance by their order.
    """

    def __init__(self, meter: Meter, edges: Sequence[int] = ()) -> None:
        self._meter, self.size, self.max_size, self.rng = meter, meter.size, meter.max_size, meter.rng
        self._maps = [
            (start, end - start, *self._affine(end - start)) for start, end in itertools.pairwise(edges)
        ]

    @property
    def cost(self) -> Cost:
        return self._meter.cost

    @property
    def remaining(self) -> int:
        return self._meter.remaining

    def draw(self, count: int) -> PlainSample:
        """Exactly ``count`` draws from p."""
        drawn = self._meter.draw(count).items
        items = drawn.copy()
        for start, length, factor, shift in self._maps:
            moved = ((drawn - start) * factor + shift) % length + start
            if length == self.size:
                return PlainSample(moved)
            items = np.where((drawn >= start) & (drawn < start + length), moved, items)
        return PlainSample(items)

    def _affine(self, length: int) -> tuple[int, int]:
        """A factor prime to the length, and small enough for 64 bits, and a shift."""
        most = max(1, min(length, 2**62 // length))
        while math.gcd(factor := int(self.rng.integers(1, most + 1)), length) > 1:
            pass
        return factor, int(self.rng.integers(length))
