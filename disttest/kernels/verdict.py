"""From a trial to its findings, its verdict and the notes on it."""

from typing import NamedTuple

import numpy as np

from disttest.kernels import evidence
from disttest.kernels.forms import items_of
from disttest.kernels.reach import judge_reach
from disttest.kernels.region import ZeroWeight
from disttest.kernels.trial import Trial
from disttest.results.faults import Fault, sentences
from disttest.results.finding import BALANCE, INVARIANCE, Finding, Flow
from disttest.testers.outcomes import Verdict
from reductions.errors import show_count
from reductions.sources.space import Space

#: The moves within S that a pass takes, and those under which it gets a note. With under 32, no fault at all
#: could be proved at δ = 10⁻⁹.
_FEWEST_MOVES, _FEW_MOVES = {INVARIANCE: 32, BALANCE: 200}, {INVARIANCE: 200, BALANCE: 1000}
#: For invariance, of the steps in this last share of the run, under this share may have left S.
_LAST, _MOST_LEFT = 1 / 4, 0.05
#: A p-value below this forbids a pass, however small δ is.
_DOUBTFUL = 1e-5


class Conclusion(NamedTuple):
    verdict: Verdict
    #: Those that could be made.
    findings: list[Finding]
    notes: list[str]


def onto_zero(trial: Trial, error: ZeroWeight) -> Conclusion:
    first, second = map(trial.region.name, error.args)
    what = f"from state {first} the kernel went to {second}"
    flow = Flow(what, 1, 0.0, 0.0, "", 0, tuple(map(trial.region.item, error.args)))
    found = Finding(Verdict.REJECT, 0.0, Fault.ONTO_ZERO.say(step=what), INVARIANCE, (flow,))
    return Conclusion(Verdict.REJECT, [found], [])


def conclude(trial: Trial, delta: float, rng: np.random.Generator) -> Conclusion:
    tally, region, p_values = trial.tally(), trial.region, trial.p_values
    if trial.reseeds:
        return Conclusion(Verdict.INCONCLUSIVE, [], [Fault.RESEEDS.say()])
    if not (tally.moved or region.records["found"].any() or trial.size == 1):
        return Conclusion(Verdict.INCONCLUSIVE, [], [Fault.NEVER_MOVES.say(steps=trial.kernel.steps)])
    shared = [Fault.SHARES_CHOICES.say()] if trial.shares_choices else []
    is_fixed = not trial.is_random and tally.moved > 0 and tally.tested > 2 * len(region)
    habits = [*shared, Fault.DETERMINISTIC.say()] if is_fixed else shared
    if failed := [_rejection(trial, name, delta) for name, p in p_values.items() if p <= delta]:
        return Conclusion(Verdict.REJECT, failed, habits)

    tests, reach = [_unrejected(trial, name) for name in p_values], judge_reach(trial, rng)
    passed = [one.assumption for one in tests if one.verdict is Verdict.ACCEPT]
    doubts = [reach.detail] if reach.verdict is Verdict.INCONCLUSIVE else []
    if (p_value := min(p_values.values())) < _DOUBTFUL:
        doubts.insert(0, Fault.NEARLY_REJECTED.say(p_value=p_value))
    elif not passed:
        doubts.insert(0, _too_little(trial))
    if doubts:
        return Conclusion(Verdict.INCONCLUSIVE, [*tests, reach], doubts + habits)
    caveats = []
    if 0 < tally.within < _FEW_MOVES[passed[0]]:
        caveats.append(Fault.FEW_MOVES.say(count=tally.within))
    if trial.size and len(region) < trial.size:
        caveats.append(Fault.UNREACHED.say(count=len(region), size=show_count(trial.size)))
    return Conclusion(Verdict.ACCEPT, [*tests, reach], caveats + shared)


def _rejection(trial: Trial, name: str, delta: float) -> Finding:
    flows, leaning = (evidence.of_balance if name == BALANCE else evidence.of_invariance)(trial.region)
    may_be_right = name == BALANCE and trial.p_values[INVARIANCE] > delta
    detail = sentences(
        str(flows[0]), leaning, Fault.KERNEL_BUGS, Fault.NOT_REVERSIBLE if may_be_right else None
    )
    return Finding(Verdict.REJECT, trial.p_values[name], detail, name, tuple(flows))


def _unrejected(trial: Trial, name: str) -> Finding:
    p_value, within = trial.p_values[name], trial.tally().within
    seen = f"{within:,} moves within the {len(trial.region):,} states found"
    if p_value < _DOUBTFUL:
        return Finding(Verdict.INCONCLUSIVE, p_value, f"{seen} showed signs of a fault", name)
    if name == INVARIANCE and _leaks(trial):
        late = trial.tally(_LAST)
        detail = f"{late.left:,} of the last {late.moved:,} moves led to new states, which is too many"
        return Finding(Verdict.INCONCLUSIVE, p_value, detail, name)
    if within < _FEWEST_MOVES[name] and trial.size != 1:
        return Finding(Verdict.INCONCLUSIVE, p_value, f"{seen} are too few to judge by", name)
    return Finding(Verdict.ACCEPT, p_value, f"{seen} showed no fault", name)


def _leaks(trial: Trial) -> bool:
    """A kernel that seldom moves seldom leaves S, however little of its space that is."""
    late = trial.tally(_LAST)
    return late.left >= _MOST_LEFT * late.tested or late.left > late.moved / 2


def _too_little(trial: Trial) -> str:
    if not _leaks(trial):
        return Fault.FEW_MOVES.say(count=trial.tally().within)
    if Space.of(items_of(trial.region.states)).continuous:
        return Fault.REAL_STATES.say()
    return sentences(Fault.TOO_LARGE, None if BALANCE in trial.p_values else Fault.OR_REVERSIBLE)
