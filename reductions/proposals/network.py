"""An autoregressive law on bits: each node's log odds are polynomials in the bits of earlier nodes."""

import attrs
import numpy as np

from reductions.arrays import Floats, Ints, Mask
from reductions.proposals.polynomial import Spins, as_spins, products

#: No choice is further behind the likeliest than these log odds, so that none is ruled out.
SUREST = 15.0


@attrs.frozen(eq=False)
class Node:
    """The choice of one of some bits of a column, or of none of them."""

    bits: Ints
    #: The bits of its column in earlier nodes. If one of them is set, none of these is.
    earlier: Ints
    terms: Ints
    #: For each bit, the coefficient of each term in its log odds against none.
    slopes: Floats

    def chances(self, spins: Spins) -> Floats:
        """Shaped (bits + 1, items), with the chance of none last."""
        odds = np.zeros((len(self.bits) + 1, spins.shape[1]))
        odds[:-1] = self.slopes @ products(spins, self.terms)
        odds = np.exp(np.maximum(odds - odds.max(axis=0), -SUREST))
        odds[:-1, (spins[self.earlier] > 0).any(axis=0)] = 0
        return np.asarray(odds / odds.sum(axis=0))


@attrs.frozen(eq=False)
class Network:
    nodes: list[Node]

    def log_probabilities(self, bits: Mask) -> Floats:
        spins, logs = as_spins(bits), np.zeros(bits.shape[1])
        for node in self.nodes:
            chances, own = node.chances(spins), bits[node.bits]
            logs += np.log((chances[:-1] * own).sum(axis=0) + chances[-1] * ~own.any(axis=0))
        return logs

    def draw(self, count: int, rng: np.random.Generator) -> Mask:
        spins = as_spins(np.zeros((sum(len(node.bits) for node in self.nodes), count), bool))
        for node in self.nodes:
            left = rng.random(count)
            for bit, chance in zip(node.bits, node.chances(spins)[:-1], strict=True):
                spins[bit] += np.int8(2) * ((left >= 0) & (left < chance))
                left -= chance
        return spins[:-1] > 0
