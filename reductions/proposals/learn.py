"""A known distribution q, fitted to draws. A poor fit costs draws, never coverage."""

import math

import attrs
import numpy as np

from reductions.arrays import Floats, Ints, Items, Mask
from reductions.oracles.band import EXACT, Band
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.proposals.coding import MOST_BITS, MOST_COLUMNS, MOST_VALUES, Coding
from reductions.proposals.fits.elimination import eliminate
from reductions.proposals.fits.energy import fit_energy
from reductions.proposals.fits.hidden import fit_machine, machine_error
from reductions.proposals.fits.likelihood import fit_network
from reductions.proposals.fits.neighbours import Neighbours
from reductions.proposals.fits.redundancy import MOST_ROWS, redundancy
from reductions.proposals.machine import Machine
from reductions.proposals.network import Network
from reductions.proposals.polynomial import as_spins, padded, products

#: A fit reads no more rows than make this many bits, with a row counted as 256 at least.
MOST_CELLS = 2**25
#: A slow fit is skipped if it would leave ln w − ln q with more variance than this.
WORTH_FINISHING = 5.0


@attrs.frozen(eq=False)
class _Learned:
    coding: Coding
    law: Network | Machine
    band: Band = attrs.field(default=EXACT, init=False)

    @property
    def rounding(self) -> float:
        """A bound on the error of a score, and on the distance between the laws drawn and scored."""
        return 1e-9 * len(self.coding.columns)

    def log_probabilities(self, items: Items) -> Floats:
        bits, known = self.coding.encode(items)
        return np.where(known, self.law.log_probabilities(bits), -np.inf)

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        bits, logs = self.law.draw(count, rng)
        return Sample(self.coding.decode(bits), logs)


@attrs.frozen(order=True)
class _Fit:
    law: Network | Machine = attrs.field(order=False)
    #: The mean of ln w − ln q under p, which is the divergence plus ln W, raised by two standard errors.
    loss: float
    #: Its variance.
    error: float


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
    rows = rng.permutation(len(items))[: MOST_CELLS // max(len(coding.columns), 256)]
    bits, _ = coding.encode(items[rows])
    if len(bits) == 0:
        return _Learned(coding, Network([]))
    alike = redundancy(bits[:, np.argsort(rows)[:MOST_ROWS]])
    # No true draws have log weights so far apart, and they could overflow the fits.
    if log_weights is None or len(rows) < 16 or not float(log_weights.max()) - float(log_weights.min()) < 1e5:
        return _Learned(coding, fit_network(bits, Neighbours(bits, coding.columns, alike)))
    return _Learned(
        coding, _best_law(bits, coding.columns, log_weights[rows] - log_weights.max(), alike, rng)
    )


def _best_law(
    bits: Mask, columns: Ints, log_weights: Floats, alike: float, rng: np.random.Generator
) -> Network | Machine:
    """Of the fits that seem worth their time, the one nearest to p on a few rows that none has seen."""
    held = math.isqrt(len(log_weights))
    trial, bits = bits[:, :held], np.ascontiguousarray(bits[:, held:])
    trial_weights, log_weights = log_weights[:held], log_weights[held:]
    neighbours = Neighbours(bits, columns, alike)

    def gaps(scores: Floats) -> Floats:
        # A rare row that q all but misses costs the overlap no more than one that it nearly misses.
        return np.minimum(trial_weights - scores, np.median(trial_weights - scores) + 2)

    def judge(law: Network | Machine) -> _Fit:
        found = gaps(law.log_probabilities(trial))
        return _Fit(law, float(found.mean() + 2 * found.std() / math.sqrt(held)), float(found.var()))

    best = judge(fit_network(bits, neighbours))
    energy = fit_energy(bits, log_weights, neighbours)
    energies = np.array(list(energy.values())) @ products(as_spins(trial), padded(list(energy)))
    if gaps(energies).var() < min(best.error, WORTH_FINISHING):
        best = min(best, judge(eliminate(energy, bits, neighbours.groups, rng)))
    if len(neighbours.groups) == len(bits) and machine_error(*bits.shape) < min(best.error, WORTH_FINISHING):
        best = min(best, judge(fit_machine(bits, log_weights, rng)))
    return best.law
