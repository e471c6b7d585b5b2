"""A known distribution q, fitted to draws. A poor fit costs draws, never coverage."""

import math
from contextlib import suppress

import attrs
import numpy as np

from reductions.arrays import Floats, Ints, Items, Mask
from reductions.errors import LookupRefused, warn
from reductions.moves.walk import Weigh
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.proposals.arrangements import fit_arrangements
from reductions.proposals.coding import MOST_COLUMNS, MOST_INDEPENDENT, MOST_VALUES, Coding, past_limits
from reductions.proposals.fits.elimination import eliminate
from reductions.proposals.fits.energy import fit_energy
from reductions.proposals.fits.hidden import fit_machine, machine_error
from reductions.proposals.fits.likelihood import fit_independent, fit_network, independent
from reductions.proposals.fits.neighbours import Neighbours
from reductions.proposals.fits.product import product_odds
from reductions.proposals.fits.redundancy import MOST_ROWS, redundancy
from reductions.proposals.machine import Machine
from reductions.proposals.network import Network
from reductions.proposals.polynomial import as_spins, padded, pieces, products
from reductions.sources.catalogue import Catalogue
from reductions.sources.space import Space
from reductions.sources.space.patterns import AbsentPatterns

#: A fit reads no more rows than make this many bits, with a row counted as 256 at least.
MOST_CELLS = 2**25
#: A slow fit is skipped if it would leave ln w − ln q with more variance than this.
WORTH_FINISHING = 5.0
#: The search for ties takes time as the bits squared. Past so many bits, it waits for a row to every eight.
_QUICK_BITS, _BITS_PER_ROW = 1024, 8
#: Repeats are within reach among ten to this power of items.
_DIGITS_TO_REPEAT = 14
#: The cells that are drawn or scored at once, which bounds the memory beyond that of the items.
_CELLS_AT_ONCE = 2**24


@attrs.frozen(eq=False)
class _Learned(Reference):
    coding: Coding
    law: Network | Machine

    @property
    def rounding(self) -> float:
        """A bound on the error of a score, and on the distance between the laws drawn and scored."""
        return 1e-9 * len(self.coding.columns)

    def log_probabilities(self, items: Items) -> Floats:
        logs = np.empty(len(items))
        for part in self._parts(len(items)):
            bits, known = self.coding.encode(items[part])
            logs[part] = np.where(known, self.law.log_probabilities(bits), -np.inf)
        return logs

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        items, logs = np.empty(0), np.empty(count)
        for part in self._parts(max(count, 1)):
            bits, logs[part] = self.law.draw(len(logs[part]), rng)
            some = self.coding.decode(bits)
            if part.start == 0:
                items = np.empty((count, *some.shape[1:]), some.dtype)
            items[part] = some
        return Sample(items, logs)

    def _parts(self, count: int) -> list[slice]:
        return pieces(count, len(self.coding.columns) + len(self.coding.alphabets), _CELLS_AT_ONCE)


@attrs.frozen(order=True)
class _Fit:
    law: Network | Machine = attrs.field(order=False)
    #: The mean of ln w − ln q under p, which is the divergence plus ln W, raised by two standard errors.
    loss: float
    #: Its variance.
    error: float


def can_learn(items: Items) -> bool:
    """Whether the items are rows, tuples or strings of one length, with few values to a column."""
    space = Space.of(items)
    return space.layout is not None and not past_limits(space, len(items))


def warn_if_unlearnable(items: Items) -> None:
    """Say so if these rows are past the limits, unless their repeats seem able to give W instead."""
    space = Space.of(items)
    if not (reason := past_limits(space, len(items))) or not Catalogue().add(items)[1].all():
        return
    if len(items) == 1 or sum(math.log10(len(values)) for values in space.alphabets) > _DIGITS_TO_REPEAT:
        warn(
            f"no proposal will be learned: {reason}. W can then be found only from repeated draws, which a "
            "large space may never give. Pass a normalised model near the sampler as proposal=, or "
            "proposal=None to rely on repeats without this note"
        )


def fit_proposal(items: Items, log_weights: Floats, rng: np.random.Generator) -> Reference | None:
    """The kind of q that suits these items. None if nothing can be learned from them."""
    if arrangements := fit_arrangements(items):
        return arrangements
    return learn_proposal(items, log_weights, rng) if can_learn(items) else None


def look_up_proposal(
    items: Items,
    log_weights: Floats,
    weigh: Weigh,
    most: int,
    rng: np.random.Generator,
    *,
    drawn: bool = True,
) -> Reference | None:
    """A q of independent columns, from at most so many lookups, where a regression would be poor or slow."""
    coding, space = Coding.of(items, MOST_INDEPENDENT), Space.of(items)
    if coding and len(coding.columns) > min(len(items), _QUICK_BITS) and not space.constrained:
        with suppress(LookupRefused):
            if (odds := product_odds(coding, items, log_weights, weigh, most, drawn=drawn)) is not None:
                learned = _Learned(coding, independent(odds, coding.columns))
                # The lookup may ignore a constraint that the draws keep, and a bridge would keep it too.
                if AbsentPatterns(space, items).held_by(learned.draw(32, rng).items)[-1].mean() < 1 / 2:
                    return learned
    return None


def learn_proposal(items: Items, log_weights: Floats | None, rng: np.random.Generator) -> Reference:
    """A normalised q near the law of ``items``. With ``log_weights=None`` it is fitted to the draws alone.

    Each column of a draw from q holds a value that was seen in that column.
    """
    coding = Coding.of(items)
    if coding is None:
        raise ValueError(
            f"a proposal can be learned only from rows, tuples or strings of one length, at most "
            f"{MOST_COLUMNS:,}, with at most {MOST_VALUES} values to a column and {MOST_COLUMNS:,} in all "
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
    # Columns that copy one another need few rows, and add nothing to the variance of the log weights.
    if min(len(bits), log_weights.var()) > max(_QUICK_BITS, _BITS_PER_ROW * len(rows)):
        return _Learned(coding, fit_independent(bits, coding.columns))
    law = _best_law(bits, coding.columns, log_weights[rows] - log_weights.max(), alike, rng)
    return _Learned(coding, law)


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
