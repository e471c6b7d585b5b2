"""The route for ``method="adaptive"``: a pilot splits ε and δ by cost, and draws serve both stages.

The shares of the watch and of the glance are fixed before any draw, and only those two draw conclusions
from the pilot. All that the pilot chooses applies to later draws, so each bound fails with at most its δ.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import attrs

from disttest.routes.jobs import CollisionJob, IdentityJob, Job, LookupDistanceJob, MeanJob, Outcome
from disttest.routes.planned import given_band
from disttest.routes.side import Side
from disttest.testers.collisions import bound_from_held
from disttest.testers.means import Stopping
from disttest.testers.outcomes import Ruling, Verdict, Witness
from reductions.errors import BudgetExceeded
from reductions.estimators.adaptive import WATCH_SHARE, Survey
from reductions.estimators.repeats import Watch
from reductions.estimators.total import Total
from reductions.oracles.band import Band
from reductions.oracles.sample import Sample
from reductions.sources.batch import EMPTY, join

#: The share of δ for a first look at the pilot's draws, which settles a clear case.
_GLANCE_SHARE = 0.05
#: The splits tried: τ as a multiple of the paper's, and the first stage's share of δ.
_ACCURACY_FACTORS = (0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1.0, 1.2, 1.4, 1.6, 1.8)
_FIRST_STAGE_SHARES = (0.1, 0.5, 0.9)


@attrs.frozen
class _Split:
    accuracy: float
    total_delta: float
    tester_delta: float


def run_adaptive(sides: Sequence[Side], job: Job, delta: float) -> Outcome:
    pending = [side for side in sides if side.total is None]
    watch_delta = delta * WATCH_SHARE / len(pending)
    surveys = [Survey(side.meter, job.accuracy, watch_delta, job.reference) for side in pending]
    if isinstance(job, IdentityJob):
        if not (job.dual or job.reference is None or surveys[0].has_choice):
            return _on_repeats(sides[0], job, surveys[0].watch, watch_delta, delta - watch_delta)
        ruling = job.run_without_total([side.oracle() for side in sides], delta)
        if ruling.complete or job.dual:
            return ruling

    glance_delta = delta * _GLANCE_SHARE if isinstance(job, MeanJob) else 0.0
    rest, given = delta * (1 - WATCH_SHARE) - glance_delta, given_band(sides)
    drawn = sides[0]

    with _holding_draws(sides):
        overrun = _explore(pending, surveys, job.accuracy, watch_delta, rest / 2 / len(pending))
    reached = _glance(sides, job, glance_delta)
    if reached.complete or overrun:
        return reached

    rough = Total.from_log(surveys[0].log_rough, 0) if pending[0] is drawn else None
    pilot = drawn.oracle(rough).draw(min(len(drawn.held), 4096)) if len(drawn.held) else None
    split, piloted = _cheapest(given, surveys, job, pilot, rest), [side.held for side in sides]
    with _holding_draws(sides):
        overrun = _finish(pending, surveys, split, watch_delta)

    if overrun and not isinstance(job, MeanJob):
        for side, earlier in zip(sides, piloted, strict=True):
            side.held = join([earlier, side.held])
        return _glance(sides, job, 0.0)
    if overrun and not len(drawn.held):
        return reached
    if isinstance(job, IdentityJob):
        # Its count depends on the band, so its draws must be fresh.
        for side in sides:
            side.held = EMPTY
    bets = job.bets(given.either(Band.from_accuracy(split.accuracy)), pilot)
    return job.run(
        [side.oracle() for side in sides], split.tester_delta, Stopping(bets=bets, held_only=overrun)
    )


@contextmanager
def _holding_draws(sides: Sequence[Side]) -> Iterator[None]:
    """Have each side hold the draws made within, in place of any that it held."""
    for side in sides:
        side.meter.keep_draws()
    yield
    for side in sides:
        side.held = side.meter.kept_draws()


def _on_repeats(side: Side, job: IdentityJob, watch: Watch, watch_delta: float, delta: float) -> Ruling:
    """The verdict needs no W. Unless two ratios settled it, the watch reports what its draws say of W."""
    with _holding_draws([side]):
        ruling = job.run_on_repeats(side.oracle(), delta)
    if len(side.held) and not isinstance(ruling.witness, Witness):
        watch.counter.add(side.held)
        side.settle(total := watch.total(), total.accuracy, watch_delta)
    return ruling


def _explore(
    pending: Sequence[Side], surveys: Sequence[Survey], accuracy: float, watch_delta: float, delta: float
) -> bool:
    """Run the pilots, and record what each watch knows. Says whether the draws ran out."""
    for side, survey in zip(pending, surveys, strict=True):
        try:
            survey.explore(accuracy, delta)
        except BudgetExceeded:
            return True
        finally:
            if survey.watch.counter.draws:
                side.settle(survey.watch.total(), accuracy, watch_delta)
    return False


def _finish(pending: Sequence[Side], surveys: Sequence[Survey], split: _Split, watch_delta: float) -> bool:
    """Run the first stage to its end. Says whether the draws ran out."""
    for side, survey in zip(pending, surveys, strict=True):
        try:
            side.settle(
                survey.finish(split.accuracy, split.total_delta),
                split.accuracy,
                watch_delta + split.total_delta,
            )
        except BudgetExceeded as error:
            side.settle(error.partial, split.accuracy, watch_delta + split.total_delta)
            return True
    return False


def _glance(sides: Sequence[Side], job: Job, delta: float) -> Outcome:
    """What the draws held say, with W known only as well as it is so far. Only a mean spends δ on it."""
    if isinstance(job, CollisionJob | LookupDistanceJob):
        first, second = (side.oracle() for side in sides)
        return bound_from_held(first, second, job.goal)
    if isinstance(job, MeanJob):
        return job.run([sides[0].oracle()], delta, Stopping(held_only=True))
    return Ruling(Verdict.INCONCLUSIVE)


def _cheapest(given: Band, surveys: Sequence[Survey], job: Job, pilot: Sample | None, delta: float) -> _Split:
    def cost(split: _Split) -> float:
        band = given.either(Band.from_accuracy(split.accuracy))
        tester = job.draws(band, split.tester_delta, early=True, pilot=pilot)
        if tester == math.inf:
            return math.inf
        forecasts = [survey.forecast(split.accuracy, split.total_delta) for survey in surveys]
        reused = forecasts[0][1] if isinstance(job, MeanJob) else 0
        return sum(draws for draws, _ in forecasts) + max(0, min(tester, 1e300) - reused)

    factors = [factor for factor in _ACCURACY_FACTORS if factor * job.accuracy < 0.9]
    splits = [
        _Split(job.accuracy * factor, delta * share / len(surveys), delta * (1 - share))
        for factor, share in itertools.product(factors, _FIRST_STAGE_SHARES)
    ]
    return min(splits, key=cost)
