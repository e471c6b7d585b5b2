"""An autoregressive law on bits: each column's log odds are polynomials in the bits of earlier columns."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np
from numpy.typing import NDArray

from reductions.arrays import Floats, Ints, Mask

#: No choice is further behind the likeliest than these log odds, so that none is ruled out.
SUREST = 15.0
#: The items that are worked on at once, and about the most terms in a layer. These bound the memory.
_ITEMS, _TERMS = 4096, 128


@attrs.frozen(eq=False)
class Node:
    """The choice of one of the bits of a column, or of none of them."""

    bits: Ints
    terms: Ints
    #: For each bit, the coefficient of each term in its log odds.
    slopes: Floats


class _Layer:
    """Nodes with equally many bits, none of which depends on another."""

    def __init__(self, nodes: list[Node]) -> None:
        #: Shaped (bits of a node, nodes).
        self.bits = np.array([node.bits for node in nodes]).T
        ends = np.cumsum([len(node.terms) for node in nodes])
        self._factors = np.full((max(node.terms.shape[1] for node in nodes), ends[-1]), -1)
        slopes = np.zeros((*self.bits.shape, ends[-1]))
        for place, node in enumerate(nodes):
            own = slice(ends[place] - len(node.terms), ends[place])
            self._factors[: node.terms.shape[1], own], slopes[:, place, own] = node.terms.T, node.slopes
        # On this grid every partial sum is exact in float32, so the odds cannot depend on the batch.
        grid = np.ldexp(1.0, np.frexp(np.abs(slopes).sum(axis=2, keepdims=True) + 1)[1] - 22)
        slopes = (np.round(slopes / grid) * grid).reshape(self.bits.size, ends[-1])
        self._slopes, self._sums = (-2 * slopes).astype(np.float32), slopes.sum(axis=1, keepdims=True)

    def odds(self, unset: NDArray[np.uint8], count: int) -> Floats:
        """Shaped (bits of a node, nodes, items). A term is −1 where an odd number of its bits are unset."""
        odd = np.unpackbits(np.bitwise_xor.reduce(unset.take(self._factors, axis=0)), axis=1, count=count)
        return np.asarray(self._slopes @ odd.astype(np.float32) + self._sums).reshape(*self.bits.shape, count)


@attrs.frozen(eq=False)
class Network:
    nodes: list[Node]
    #: Whether a bit's odds are against the later bits and none together, or against none alone.
    in_turn: bool = False

    def log_probabilities(self, bits: Mask) -> Floats:
        logs = np.zeros(bits.shape[1])
        for part, unset in self._parts(len(logs)):
            unset[:-1] = ~np.packbits(bits[:, part], axis=1)
            for layer in self._layers:
                chances = self._chances(layer.odds(unset, len(logs[part])))
                logs[part] += _log_chance(chances, bits[layer.bits, part])
        return logs

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Mask, Floats]:
        """The bits, and their log probabilities."""
        bits, logs = np.empty((self._size, count), bool), np.zeros(count)
        for part, unset in self._parts(count):
            for layer in self._layers:
                chances = self._chances(layer.odds(unset, len(logs[part])))
                left, own = rng.random(chances.shape[1:]), np.empty(chances[1:].shape, bool)
                np.less(left, chances[0], out=own[0])
                for place in range(1, len(own)):
                    left -= chances[place - 1]
                    own[place] = (left >= 0) & (left < chances[place])
                bits[layer.bits, part], unset[layer.bits] = own, ~np.packbits(own, axis=2)
                logs[part] += _log_chance(chances, own)
        return bits, logs

    def _parts(self, count: int) -> Iterator[tuple[slice, NDArray[np.uint8]]]:
        """Some of the items, and room for their bits, eight to a byte. The last row pads terms."""
        for start in range(0, count, _ITEMS):
            width = (min(count - start, _ITEMS) + 7) // 8
            yield slice(start, start + _ITEMS), np.zeros((self._size + 1, width), np.uint8)

    def _chances(self, odds: Floats) -> Floats:
        """The chance of each bit, and last the chance of none."""
        chances = np.empty((len(odds) + 1, *odds.shape[1:]))
        if len(odds) > 1 and not self.in_turn:
            chances[:-1], chances[-1] = odds, 0
            chances = np.exp(np.maximum(chances - chances.max(axis=0), -SUREST))
            return np.asarray(chances / chances.sum(axis=0))
        np.exp(np.maximum(np.minimum(odds, SUREST, out=odds), -SUREST, out=odds), out=odds)
        left: Floats | float = 1.0
        for chance, ratio in zip(chances, odds, strict=False):
            left = np.divide(left, 1 + ratio, out=chances[-1])
            np.multiply(left, ratio, out=chance)
        return chances

    @cached_property
    def _size(self) -> int:
        return sum(len(node.bits) for node in self.nodes)

    @cached_property
    def _layers(self) -> list[_Layer]:
        depths = np.zeros(self._size + 1, int)
        alike: dict[tuple[int, int], list[Node]] = defaultdict(list)
        for node in self.nodes:
            depths[node.bits] = depth = int(depths[node.terms].max(initial=0)) + 1
            alike[depth, len(node.bits)].append(node)
        layers = []
        for _, nodes in sorted(alike.items()):
            parts = 1 + sum(len(node.terms) + len(node.bits) for node in nodes) // _TERMS
            layers += [_Layer(nodes[start::parts]) for start in range(min(parts, len(nodes)))]
        return layers


def _log_chance(chances: Floats, own: Mask) -> Floats:
    """For each item, the log of the chance that a layer's nodes set these bits."""
    chosen = chances[-1] * ~own.any(axis=0)
    for chance, mine in zip(chances, own, strict=False):
        chosen += chance * mine
    return np.asarray(np.log(chosen).sum(axis=0))
