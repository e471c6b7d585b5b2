"""A bridge to a learned q. It makes items up, so it must not trust the lookup further than the draws go.

A sampler with a constraint often comes with an energy function that ignores it. The bridge keeps to the
items with the draws' multiset or sum, and without the patterns that they lack, which gives the right W
either way. It also bets on those patterns, since a lookup that ignores one constraint may ignore more.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import numpy as np

from reductions.arrays import Floats, Items, Mask
from reductions.bounds.barker import Barker
from reductions.errors import UNKNOWN_ITEM, Forgiven, LookupRefused, warn
from reductions.estimators.bridge.bridge import Bridge, BridgeClosed
from reductions.estimators.supplies.supply import Supply
from reductions.moves.walk import Weigh
from reductions.oracles.reference import Reference
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.meter import Meter
from reductions.sources.space import Space
from reductions.sources.space.patterns import AbsentPatterns

Answer = TypeVar("Answer")
#: The chance that one fit objects to a true lookup, and the share of the wealth that a lost bet leaves.
_RATE, _KEPT = 1e-7, 0.05
#: A p-value below this and above the rate gets a note.
_NOTED = 1e-2


class LearnedBridge(Bridge):
    """Too few ``training`` draws lack patterns by chance: without ``confined`` it only bets on them."""

    def __init__(self, supply: Supply, learned: Reference, training: Items, *, confined: bool = True) -> None:
        super().__init__(supply.meter, learned)
        self._confined, self._worth = confined, supply.worth
        # Any set that is fixed beforehand will do, so a constraint needs no evidence here.
        self._space = Space.of(training, evidence=1)
        self._absent = AbsentPatterns(self._space, training)
        self._pairs, self._log_wealths = 0, np.zeros(1)
        #: A bet is fair only on draws that are independent of ``training``.
        self.bets = True

    def _confine(
        self, drawn: Batch, drawn_q: Floats, proposed: Batch, proposed_q: Floats
    ) -> tuple[Floats, Floats]:
        drawn_q = np.where(self._space.keeps(drawn.items), drawn_q, -np.inf)
        ours, theirs = self._absent.held_by(drawn.items), self._absent.held_by(proposed.items)
        count = min(len(drawn), len(proposed)) if self.bets else 0
        odds = (drawn.log_weights - drawn_q)[:count] - (proposed.log_weights - proposed_q)[:count]
        fair = np.flatnonzero(np.isfinite(odds))
        # The bet is that the item with the pattern is the one that q gave. Each family has a bet of its own,
        # since a slow chain lacks many pairs of columns by chance, which would drown a true constraint.
        guesses = np.where(theirs[:, fair], math.inf, -math.inf)
        guesses = np.where(ours[:, fair] == theirs[:, fair], odds[fair], guesses)
        self._log_wealths = self._log_wealths + Barker(odds[fair]).log_wealth(guesses, kept=_KEPT)
        self._pairs += count
        # The pairs of Markov chains count for no more than the independent draws that the chains are worth.
        evidence = self._log_wealths * min(1, self._worth / max(self._pairs, 1))
        p_value = len(evidence) * math.exp(-max(evidence.max(), 0))
        example = proposed.items[theirs[evidence.argmax()] & (proposed.log_weights > -np.inf)][:1]
        if p_value <= _NOTED and len(example) and not self.objection:
            self._suspect(self._absent.describe(example), proved=p_value <= _RATE)
        if not self._confined:
            return drawn_q, proposed_q
        return np.where(ours[-1], -np.inf, drawn_q), np.where(theirs[-1], -np.inf, proposed_q)

    def _suspect(self, pattern: str, *, proved: bool) -> None:
        seen = (
            f"lookup gives weight to rows with {pattern}, which no draw has. Either the sampler never "
            "reaches such rows, or lookup ignores a constraint and should give them weight zero"
        )
        if proved:
            self.objection, self.notes = f"{seen}. The learned proposal cannot be trusted", ()
        elif not self._confined:
            self.notes = (f"{seen}. The draws are too few to be sure, and W counts such rows",)

    def _look_up(self, items: Items) -> tuple[Batch, Mask]:
        kept = self._space.keeps(items)
        return _of_made_up(self.meter.lookup, items[kept]) if kept.any() else EMPTY, kept


def made_up_weigher(meter: Meter) -> Weigh:
    return partial(_of_made_up, meter.weigh)


def trial_weigher(meter: Meter) -> Weigh:
    """For values that the lookup may rightly refuse, with any error."""
    return partial(meter.weigh, forgiven=(Exception,))


def _of_made_up(lookup: Callable[[Items, Forgiven], Answer], items: Items) -> Answer:
    try:
        return lookup(items, UNKNOWN_ITEM)
    except LookupRefused as refusal:
        warn(
            f"lookup failed on items that a learned proposal made up ({refusal}), so none is used: give such "
            "items weight zero, or pass proposal=None"
        )
        raise BridgeClosed from refusal
