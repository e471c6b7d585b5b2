"""Choose a route for a job, and run it."""

import math
from collections.abc import Callable, Sequence

from disttest.jobs.options import Options
from disttest.results.wording import from_log
from disttest.routes.adaptive import run_adaptive
from disttest.routes.chains import is_chains, run_chains
from disttest.routes.jobs import Job
from disttest.routes.planned import given_band, run_planned
from disttest.routes.recorded import check_log_method, log_notes, run_recorded
from disttest.routes.side import Side
from disttest.routes.write_up import Finished, Record, announced, shared_fields
from reductions.errors import BudgetExceeded
from reductions.oracles.band import Band
from reductions.sources.recorded import DrawLog


def run_job(sides: Sequence[Side], job: Job, options: Options, write: Callable[[Finished], Record]) -> Record:
    """Run the job. Draws that run out raise ``BudgetExceeded`` with the result so far, unless from a log."""
    delta = _adopt_totals(sides, job, options)
    source, more_draws = sides[0].source, None
    notes: tuple[str, ...] = ()
    if any(is_chains(side.source) for side in sides):
        if len(sides) > 1:
            raise ValueError("draws with chain= labels can be compared with a reference, not with a source")
        assert isinstance(source, DrawLog)
        check_log_method(options.method)
        outcome = run_chains(source, sides[0], job, delta)
        notes = sides[0].total.notes if sides[0].total else ()
    elif sides[0].is_log:
        outcome, more_draws = run_recorded(sides, job, options, delta)
        notes = tuple(note for side in sides if side.is_log for note in log_notes(side))
    elif options.adaptive and any(side.total is None for side in sides):
        outcome = run_adaptive(sides, job, delta)
    else:
        outcome = run_planned(sides, job, options, delta)

    notes += tuple(note for side in sides if (note := _impossible_total(side)))
    fields = shared_fields(sides, options) | {"notes": notes, "more_draws": more_draws}
    result = announced(write(Finished(outcome, fields, sides)))
    if outcome.complete or sides[0].is_log:
        return result
    cause = f"the run reached max_draws={options.max_draws:,}"
    if ended := [side.meter for side in sides if side.meter.ended]:
        cause = ended[0].ended
    advice = "" if options.adaptive else "; method='adaptive' needs fewer"
    raise BudgetExceeded(f"{cause} before the job was done{advice}", partial=result)


def _adopt_totals(sides: Sequence[Side], job: Job, options: Options) -> float:
    """Take the totals given, check that they will do, and return what they leave of δ."""
    for side, given in zip(sides, options.totals, strict=True):
        side.adopt(given, job.accuracy)
    spent = math.fsum(side.total.delta for side in sides if side.total)
    if spent >= options.delta:
        raise ValueError(
            f"total was estimated with delta={spent:g}, which leaves nothing of delta={options.delta:g} for "
            "the tester: delta covers both, so raise it here or estimate the total with a smaller one"
        )
    left = options.delta - spent
    if any(side.total for side in sides):
        band = given_band(sides, Band.from_accuracy(job.accuracy))
        if job.draws(band, left, early=False) == math.inf:
            widest = max(side.total.epsilon for side in sides if side.total)
            raise ValueError(
                f"total has a relative error of {widest:.3g}, too wide "
                f"for this job at epsilon={options.epsilon:g}: estimate it with epsilon={job.accuracy:.3g}"
            )
    return left


def _impossible_total(side: Side) -> str | None:
    if side.total is None or side.meter.heaviest <= side.total.log_interval.high + side.meter.rounding:
        return None
    return (
        f"one item alone weighs {from_log(side.meter.heaviest)}, more than the total can be, so the total is "
        "wrong and the result is void. A number given as total is W itself: for ln W use Total.from_log"
    )
