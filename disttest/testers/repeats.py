"""Identity from draws of p alone, with no estimate of W: a sequential test on how often items repeat.

Let S be the items with the first draw's w/q. If TV ≥ ε, then p(S) or q(S) is at most 1 − ε. In the first
case a draw soon leaves S. In the second, with Q the reference's mass on the items seen, a draw in S repeats
with probability at least Q/(1 − ε), where p = q would make it Q. Wald's test tells the two apart.
"""

import math

import numpy as np

from disttest.testers.outcomes import BoundWitness, Ruling, Verdict
from disttest.testers.ratios import Ratios, ratio_slack
from reductions.arrays import Floats, Items, safe_exp
from reductions.errors import BudgetExceeded
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.reference import Reference
from reductions.sources.catalogue import Catalogue

_EVIDENCE = "likelihood ratio against the reference, from too many repeats,"


class _Wald:
    """The log likelihood ratio of p = q to q(S) = 1 − ε, as it last stood at or beyond ±ln(1/δ).

    Any crossing may be ruled on, since a wrong one ever happens with probability at most δ. The last is
    the best informed, which matters for a log.
    """

    def __init__(self, delta: float) -> None:
        self._catalogue, self._covered, self._running = Catalogue(), 0.0, 0.0
        self.limit, self.log_ratio = -math.log(delta), 0.0

    def add(self, items: Items, log_masses: Floats, share: float) -> None:
        """``share`` is the most that the masses of S can add up to if p is far from q."""
        _, fresh = self._catalogue.add(items)
        covered = np.cumsum(np.concatenate(([self._covered], np.where(fresh, np.exp(log_masses), 0))))
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.where(
                fresh, np.log1p(-covered[:-1]) - np.log1p(-covered[:-1] / share), math.log(share)
            )
        # Once more than ``share`` has been seen, q(S) is known to be larger.
        path = self._running + np.cumsum(np.where(covered[1:] > share, math.inf, steps))
        self._covered, self._running = float(covered[-1]), float(path[-1])
        if len(decided := path[np.abs(path) >= self.limit]):
            self.log_ratio = float(decided[-1])


def repeat_tester(oracle: RevealingOracle, reference: Reference, epsilon: float, delta: float) -> Ruling:
    """Accept p = q and reject TV ≥ ε, each with probability 1 − δ, whatever the oracle's band.

    The oracle's error must be one factor for every item, and the reference must be exact. It waits for about
    2 ln(1/δ)/ε² repeats on average, and fewer where the items seen hold much of q.
    """
    ratios = Ratios(oracle, reference, epsilon, delta)
    if reference.band.log_width:
        raise ValueError("the repeat tester needs an exact reference")
    try:
        with oracle.awaiting_repeats():
            ruling = _wait(oracle, reference, ratios, _Wald(delta), epsilon, delta)
    except BudgetExceeded:
        ruling = Ruling(Verdict.INCONCLUSIVE)
    return ratios.allowed_rounding.qualified(ruling)


def _wait(
    oracle: RevealingOracle, reference: Reference, ratios: Ratios, wald: _Wald, epsilon: float, delta: float
) -> Ruling:
    done = 0
    while (
        oracle.held
        or (wald.log_ratio < wald.limit and not ratios.allowed_rounding.roundoff)
        or done <= ratios.needed()
    ):
        sample = oracle.draw_some(oracle.held or max(5, done // 16))
        targets = reference.log_probabilities(sample.items)
        if witness := ratios.judge(sample.items, sample.log_probabilities, targets):
            return Ruling(Verdict.REJECT, witness)
        assert ratios.first is not None
        # The weights, on a scale that makes each at least its probability if p is q but for noise.
        slack = ratio_slack(epsilon, ratios.rounding)
        share = (1 - epsilon) * math.exp(2 * slack + min(2 * ratios.rounding, slack))
        wald.add(sample.items, sample.log_probabilities - ratios.first[1] + slack, share)
        if wald.log_ratio <= -wald.limit:
            return Ruling(Verdict.REJECT, BoundWitness(_EVIDENCE, safe_exp(-wald.log_ratio), 1 / delta))
        done += len(sample)
    return Ruling(Verdict.ACCEPT)
