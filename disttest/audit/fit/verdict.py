"""From a trial to the finding on proportionality. A cause is named only where the evidence singles it out."""

import math
from typing import NamedTuple

import numpy as np

from disttest.audit.fit.discrepancies import cut_off, discrepancies, fixed_columns
from disttest.audit.fit.trial import Trial, gather
from disttest.audit.statistics.evidence import Evidence, least_of
from disttest.results.faults import Fault, sentences
from disttest.results.finding import Discrepancy, Finding
from disttest.testers.outcomes import Verdict
from reductions.estimators.total import Interval
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter
from reductions.sources.source import Source

#: With too little to see a misfit this large, a pass would say nothing.
LARGEST_UNSEEN_MISFIT = 0.25
_EXPONENT_SHARE = 1 / 3
_EXPLAINED = {
    Fault.HEAVIER: [Fault.HEAVIER, Fault.TOO_COLD],
    Fault.LIGHTER: [Fault.LIGHTER, Fault.TOO_WARM],
    Fault.RESTED: [Fault.RESTED, Fault.WITHOUT_REPLACEMENT],
    Fault.TOO_FAST: [Fault.UNEQUAL],
}


class Fit(NamedTuple):
    finding: Finding
    #: The margin of error of a share of the repeats or pairs.
    margin: float = 1.0
    exponent: Interval | None = None


def margin_of(tosses: float, delta: float) -> float:
    """Hoeffding's margin for a share of that many tosses, either way, at the exponent's rate."""
    return min(1.0, math.sqrt(math.log(6 / delta) / (2 * max(tosses, 1))))


def judge_fit(trial: Trial, delta: float) -> Fit:
    """The exponent and the other bets share δ. Independence is assumed."""
    worths = {"repeats": float(len(trial.repeats(trial.orders[0])))}
    worths |= {
        f"close pairs with {rival}": pairs.rule().tosses for rival, pairs in trial.pairs.items() if pairs
    }
    if worths == {"repeats": 0}:
        detail = "no item came twice, so there is nothing to judge"
        return Fit(
            Finding(Verdict.INCONCLUSIVE, None, f"{detail}. Take many more draws, or {_access(trial)}")
        )
    margin = margin_of(max(worths.values()), delta)

    exponent, bets = trial.exponent(), trial.evidence(1.0)
    if trial.proposed:
        bets = least_of([bets, trial.mean_weight()])
    interval = exponent.interval(_EXPONENT_SHARE * delta)
    of_power, of_bets = exponent.p_value(1.0) / _EXPONENT_SHARE, bets.p_value / (1 - _EXPONENT_SHARE)
    p_value = min(1.0, of_power, of_bets)
    if p_value <= delta:
        # The power is blamed only if it alone explains the draws.
        fits = of_power <= delta and trial.evidence(exponent.best).p_value > (1 - _EXPONENT_SHARE) * delta
        tilt = Fault.HEAVIER if exponent.best > 1 else Fault.LIGHTER
        seen = bets.fault if of_bets <= delta and not fits else tilt
        return _rejection(trial, Evidence(p_value, seen), margin, interval if fits else None, exponent.best)
    if margin > LARGEST_UNSEEN_MISFIT:
        # Repeats grow at most as the square of the draws, and pairs in proportion to them.
        lacking = math.log(6 / delta) / (2 * LARGEST_UNSEEN_MISFIT**2) / max(*worths.values(), 1)
        growth = min(lacking, math.sqrt(lacking) if worths["repeats"] == max(worths.values()) else math.inf)
        detail = (
            f"there are too few {' or '.join(worths)} to judge: {max(worths.values()):,.0f}. "
            f"About {float(f'{1.5 * growth * len(trial.draws):.2g}'):,.0f} draws would decide it"
        )
        return Fit(
            Finding(Verdict.INCONCLUSIVE, p_value, detail + f". Or {_access(trial)}" * (len(worths) == 1)),
            margin,
        )
    judged = " and ".join(f"{worth:,.0f} {what}" for what, worth in worths.items() if worth >= 1.5)
    return Fit(Finding(Verdict.ACCEPT, p_value, f"{judged} fit the weights"), margin, interval)


def judge_unordered(source: Source, meter: Meter, draws: Batch, delta: float) -> Finding:
    """Gather a trial and judge it, for draws whose order says nothing."""
    return judge_fit(gather(source, meter, draws, ordered=False), delta).finding


def _access(trial: Trial) -> str:
    if trial.pairs:
        return "give proposal= or move=, since no items could be made up to compare these with"
    return "give lookup=, with which nothing need repeat"


def _rejection(trial: Trial, found: Evidence, margin: float, interval: Interval | None, power: float) -> Fit:
    """``interval`` is given where a power of the weights explains the draws."""
    fault, evidence = found.fault, discrepancies(trial)
    if missing := missing_items(trial):
        detail = Fault.MISSING_ITEMS.say(seen=missing.observed, size=trial.equal_items)
        evidence = (missing, *evidence)
    elif (interval is None or interval.low > 0) and (cut := cut_off(trial, 1 if interval is None else power)):
        detail, evidence = Fault.CUT_OFF.say(), (cut,)
    elif interval is not None:
        detail = _of_power(trial, power, interval)
    elif fault in (Fault.AWAY, Fault.TOWARD, Fault.MISSED, Fault.FAVOURED):
        detail = sentences(Fault.BY_KIND, fixed_columns(trial.draws.items))
    elif fault is Fault.TOO_FAST and not trial.equal_items:
        detail = Fault.TOO_FAST.say()
    elif fault is Fault.RESTED and evidence:
        # An item that is too rare is also among the last to be seen.
        detail = Fault.TOO_RARE.say()
    else:
        detail = sentences(*_EXPLAINED.get(fault, [fault]))
    return Fit(Finding(Verdict.REJECT, found.p_value, detail, evidence=evidence), margin, interval)


def _of_power(trial: Trial, power: float, interval: Interval) -> str:
    if interval.low <= 0:
        return sentences(Fault.INVERTED, Fault.WRONG_SIGN) if interval.high < 0 else Fault.UNRELATED.say()
    seen = (Fault.HEAVIER if power > 1 else Fault.LIGHTER).say()
    # A cut at each step of a sequence is much like a power of its probability.
    or_cut = Fault.OR_CUT_OFF.say() * (power > 1 and bool(trial.proposed))
    return Fault.WRONG_POWER.say(seen=seen, power=power, times=1 / power) + or_cut


def missing_items(trial: Trial, size: int | None = None) -> Discrepancy | None:
    """Where far fewer distinct items came than from so many equally likely ones."""
    size, count = size or trial.equal_items, len(trial.draws)
    if size is None or not 1 < size <= count**2:
        return None
    unseen = size * math.exp(count * math.log1p(-1 / size))
    distinct, deviation = len(np.unique(trial.draws.keys)), math.sqrt(min(unseen, count - size + unseen))
    if size - distinct - unseen < max(0.9, 4 * deviation):
        return None
    return Discrepancy("distinct items", distinct, size - unseen, deviation)
