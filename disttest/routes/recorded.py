"""The route for logs of independent draws: use all of the log once, and report what it supports."""

import bisect
import math
from collections.abc import Callable, Sequence

import attrs

from disttest.audit.check import order_note
from disttest.jobs.options import Method, Options
from disttest.results import TotalEstimate
from disttest.routes.jobs import CollisionJob, IdentityJob, Job, Outcome
from disttest.routes.planned import estimate_side, given_band
from disttest.routes.side import Side
from disttest.testers.means import Stopping
from disttest.testers.ratios import ratio_draws
from reductions.bounds.betting import Bets
from reductions.errors import BudgetExceeded
from reductions.estimators.recorded import RecordedTotal
from reductions.oracles.band import Band
from reductions.sources.recorded import DrawLog


def check_log_method(method: Method) -> None:
    if method not in ("paper", "adaptive"):
        raise ValueError(
            f"method={method!r} chooses how many draws to take, and a log is used whole: leave it out"
        )


def read_log(side: Side) -> None:
    """Hold all of a log's draws, shuffled."""
    assert isinstance(side.source, DrawLog)
    side.meter.require(len(side.source), "using the whole log")
    side.held = side.meter.draw(len(side.source))


def settle_log(side: Side, delta: float) -> RecordedTotal:
    recorded = RecordedTotal(side.held, len(side.held), side.meter.max_size, delta)
    side.settle(recorded.total, recorded.total.accuracy, delta)
    return recorded


def log_notes(side: Side) -> tuple[str, ...]:
    assert isinstance(side.source, DrawLog)
    notes = []
    if side.total is not None and side.total.log_interval.high == math.inf:
        repeats = len(side.held) - int(side.held.keys.max()) - 1
        notes.append(
            f"the log has {'too few' if repeats else 'no'} repeats, so the interval for W has no upper end"
            + (
                ""
                if repeats
                else " (if it lists each item once, it is a table of weights, not a log of draws)"
            )
        )
    if note := order_note(side.source.draws, side.meter.rng, streamed=False):
        notes.append(note)
    return tuple(notes)


def draws_until(recorded: RecordedTotal, enough: Callable[[float, float], bool]) -> int:
    """About how many more draws until ``enough(more, accuracy)``."""
    more, accuracies = (values.tolist() for values in recorded.forecast())
    at = bisect.bisect_left(range(len(more) - 1), True, key=lambda i: enough(more[i], accuracies[i]))
    return math.ceil(float(more[at]))


def total_from_log(side: Side, options: Options) -> TotalEstimate:
    read_log(side)
    recorded = settle_log(side, options.delta)
    assert side.total is not None
    more = None
    if side.total.epsilon > options.epsilon:
        more = draws_until(recorded, lambda more, accuracy: accuracy <= options.epsilon)
    return attrs.evolve(side.total, notes=log_notes(side), more_draws=more)


def run_recorded(
    sides: Sequence[Side], job: Job, options: Options, delta: float
) -> tuple[Outcome, int | None]:
    """The outcome and, if it is incomplete, about how many more draws the log needs whatever the truth."""
    if all(side.is_log for side in sides):
        check_log_method(options.method)
    pending = [side for side in sides if side.total is None]
    each, tester_delta = delta / 2 / max(len(pending), 1), delta / 2 if pending else delta
    recorded = []
    for side in sides:
        if side.is_log:
            read_log(side)
        if side.total is None and side.is_log:
            recorded.append(settle_log(side, each))
        elif side.total is None:
            estimate_side(side, options.method, job.accuracy, each)

    count = len(sides[0].held)
    # The best bet is z/√(N·variance), with z about 3 and the variance at most 1/4.
    stopping = Stopping(bets=Bets.down_to(6 / math.sqrt(count)), held_only=True)
    if isinstance(job, IdentityJob) and job.reference is not None and pending:
        ruling = job.run_on_repeats(sides[0].oracle(), tester_delta)
        if ruling.complete:
            return ruling, None
        # Wald's test has nearly always ended by the time W is known about as closely as ε.
        more = draws_until(recorded[0], lambda more, accuracy: accuracy <= 0.8 * job.epsilon)
        return ruling, max(more, count // 20, ratio_draws(job.epsilon, tester_delta) + 1 - count)

    outcome = job.run([side.oracle() for side in sides], tester_delta, stopping)
    if outcome.complete:
        return outcome, None
    if not isinstance(job, CollisionJob) and sides[0].meter.remaining < count * (len(sides) - 1):
        raise BudgetExceeded(f"looking up the log's {count:,} draws needs a larger max_draws", 2 * count)

    pilot = sides[0].oracle().draw(min(count, 4096))

    def needed(band: Band) -> float:
        return min(job.draws(band, tester_delta, early=True, pilot=pilot), 1e300) / len(sides)

    def enough(more: float, accuracy: float) -> bool:
        return accuracy < 1 and needed(Band.from_accuracy(accuracy)) <= count + more

    forecasts: list[float] = [draws_until(log, enough) for log in recorded]
    return outcome, math.ceil(max(*forecasts or [needed(given_band(sides)) - count], count / 20))
