"""``method="auto"``: the paper's pipeline or, where that is refused before any draw, the adaptive one.

A refusal before any draw depends on no draw and spends none of δ, so either way has its whole guarantee. A
refusal after draws stands: a second attempt would have a chance of its own to be wrong.
"""

import copy

import attrs

from disttest.core.call import Answer, Call
from disttest.routes import Route
from disttest.testers.tester import Tester
from reductions.errors import BudgetExceeded, show_count

#: The draws and lookups of an adaptive attempt that nobody asked for. It sets the cost alone.
_ATTEMPT = 10**6


def by_method(route: Route, call: Call) -> Answer:
    """The route's answer. No route is shown ``"auto"``."""
    if call.options.method != "auto":
        return route(call)
    if isinstance(call.question, Tester) and not call.question.normalised:
        return _attempt(route, call, None)
    budget = call.runs[0].meter.budget
    spent = budget.spent
    try:
        return route(_under("paper", call))
    except BudgetExceeded as error:
        if budget.spent > spent:
            raise
        refusal = error
    return _attempt(route, call, refusal)


def _under(method: str, call: Call) -> Call:
    options = attrs.evolve(call.options, method=method)
    return attrs.evolve(call, options=options, allowance=copy.deepcopy(call.allowance))


def _attempt(route: Route, call: Call, refusal: BudgetExceeded | None) -> Answer:
    """With no ``refusal``, it is n that the paper's pipeline lacks."""
    budget = call.runs[0].meter.budget
    limit, spent = budget.limit, budget.spent
    recorded = sum(len(run.source.draws) for run in call.runs)
    needed = refusal.needed if refusal else None
    if not call.options.limits_draws:
        budget.limit = min(limit, recorded + _ATTEMPT)
    needs = "the number of items (size=)"
    if refusal:
        count = show_count(needed + recorded) if needed else "more"
        needs = f"{count} draws, over max_draws={show_count(limit)}"
    reason = f"the paper's method needs {needs}, so method='adaptive' was"

    def explained(error: BudgetExceeded) -> BudgetExceeded:
        remedy = "raise max_draws"
        if budget.limit < limit:
            remedy = f"give method='adaptive': 'auto' stops there, but that may take up to {limit:,} draws"
        advice = "" if any(run.meter.usage.ended for run in call.runs) else f". To go further, {remedy}"
        return BudgetExceeded(f"{reason} tried, and {error}{advice}", needed, error.partial)

    try:
        answer = route(_under("adaptive", call))
    except BudgetExceeded as error:
        # If neither method could start, as on a log longer than max_draws, the method was not the obstacle.
        raise (refusal if refusal and budget.spent == spent else explained(error)) from None
    answer = attrs.evolve(answer, notes=(f"{reason} used", *answer.notes))
    if answer.overrun:
        return attrs.evolve(answer, overrun=explained(answer.overrun))
    # The checks get the budget that they would under any other method.
    budget.limit = limit
    return answer
