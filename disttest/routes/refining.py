"""The route for a relative error, where W must be the nearer the smaller the answer turns out.

It takes another route again and again, each time on fresh draws and with a share of the δ that is left. So
all the rounds hold at once, though each is planned from the one before.
"""

from collections.abc import Callable

import attrs

from disttest.core.call import Answer, Call
from disttest.core.opening import leaving_room
from disttest.core.options import SMALLEST
from disttest.testers.outcomes import Measurement, coarse_note
from disttest.testers.relative import RelativeTester
from disttest.testers.tester import Tester
from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded

#: Each round's share of what is left of δ. It sets the cost: most runs take a few rounds.
_ROUND_SHARE = 1 / 3


def answer(route: Callable[[Call], Answer], call: Call) -> Answer:
    """Any other question, and one with no W to find, takes the route once."""
    tester, run = call.tester, call.runs[0]
    if not isinstance(tester, RelativeTester) or not tester.needs_total or run.total:
        return route(call)

    def attempt(tester: Tester) -> Answer:
        share = Allowance(call.allowance.take("round", call.allowance.left * _ROUND_SHARE))
        return route(attrs.evolve(call, question=tester, allowance=share))

    last = attempt(tester)
    while (found := _measurement(last)).notes:
        tester = tester.finer(found)
        if tester.accuracy < (rounding := run.meter.rounding - run.meter.facts.tolerance):
            notes = (coarse_note(rounding, call.options.epsilon),)
            return attrs.evolve(last, outcome=attrs.evolve(found, notes=notes))
        # No closer W would make up for the weights' own tolerance.
        if tester.accuracy < max(SMALLEST["epsilon"], 4 * run.source.weight_tolerance):
            break
        try:
            latest = attempt(leaving_room(tester, run.source.weight_tolerance, call.options))
        except BudgetExceeded as error:
            return _cut_short(last, error, tester)
        if latest.overrun:
            return _cut_short(min(latest, last, key=_width), latest.overrun, tester)
        last = latest
    return last


def _measurement(answer: Answer) -> Measurement:
    assert isinstance(answer.outcome, Measurement)
    return answer.outcome


def _width(answer: Answer) -> float:
    low, high = _measurement(answer).interval
    return high - low


def _cut_short(best: Answer, error: BudgetExceeded, tester: RelativeTester) -> Answer:
    message = (
        f"{error}. So small a mean takes W to within {tester.accuracy:.2g} of itself at "
        f"slope={tester.slope:g}: if the term does not use its probabilities, give slope=0"
    )
    outcome = attrs.evolve(_measurement(best), notes=())
    return attrs.evolve(best, outcome=outcome, overrun=BudgetExceeded(message, error.needed))
