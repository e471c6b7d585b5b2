"""Run the list of checks on one call."""

import attrs

from disttest.audit.check import Case, Wanted
from disttest.audit.checks import CHECKS
from disttest.audit.judgement import Judgement
from disttest.core.call import Answer, Call
from reductions.checks import aside_rng, child_rng
from reductions.errors import LookupRefused, quietly
from reductions.estimators.bridge.training import may_learn
from reductions.estimators.engine import find_total
from reductions.estimators.supplies.kinds import spare_supply
from reductions.estimators.total import Total

#: The accuracy of a total that is found for a check alone. It sets the cost, and no rate rests on it.
_ROUGH = 0.1


class Checking:
    """Each check that applies takes its share of δ now, before any draw, and the route gets the rest."""

    def __init__(self, call: Call) -> None:
        cases = [Case(call, at, call.allowance.left) for at in range(len(call.runs))]
        self._due = [
            (check, case, call.allowance.take(type(check).__name__, check.share(case)))
            for check in CHECKS
            for case in cases
            if check.applies(case)
        ]
        self._judgements: list[Judgement] = []
        for check, case, rate in self._due:
            self._keep(check.begin(case, rate), case, rate)

    def judge(self, answer: Answer) -> list[Judgement]:
        for done, (check, case, rate) in enumerate(self._due, 1):
            case = attrs.evolve(case, answer=answer, earlier=tuple(self._judgements))
            later = (one for one, its, _ in self._due[done:] if its.at == case.at)
            case = attrs.evolve(case, reserved=sum(one.reserve(case) for one in later))
            if wanted := check.wants_total(case, rate):
                case = attrs.evolve(case, rough=_rough_total(case, wanted))
            self._keep(check.judge(case, rate), case, rate)
        return self._judgements

    def _keep(self, judgement: Judgement | None, case: Case, rate: float) -> None:
        if judgement is not None:
            self._judgements.append(attrs.evolve(judgement, at=case.at, rate=rate))


def _rough_total(case: Case, wanted: Wanted) -> Total | None:
    """From the draws at hand, on a fork. The job has no need of it, so it gives no notes."""
    fork = case.meter.fork(wanted.lookups, child_rng(aside_rng(case.meter.rng)))
    if fork.facts.move is None and not may_learn(fork):
        return None
    with quietly():
        try:
            total = find_total(spare_supply(case.source, fork, case.draws), _ROUGH, wanted.delta)
        except LookupRefused:
            return None
    return total.widened(fork.rounding)
