"""Identity with no W at all: if p = q, then w/q is the same for every item."""

import math
from collections.abc import Hashable

import numpy as np

from disttest.testers.outcomes import NOISE_SHARE, Ruling, Verdict, Witness
from disttest.testers.witnesses import RoundingAllowance, draws_from_both, search
from reductions.arrays import Floats, Items
from reductions.checks import check_accuracy
from reductions.errors import BudgetExceeded
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.reference import Reference
from reductions.sources.items import item_at


def ratio_slack(epsilon: float, rounding: float) -> float:
    """How far apart two ln(w/q) may be. Capped, since more could hide a real difference."""
    return min(2 * (rounding + NOISE_SHARE * epsilon), epsilon / 8)


def ratio_draws(epsilon: float, delta: float, rounding: float = 0.0) -> int:
    """Draws from each of p and q.

    Let S be the items whose w/q may pass for the first draw's. On S, ln(p/q) spans at most 3·slack, so
    1 − TV ≥ (1 − 3·slack/4)·min(p(S), q(S)): when TV ≥ ε, one of the two misses S with probability about ε.
    """
    return math.ceil(math.log(delta) / math.log((1 - epsilon) / (1 - 0.75 * ratio_slack(epsilon, rounding))))


class Ratios:
    """Compares the w/q of each item with that of the first one that it is shown."""

    def __init__(self, oracle: RevealingOracle, reference: Reference, epsilon: float, delta: float) -> None:
        check_accuracy(epsilon, delta)
        if not (oracle.one_factor and getattr(reference, "one_factor", True)):
            raise ValueError("ratios need one factor of error for all items, and this oracle is noisy")
        self._oracle, self._reference, self._epsilon, self._delta = oracle, reference, epsilon, delta
        self.first: tuple[Hashable, float] | None = None
        self.allowed_rounding = RoundingAllowance(epsilon)

    @property
    def rounding(self) -> float:
        return self._oracle.rounding + self._reference.rounding

    def needed(self) -> int:
        return ratio_draws(self._epsilon, self._delta, self.rounding)

    def judge(self, items: Items, answers: Floats, targets: Floats) -> Witness | None:
        if self.first is None:
            if targets[0] == -math.inf:
                return Witness(item_at(items, 0), math.nan, -math.inf)
            self.first = item_at(items, 0), float(answers[0] - targets[0])
        (anchor, constant), slack = self.first, ratio_slack(self._epsilon, self.rounding)
        at = self.allowed_rounding.first_beyond(np.abs(answers - constant - targets), slack, self.rounding)
        if at is None:
            return None
        return Witness(item_at(items, at), float(answers[at] - constant), float(targets[at]), anchor)


def ratio_tester(oracle: RevealingOracle, reference: Reference, epsilon: float, delta: float) -> Ruling:
    """Accept p = q always, and reject TV ≥ ε with probability 1 − δ, whatever the oracle's band.

    The oracle's error must be one factor for every item. Accepting takes draws from q too: with a
    revealing oracle the verdict is a rejection, which is certain, or inconclusive.
    """
    ratios = Ratios(oracle, reference, epsilon, delta)
    try:
        first = oracle.draw(1)
        witness = ratios.judge(first.items, first.log_probabilities, reference.log_probabilities(first.items))
    except BudgetExceeded:
        return Ruling(Verdict.INCONCLUSIVE)
    if witness is not None:
        return Ruling(Verdict.REJECT, witness)
    ruling = search(oracle, reference, ratios.judge, ratios.needed)
    if ruling.verdict is Verdict.ACCEPT and not draws_from_both(oracle, reference):
        ruling = Ruling(Verdict.INCONCLUSIVE)
    return ratios.allowed_rounding.qualified(ruling)
