"""``method="auto"``: the paper's pipeline or, where that is refused before any draw, the adaptive one.

A refusal before any draw depends on no draw and spends none of δ, so either way has its whole guarantee. A
refusal after draws stands: a second attempt would have a chance of its own to be wrong.
"""

import copy
from collections.abc import Callable

import attrs

from disttest.core.call import Answer, Call
from disttest.testers.tester import Tester
from reductions.errors import BudgetExceeded, show_count
from reductions.sources.budget import DEFAULT_MAX_DRAWS

#: The draws and lookups of an adaptive attempt that nobody asked for. It sets the cost alone.
_ATTEMPT = 10**6


def by_method(route: Callable[[Call], Answer], call: Call) -> Answer:
    """The route's answer. It is never shown ``"auto"``."""
    if call.options.method != "auto":
        return route(call)
    if isinstance(call.question, Tester) and not call.question.normalised:
        return _attempt(route, call, "the paper's method needs the number of items (size=)", None)
    budget = call.runs[0].meter.budget
    spent = budget.spent
    try:
        return route(_under("paper", call))
    except BudgetExceeded as error:
        if budget.spent > spent:
            raise
        refusal = error
    needs = "unboundedly many" if refusal.needed is None else show_count(refusal.needed)
    reason = f"the paper's method needs {needs} draws here, and max_draws is {show_count(budget.limit)}"
    return _attempt(route, call, reason, refusal)


def _under(method: str, call: Call) -> Call:
    options = attrs.evolve(call.options, method=method)
    return attrs.evolve(call, options=options, allowance=copy.deepcopy(call.allowance))


def _attempt(
    route: Callable[[Call], Answer], call: Call, reason: str, refusal: BudgetExceeded | None
) -> Answer:
    budget = call.runs[0].meter.budget
    limit, spent = budget.limit, budget.spent
    if call.options.max_draws in (None, DEFAULT_MAX_DRAWS):
        budget.limit = min(limit, spent + sum(len(run.source.draws) for run in call.runs) + _ATTEMPT)

    def explained(error: BudgetExceeded) -> BudgetExceeded:
        message = f"{reason}, so method='adaptive' was tried, and {error}"
        if budget.limit < limit and not any(run.meter.usage.ended for run in call.runs):
            message += (
                f". That limit is for method='auto' alone: method='adaptive' goes on to {show_count(limit)}"
            )
        return BudgetExceeded(message, refusal.needed if refusal else None, error.partial)

    try:
        answer = route(_under("adaptive", call))
    except BudgetExceeded as error:
        # If neither method could start, as on a log longer than max_draws, the method was not the obstacle.
        raise (refusal if refusal and budget.spent == spent else explained(error)) from None
    answer = attrs.evolve(answer, notes=(f"{reason}, so method='adaptive' was used", *answer.notes))
    if answer.overrun:
        return attrs.evolve(answer, overrun=explained(answer.overrun))
    # The checks get the budget that they would under any other method.
    budget.limit = limit
    return answer
