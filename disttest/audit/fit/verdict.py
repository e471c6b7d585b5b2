"""From a trial to the finding on proportionality."""

import math
from typing import NamedTuple

from disttest.audit.causes import with_cause
from disttest.audit.fit.trial import Trial
from disttest.audit.statistics.evidence import HEAVIER, INVERTED, LIGHTER
from disttest.results.finding import Finding
from disttest.testers.outcomes import Verdict
from reductions.estimators.total import Interval

#: With too little to see a misfit this large, a pass would say nothing.
_LARGEST_UNSEEN_MISFIT = 0.25
_EXPONENT_SHARE = 1 / 3


class Fit(NamedTuple):
    finding: Finding
    #: About the least misfit that would have shown.
    visible: float = 1.0
    exponent: Interval | None = None


def judge_fit(trial: Trial, delta: float) -> Fit:
    """The exponent and the other bets share δ. Independence is assumed."""
    worths = {"repeats": float(len(trial.repeats(trial.orders[0])))}
    worths |= {f"close pairs with {rival}": pairs.worth for rival, pairs in trial.pairs.items() if pairs}
    if worths == {"repeats": 0}:
        detail = "no item came twice, so there is nothing to judge"
        advice = "" if trial.pairs else ". With lookup= (--lookup) nothing need repeat"
        return Fit(Finding(Verdict.INCONCLUSIVE, None, detail + advice))
    # Hoeffding's margin for a share of that many tosses, either way, at the exponent's rate.
    visible = min(1.0, math.sqrt(math.log(6 / delta) / (2 * max(*worths.values(), 1))))

    exponent, bets = trial.exponent(), trial.evidence(1.0)
    interval = exponent.interval(_EXPONENT_SHARE * delta)
    of_power, of_bets = exponent.p_value(1.0) / _EXPONENT_SHARE, bets.p_value / (1 - _EXPONENT_SHARE)
    p_value = min(1.0, of_power, of_bets)
    if p_value <= delta:
        # The power is blamed if it alone explains the draws, or if it is the strongest evidence.
        fits = of_power <= delta and trial.evidence(exponent.best).p_value > (1 - _EXPONENT_SHARE) * delta
        fault = _fault_of_power(exponent.best, interval) if fits or of_power < of_bets else bets.fault
        return Fit(Finding(Verdict.REJECT, p_value, with_cause(fault)), visible, interval if fits else None)
    if visible > _LARGEST_UNSEEN_MISFIT:
        detail = f"there are too few {' or '.join(worths)} to judge: {max(worths.values()):,.0f}"
        return Fit(Finding(Verdict.INCONCLUSIVE, p_value, detail), visible)
    judged = " and ".join(f"{worth:,.0f} {what}" for what, worth in worths.items() if worth >= 1.5)
    return Fit(Finding(Verdict.ACCEPT, p_value, f"{judged} fit the weights"), visible, interval)


def _fault_of_power(best: float, interval: Interval | None) -> str:
    if best > 1:
        return HEAVIER
    return INVERTED if (best if interval is None else interval.high) < 0 else LIGHTER
