"""An autoregressive law on bits: each is logistic in some that come before it."""

import attrs
import numpy as np
from scipy.special import expit

from reductions.arrays import Floats, Ints, Mask

#: No bit is surer than these log odds, so that a uniform float of 53 bits realises its chance to 10⁻⁹.
SUREST = 15.0


@attrs.frozen(eq=False)
class Node:
    bit: int
    #: The earlier bits of its column. If one of them is set, this one is not.
    rivals: Ints
    parents: Ints
    slopes: Floats
    bias: float

    def log_odds(self, bits: Mask) -> Floats:
        return np.clip(self.slopes @ bits[self.parents] + self.bias, -SUREST, SUREST)

    def free(self, bits: Mask) -> Mask:
        return ~bits[self.rivals].any(axis=0)


@attrs.frozen(eq=False)
class Network:
    nodes: list[Node]

    def log_probabilities(self, bits: Mask) -> Floats:
        logs = np.zeros(bits.shape[1])
        for node in self.nodes:
            odds = node.log_odds(bits)
            logs += node.free(bits) * (bits[node.bit] * odds - np.log1p(np.exp(odds)))
        return logs

    def draw(self, count: int, rng: np.random.Generator) -> Mask:
        bits = np.zeros((len(self.nodes), count), bool)
        for node in self.nodes:
            bits[node.bit] = node.free(bits) & (rng.random(count) < expit(node.log_odds(bits)))
        return bits
