"""A known distribution q, fitted to draws. A poor fit costs draws, never coverage."""

import attrs
import numpy as np

from reductions.arrays import Floats, Items
from reductions.oracles.band import EXACT, Band
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.proposals.coding import MOST_BITS, MOST_COLUMNS, MOST_VALUES, Coding
from reductions.proposals.fitting import fit_network
from reductions.proposals.network import Network

#: A fit reads no more rows than make this many bits.
MOST_CELLS = 2**25


@attrs.frozen(eq=False)
class _Learned:
    coding: Coding
    network: Network
    band: Band = attrs.field(default=EXACT, init=False)

    @property
    def rounding(self) -> float:
        """Each bit's chance is drawn and scored to within a factor of 1 ± 10⁻⁹."""
        return 1e-9 * len(self.coding.columns)

    def log_probabilities(self, items: Items) -> Floats:
        bits, known = self.coding.encode(items)
        return np.where(known, self.network.log_probabilities(bits), -np.inf)

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        bits = self.network.draw(count, rng)
        return Sample(self.coding.decode(bits), self.network.log_probabilities(bits))


def can_learn(items: Items) -> bool:
    """Whether the items are rows, tuples or strings of one length, with few values to a column."""
    return Coding.of(items) is not None


def learn_proposal(items: Items, log_weights: Floats | None, rng: np.random.Generator) -> Reference:
    """A normalised q near the law of ``items``. With ``log_weights=None`` it is fitted to the draws alone.

    Each column of a draw from q holds a value that was seen in that column.
    """
    coding = Coding.of(items)
    if coding is None:
        raise ValueError(
            f"a proposal can be learned only from rows, tuples or strings of one length, at most "
            f"{MOST_COLUMNS:,}, with at most {MOST_VALUES} values to a column and {MOST_BITS:,} in all "
            "beyond each column's first"
        )
    bits, _ = coding.encode(items[: MOST_CELLS // max(len(coding.columns), 1)])
    return _Learned(coding, fit_network(bits, coding.columns))
