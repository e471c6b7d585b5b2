"""The routes for draws with no weights. A log is used whole, and a function gives what the question needs."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import attrs

from disttest.core.call import Answer, Call
from disttest.core.source_run import SourceRun, is_final
from disttest.frequencies import chains as batch_means
from disttest.frequencies.counted import LOWER_SHARE, ORDER_SHARE
from disttest.frequencies.questions import Between, CountQuestion, Judged, ToReference
from disttest.frequencies.seen import Seen, Sightings, real_valued
from disttest.routes.first_stage import require_upper_ends
from disttest.testers.outcomes import Measurement, Ruling
from reductions.errors import BudgetExceeded, show_count
from reductions.sources.batch import join
from reductions.sources.budget import Cost

#: The share of a route's δ for glances at a function's first draws, which spare a gross fault the others.
_GLANCES_SHARE = 1 / 100
# These set the cost.
#: The first glance, and how many times as many draws each later one waits for.
_FIRST_GLANCE, _GLANCE_RATIO = 1024, 4
#: The draws that seek a fault where no budget could settle the question.
_FALLBACK = 20_000
#: The most draws that are kept for the check of their order, and in how many bytes.
_KEPT, _KEPT_BYTES = 2**20, 2**27
#: The draws for each look are taken in so many calls, so that a seed which is used again shows.
_CALLS = 4
#: Beside a log, a function gives at most so many times as many draws.
_BESIDE_LOG = 4


def planned_delta(delta: float) -> float:
    """The part of a call's δ with which its question is judged, once all the draws that it needs are in."""
    return delta * (1 - ORDER_SHARE) * (1 - _GLANCES_SHARE)


def counted(call: Call) -> Answer:
    question, runs, delta = call.question, call.runs, call.options.delta
    assert isinstance(question, CountQuestion)
    call.allowance.take("counts", delta * (1 - ORDER_SHARE))
    require_upper_ends(runs)
    _charge_logs(runs)
    if not all(run.source.draws for run in runs):
        return _from_functions(question, list(runs), delta)
    seen = [Seen.of(run.source.draws) for run in runs]
    return _judged(question, runs, seen, delta, planned_delta(delta), thorough=True)


def _charge_logs(runs: Sequence[SourceRun]) -> None:
    for run in runs:
        run.meter.charge(Cost(len(run.source.draws)), "using the whole log")


def _from_functions(question: CountQuestion, runs: list[SourceRun], delta: float) -> Answer:
    """One of two sources may be a log."""
    logs = {at: Seen.of(run.source.draws) for at, run in enumerate(runs) if run.source.draws}
    functions = {at: Sightings() for at in range(len(runs)) if at not in logs}
    planned, budget = planned_delta(delta), runs[0].meter.budget
    needed = question.draws(planned)
    affordable = budget.remaining // len(functions)
    most = min([affordable, *(_BESIDE_LOG * log.draws for log in logs.values())])
    can_settle = needed <= most or (budget.given and needed < math.inf)
    first = int(min(most, needed if can_settle else _FALLBACK))
    last = most if question.open_ended else first
    for count, level in _looks(first, last, planned):
        for at, sightings in functions.items():
            runs[at] = _drawn(runs[at], sightings, count, keep=count <= first)
        seen = [logs[at] if at in logs else functions[at].so_far() for at in range(len(runs))]
        if (cut_short := any(one.draws < count for one in functions.values())) and count < first:
            # The share of the look at ``first`` has not been used.
            level = planned / (1 + (last > first))
        answer = _judged(question, runs, seen, delta, level, thorough=cut_short or count >= first)
        assert isinstance(answer.outcome, Measurement | Ruling)
        if is_final(answer.outcome):
            return answer
        if cut_short or (count >= first and (answer.more_draws or math.inf) > 2 * most):
            break
    if not (cut_short or most == affordable):
        return answer
    cause = next(
        filter(None, (run.meter.usage.ended for run in runs)), f"max_draws is {show_count(budget.limit)}"
    )
    total = answer.more_draws and budget.spent + answer.more_draws * len(functions)
    needs = f"{'at least' if question.open_ended else 'about'} {show_count(total)}" if total else "more"
    return attrs.evolve(answer, overrun=BudgetExceeded(f"this job needs {needs} draws, but {cause}", total))


