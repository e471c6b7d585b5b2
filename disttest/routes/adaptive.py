"""The route for ``method="adaptive"``: a pilot splits ε and δ by cost, and draws serve both stages.

The shares of the collision sequence and of the tester's interim look are fixed before any draw, and only
those two conclude from the pilot. What the pilot chooses applies to later draws, so each bound keeps its δ.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import attrs

from disttest.routes.source_run import (
    RouteResult,
    SourceRun,
    blind_oracles,
    cost_without_total,
    is_final,
    oracles,
    planned_band,
)
from disttest.testers.outcomes import Witness
from disttest.testers.tester import Outcome, Stopping, Tester
from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.engine import PILOT_SHARE, Pilot
from reductions.estimators.supplies.sampler import SEQUENCE_SHARE
from reductions.estimators.total import Total
from reductions.oracles.sample import Sample
from reductions.sources.batch import EMPTY, join

#: The splits tried: τ as a multiple of the paper's, and the first stage's share of δ.
_ACCURACY_FACTORS = (0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 1.0, 1.2, 1.4, 1.6, 1.8, 2.5, 4.0)
_FIRST_STAGE_SHARES = (0.02, 0.1, 0.5, 0.9)


@attrs.frozen
class _Split:
    tester: Tester
    accuracy: float
    #: For each total.
    delta: float
    cost: float
    #: The part of the cost that the totals take.
    first_stage: float


def run_adaptive(sides: Sequence[SourceRun], tester: Tester, allowance: Allowance) -> RouteResult:
    delta, pending = allowance.left, [at for at, side in enumerate(sides) if side.total is None]

    def blind() -> float:
        return cost_without_total(sides, tester, delta) * _price(sides, tester, with_total=False)

    # No estimate of W to within 1±τ takes much under ln(1/δ)/τ draws.
    least = tester.forecast(planned_band(sides, tester.accuracy), delta, early=True)
    least *= _price(sides, tester, with_total=True)
    if blind() <= min(least, 1e300) - math.log(delta) / tester.accuracy:
        return RouteResult(_without_total(sides, tester, allowance), sides)

    repeats_delta = delta * SEQUENCE_SHARE / len(pending)
    pilots = {
        at: Pilot.for_total(
            sides[at].supply(), tester.accuracy, allowance.take("repeats", repeats_delta), tester.reference
        )
        for at in pending
    }
    if tester.waits_for_repeats and not _has_choice(pilots[0]):
        return _on_repeats(sides[0], tester, pilots[0], repeats_delta, allowance)
    if is_final(reached := tester.glance(oracles(sides), 0)):
        return RouteResult(reached, sides)

    glance = allowance.take("glance", delta * tester.glance_share)
    rough_delta = allowance.left / 2 / len(pending)

    def explore(pilot: Pilot) -> Total:
        return pilot.explore(tester.accuracy, rough_delta, lambda: PILOT_SHARE * blind() / len(pending))

    piloted, overrun = _stage(sides, pilots, explore, tester.accuracy, repeats_delta)
    if is_final(reached := tester.glance(oracles(piloted), glance)) or overrun:
        return RouteResult(reached, piloted)

    first, rough = piloted[0], Total.from_log(pilots[0].log_rough, 0) if 0 in pilots else None
    sample = first.oracle(rough).draw(min(len(first.held), 4096)) if len(first.held) else None
    split = _cheapest(sides, list(pilots.values()), tester, sample, allowance.left)
    if blind() < split.cost:
        spent = [attrs.evolve(side, total_cost=side.meter.cost) for side in sides]
        return RouteResult(_without_total(spent, tester, allowance), spent)
    found, overrun = _stage(
        piloted,
        pilots,
        lambda pilot: pilot.finish(split.accuracy, allowance.take("total", split.delta)),
        split.accuracy,
        repeats_delta + split.delta,
    )
    if overrun:
        found = [new.holding(join([old.held, new.held])) for old, new in zip(piloted, found, strict=True)]
        return RouteResult(tester.glance(oracles(found), glance), found)
    stopping = Stopping(plan=None if sample is None else (planned_band(sides, split.accuracy), sample))
    return RouteResult(split.tester.run(oracles(found), allowance.rest("tester"), stopping), found)


def _price(sides: Sequence[SourceRun], tester: Tester, *, with_total: bool) -> float:
    """The mean price, in draws, of the draws and lookups in one of the tester's forecasts."""
    prices = [side.meter.lookup_cost for side in sides if side.meter.has_lookup] or [1.0]
    return 1 + tester.lookup_share(with_total=with_total) * (sum(prices) / len(prices) - 1)


def _has_choice(pilot: Pilot) -> bool:
    try:
        return pilot.has_choice()
    except BudgetExceeded:
        return False


def _without_total(sides: Sequence[SourceRun], tester: Tester, allowance: Allowance) -> Outcome:
    fresh = blind_oracles([side.holding(EMPTY) for side in sides])
    return tester.without_total(fresh, allowance.rest("tester"), Stopping())


def _on_repeats(
    side: SourceRun, tester: Tester, pilot: Pilot, delta: float, allowance: Allowance
) -> RouteResult:
    """Unless one item settled it, the collision sequence reports what the tester's draws say of W."""
    side.meter.keep_draws()
    outcome, drawn = _without_total([side], tester, allowance), side.meter.kept_draws()
    if len(drawn) and not isinstance(getattr(outcome, "witness", None), Witness):
        pilot.fallback.add(drawn)
        side = side.settled(total := pilot.fallback.total(), total.accuracy, delta)
    return RouteResult(outcome, [side])


def _stage(
    sides: Sequence[SourceRun],
    pilots: dict[int, Pilot],
    work: Callable[[Pilot], Total],
    accuracy: float,
    delta: float,
) -> tuple[list[SourceRun], bool]:
    """The sides with the totals that ``work`` finds, holding its draws; and whether the draws ran out."""
    found, overrun = [side.holding(EMPTY) for side in sides], False
    for at, pilot in pilots.items():
        sides[at].meter.keep_draws()
        try:
            total = work(pilot)
        except BudgetExceeded as error:
            total, overrun = error.partial, True
        found[at] = sides[at].holding(sides[at].meter.kept_draws())
        if sides[at].meter.cost.proportional:
            found[at] = found[at].settled(total, accuracy, delta)
        if overrun:
            break
    return found, overrun


def _cheapest(
    sides: Sequence[SourceRun], pilots: Sequence[Pilot], tester: Tester, sample: Sample | None, delta: float
) -> _Split:
    variants = () if sample is None else tester.variants(sample, sides[0].meter.rounding, delta)
    accuracies = [factor * tester.accuracy for factor in _ACCURACY_FACTORS if factor * tester.accuracy < 0.9]
    splits, price = [], _price(sides, tester, with_total=True)
    for accuracy, share in itertools.product(accuracies, _FIRST_STAGE_SHARES):
        each, band = delta * share / len(pilots), planned_band(sides, accuracy)
        forecasts = [pilot.forecast(accuracy, each) for pilot in pilots]
        first_stage = sum(count for count, _ in forecasts)
        for one in (tester, *variants):
            draws = one.forecast(band, delta * (1 - share), early=True, pilot=sample, held=forecasts[0][1])
            cost = draws if draws == math.inf else min(draws, 1e300) * price + first_stage
            splits.append(_Split(one, accuracy, each, cost, first_stage))
    # Shared draws make the first stage look free up to the tester's count, but either forecast may be off.
    return min(splits, key=lambda split: split.cost + split.first_stage / 8)
