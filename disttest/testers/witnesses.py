"""The search for a witness, which the exact identity testers share."""

from collections.abc import Callable

import numpy as np

from disttest.testers.outcomes import NOISE_SHARE, Ruling, Verdict, Witness, coarse_note
from disttest.testers.tester import Oracles
from reductions.arrays import Floats, Items
from reductions.errors import BudgetExceeded
from reductions.oracles.oracle import DualOracle, OracleReference, RevealingOracle
from reductions.oracles.reference import Reference, UniformReference

#: Given items, ln p̂ and ln q, gives a witness among them or None.
Judge = Callable[[Items, Floats, Floats], Witness | None]


class RoundingAllowance:
    """Tells a real difference from rounding.

    A count is proved for a limited slack. A difference past that slack, and yet within what rounding can
    do, is no witness and no ground to accept either.
    """

    def __init__(self, epsilon: float) -> None:
        self._epsilon = epsilon
        #: The rounding that such a difference was put down to, or 0 if there has been none.
        self.roundoff = 0.0

    def first_beyond(self, differences: Floats, slack: float, rounding: float) -> int | None:
        """The position of the first difference that neither ``slack`` nor twice the error explains."""
        if not (differences > slack).any():
            return None
        self.roundoff = rounding + NOISE_SHARE * self._epsilon
        beyond = differences > max(slack, 2 * self.roundoff)
        return int(beyond.argmax()) if beyond.any() else None

    def qualified(self, ruling: Ruling) -> Ruling:
        if not self.roundoff or isinstance(ruling.witness, Witness):
            return ruling
        return Ruling(Verdict.INCONCLUSIVE, notes=(coarse_note(self.roundoff, self._epsilon),))


def second_as_reference(oracles: Oracles) -> Reference:
    assert isinstance(oracles[1], DualOracle)
    return OracleReference(oracles[1])


def draws_from_both(oracle: RevealingOracle, reference: Reference) -> bool:
    """Whether the oracle can give p̂ of draws from the reference."""
    if not isinstance(oracle, DualOracle):
        return False
    return oracle.has_uniform if isinstance(reference, UniformReference) else oracle.has_lookup


def search(
    oracle: RevealingOracle, reference: Reference, judge: Judge, needed: Callable[[], float]
) -> Ruling:
    """Judge draws from p, and from q if the oracle allows, until ``needed()`` of each show no witness.

    Batches double, so a rejection costs at most twice the draws that it took. Draws that the oracle
    already holds are all judged, and they are all that is judged if no count would be enough.
    """
    dual = oracle if isinstance(oracle, DualOracle) and draws_from_both(oracle, reference) else None
    done = 0
    try:
        while oracle.held or done < needed() < np.inf:
            sample = oracle.draw_some(oracle.held or int(min(max(done, 4), needed() - done)))
            targets = reference.log_probabilities(sample.items)
            witness = judge(sample.items, sample.log_probabilities, targets)
            if witness is None and dual is not None:
                proposed, targets = dual.pair_off(sample, targets, reference)
                witness = judge(proposed.items, proposed.log_probabilities, targets)
            if witness is not None:
                return Ruling(Verdict.REJECT, witness)
            done += len(sample)
    except BudgetExceeded:
        return Ruling(Verdict.INCONCLUSIVE)
    return Ruling(Verdict.ACCEPT if done >= needed() else Verdict.INCONCLUSIVE)