def _judged(
    question: CountQuestion,
    runs: Sequence[SourceRun],
    seen: Sequence[Seen],
    delta: float,
    level: float,
    *,
    thorough: bool,
) -> Answer:
    """At the ``level`` that this look has of the call's δ."""
    notes = sum((real_valued(runs[at].source, one, question.forbids) for at, one in enumerate(seen)), ())
    judged = question.judge(seen, level, runs[0].meter.rng, thorough=thorough)
    return _answer(judged, runs, delta / level, min(one.draws for one in seen), notes)


def _looks(first: int, most: int, delta: float) -> Iterator[tuple[int, float]]:
    """Each count at which the draws are judged, and at what δ: glances, ``first``, and then its doubles."""
    glances = [first // _GLANCE_RATIO**power for power in range(40, 0, -1)]
    glances = [count for count in glances if count >= _FIRST_GLANCE]
    yield from ((count, delta * _GLANCES_SHARE / len(glances)) for count in glances)
    if most <= first:
        yield first, delta
        return
    for step in itertools.count():
        yield min(first << step, most), delta / ((step + 1) * (step + 2))
        if first << step >= most:
            return


def _drawn(run: SourceRun, seen: Sightings, count: int, *, keep: bool) -> SourceRun:
    """With ``count`` draws in all, unless they end."""
    held, size = [run.held], math.ceil((count - seen.draws) / _CALLS)
    with suppress(BudgetExceeded):
        while (done := seen.draws) < count:
            seen.add(batch := run.meter.draw_some(min(size, count - done)))
            if keep and (room := min(_KEPT, _KEPT_BYTES // batch.item_bytes) - done) > 0:
                held.append(batch[:room])
    if not seen.draws:
        raise BudgetExceeded(run.meter.usage.ended or str(run.meter.budget.exhausted()))
    return attrs.evolve(run, held=join(held), call_size=run.call_size if run.held else min(size, _KEPT))


def _answer(
    judged: Judged, runs: Sequence[SourceRun], scale: float, draws: int, notes: tuple[str, ...]
) -> Answer:
    """``scale`` is the call's δ over that at which the draws were judged."""
    details, more = dict(judged.details), None
    if "p_value" in details:
        details["p_value"] = min(1.0, scale * details["p_value"])
    if not is_final(judged.outcome) and judged.growth < math.inf:
        more = round(judged.growth * draws) - draws if judged.growth > 1 else draws
    return Answer(judged.outcome, runs, notes, more, details=details)


def chains(call: Call) -> Answer:
    question, runs, delta = call.question, call.runs, call.allowance.rest("batch means")
    logs, rng = [run.source for run in runs], runs[0].meter.rng
    if not isinstance(question, ToReference | Between) or not all(log.draws for log in logs):
        raise ValueError(
            "Markov chains with no weights can be compared only with a reference or with other recorded draws"
        )
    _charge_logs(runs)
    lower = LOWER_SHARE if question.exact else 1 / 2
    rates = batch_means.Rates(delta, lower * delta, (1 - lower) * delta)
    if isinstance(question, ToReference):
        fitted, estimate, bounds = batch_means.against_reference(logs[0], question.listing, rates, rng)
    else:
        fitted, estimate, bounds = batch_means.between(logs, rates, rng)
    judged = (
        question.ruled(fitted, 1, estimate, bounds) if question.exact else question.read(estimate, bounds)
    )
    return _answer(judged, runs, call.options.delta / delta, min(len(log.draws) for log in logs), ())


def without_probabilities(route: Callable[[Call], Answer], call: Call) -> Answer:
    """A tester that reads only the items takes the route that draws with weights would."""
    if call.tester.needs_total or call.tester.reference is not None or len(call.runs) > 1:
        raise ValueError(
            f"this job needs {call.need.value}, and plain samples have no weights to give those. They serve "
            "for uniformity, identity, closeness, distances, entropy and a property with slope=0"
        )
    return route(call)
