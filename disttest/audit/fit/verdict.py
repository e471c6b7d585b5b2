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


class Fit(NamedTuple):
    finding: Finding
    #: About the least misfit that would have shown.
    visible: float = 1.0
    exponent: Interval | None = None


def judge_fit(trial: Trial, delta: float) -> Fit:
    """Half of δ goes to the exponent, and half to the other bets. Independence is assumed."""
    worths = {"repeats": float(len(trial.repeats(trial.orders[0])))}
    worths |= {f"close pairs with {rival}": pairs.worth for rival, pairs in trial.pairs.items() if pairs}
    if worths == {"repeats": 0}:
        detail = "no item came twice, so there is nothing to judge"
        advice = "" if trial.pairs else ". With lookup= (--lookup) nothing need repeat"
        return Fit(Finding(Verdict.INCONCLUSIVE, None, detail + advice))
    # Hoeffding's margin for a share of that many tosses, at the rate that one bet gets.
    visible = min(1.0, math.sqrt(math.log(4 / delta) / (2 * max(*worths.values(), 1))))

    exponent, bets = trial.exponent(), trial.evidence(1.0)
    interval = exponent.interval(delta / 2)
    p_value = min(1.0, 2 * min(exponent.p_value(1.0), bets.p_value))
    if p_value <= delta:
        # The power is blamed if it alone explains the draws, or if it is the strongest evidence.
        fits = 2 * exponent.p_value(1.0) <= delta and 2 * trial.evidence(exponent.best).p_value > delta
        fault = (
            _fault_of_power(exponent.best, interval)
            if fits or exponent.p_value(1.0) < bets.p_value
            else bets.fault
        )
        return Fit(Finding(Verdict.REJECT, p_value, with_cause(fault)), visible, interval if fits else None)

    judged = " and ".join(f"{worth:,.0f} {what}" for what, worth in worths.items() if worth >= 0.5)
    if visible > _LARGEST_UNSEEN_MISFIT:
        return Fit(
            Finding(Verdict.INCONCLUSIVE, p_value, f"too little to judge: {judged or 'no close pairs'}"),
            visible,
            interval,
        )
    return Fit(Finding(Verdict.ACCEPT, p_value, f"{judged} fit the weights"), visible, interval)


def _fault_of_power(best: float, interval: Interval | None) -> str:
    if best > 1:
        return HEAVIER
    return INVERTED if (best if interval is None else interval.high) < 0 else LIGHTER
