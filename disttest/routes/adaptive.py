"""The route for ``method="adaptive"``: a pilot splits ε and δ by cost, and draws serve both stages.

The shares of the collision sequence and of the tester's interim look are fixed before any draw, and only
those two conclude from the pilot. What the pilot chooses applies to later draws, so each bound keeps its δ.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import attrs

from disttest.core.call import Answer, Call
from disttest.core.source_run import (
    SourceRun,
    blind_oracles,
    cost_without_total,
    is_final,
    oracles,
    planned_band,
)
from disttest.routes import planned
from disttest.routes.first_stage import ended
from disttest.testers.outcomes import Witness
from disttest.testers.tester import Outcome, Stopping, Tester
from reductions.bounds.allowance import Allowance
from reductions.errors import BudgetExceeded
from reductions.estimators.engine import PILOT_SHARE, Pilot, pilot_for
from reductions.estimators.supplies.sampler import SEQUENCE_SHARE
from reductions.estimators.total import Total
from reductions.oracles.sample import Sample
from reductions.sources.batch import EMPTY, join
from reductions.sources.listeners import keeping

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


def answer(call: Call) -> Answer:
    """Any other method, and a call whose totals are all known, has nothing for a pilot to choose."""
    if not call.options.adaptive or all(run.total for run in call.runs):
        return planned.answer(call)
    runs, tester, allowance = call.runs, call.tester, call.allowance
    delta, pending = allowance.left, [at for at, run in enumerate(runs) if run.total is None]

    def blind() -> float:
        return cost_without_total(runs, tester, delta) * _price(runs, tester, with_total=False)

    # No estimate of W to within 1±τ takes much under ln(1/δ)/τ draws.
    least = min(tester.forecast(planned_band(runs, tester.accuracy), delta, early=True), 1e300)
    if blind() <= least * _price(runs, tester, with_total=True) - math.log(delta) / tester.accuracy:
        return ended(_without_total(runs, tester, allowance), runs)

    repeats_delta = delta * SEQUENCE_SHARE / len(pending)
    pilots = {
        at: pilot_for(
            runs[at].supply(), tester.accuracy, allowance.take("repeats", repeats_delta), tester.reference
        )
        for at in pending
    }
    if tester.waits_for_repeats and not _has_choice(pilots[0]):
        return _on_repeats(runs[0], tester, pilots[0], repeats_delta, allowance)
    if is_final(reached := tester.glance(oracles(runs), 0)):
        return ended(reached, runs)

    glance = allowance.take("glance", delta * tester.glance_share)
    rough_delta = allowance.left / 2 / len(pending)

    def explore(pilot: Pilot) -> Total:
        return pilot.explore(tester.accuracy, rough_delta, lambda: PILOT_SHARE * blind() / len(pending))

    piloted, overrun = _stage(runs, pilots, explore, tester.accuracy, repeats_delta)
    if is_final(reached := tester.glance(oracles(piloted), glance)) or overrun:
        return ended(reached, piloted)

    first = piloted[0]
    rough = Total.from_log(pilots[0].log_rough, 0) if 0 in pilots else None
    sample = first.oracle(rough).draw(min(len(first.held), 4096)) if len(first.held) else None
    split = _cheapest(runs, list(pilots.values()), tester, sample, allowance.left)
    if blind() < split.cost:
        spent = [attrs.evolve(run, total_cost=run.meter.cost) for run in runs]
        return ended(_without_total(spent, tester, allowance), spent)
    found, overrun = _stage(
        piloted,
        pilots,
        lambda pilot: pilot.finish(split.accuracy, allowance.take("total", split.delta)),
        split.accuracy,
        repeats_delta + split.delta,
    )
    if overrun:
        found = [new.holding(join([old.held, new.held])) for old, new in zip(piloted, found, strict=True)]
        return ended(tester.glance(oracles(found), glance), found)
    stopping = Stopping(plan=None if sample is None else (planned_band(runs, split.accuracy), sample))
    return ended(split.tester.run(oracles(found), allowance.rest("tester"), stopping), found)


def _price(runs: Sequence[SourceRun], tester: Tester, *, with_total: bool) -> float:
    """The mean price, in draws, of the draws and lookups in one of the tester's forecasts."""
    prices = [run.meter.facts.lookup_cost for run in runs if run.meter.has_lookup] or [1.0]
    return 1 + tester.lookup_share(with_total=with_total) * (sum(prices) / len(prices) - 1)


def _has_choice(pilot: Pilot) -> bool:
    try:
        return pilot.has_choice()
    except BudgetExceeded:
        return False


def _without_total(runs: Sequence[SourceRun], tester: Tester, allowance: Allowance) -> Outcome:
    fresh = blind_oracles([run.holding(EMPTY) for run in runs])
    return tester.without_total(fresh, allowance.rest("tester"), Stopping())


def _on_repeats(run: SourceRun, tester: Tester, pilot: Pilot, delta: float, allowance: Allowance) -> Answer:
    """Unless one item settled it, the collision sequence reports what the tester's draws say of W."""
    with keeping(run.meter.listeners) as kept:
        outcome = _without_total([run], tester, allowance)
    if len(drawn := kept.draws) and not isinstance(getattr(outcome, "witness", None), Witness):
        pilot.fallback.step(drawn)
        total = pilot.fallback.total()
        run = run.settled(total, total.accuracy, delta)
    return ended(outcome, [run])


def _stage(
    runs: Sequence[SourceRun],
    pilots: dict[int, Pilot],
    work: Callable[[Pilot], Total],
    accuracy: float,
    delta: float,
) -> tuple[list[SourceRun], bool]:
    """The runs with the totals that ``work`` finds, holding its draws; and whether the draws ran out."""
    found, overrun = [run.holding(EMPTY) for run in runs], False
    for at, pilot in pilots.items():
        try:
            with keeping(runs[at].meter.listeners) as kept:
                total = work(pilot)
        except BudgetExceeded as error:
            total, overrun = error.partial, True
        found[at] = runs[at].holding(kept.draws)
        is_known = math.isfinite(total.log_estimate) or total.log_interval.low > -math.inf
        if runs[at].meter.cost.proportional and is_known:
            found[at] = found[at].settled(total, accuracy, delta)
        if overrun:
            break
    return found, overrun


def _cheapest(
    runs: Sequence[SourceRun], pilots: Sequence[Pilot], tester: Tester, sample: Sample | None, delta: float
) -> _Split:
    variants = () if sample is None else tester.variants(sample, runs[0].meter.rounding, delta)
    accuracies = [factor * tester.accuracy for factor in _ACCURACY_FACTORS if factor * tester.accuracy < 0.9]
    splits, price = [], _price(runs, tester, with_total=True)
    for accuracy, share in itertools.product(accuracies, _FIRST_STAGE_SHARES):
        each, band = delta * share / len(pilots), planned_band(runs, accuracy)
        forecasts = [pilot.forecast(accuracy, each) for pilot in pilots]
        first_stage = sum(count for count, _ in forecasts)
        for one in (tester, *variants):
            draws = one.forecast(band, delta * (1 - share), early=True, pilot=sample, held=forecasts[0][1])
            cost = draws if draws == math.inf else min(draws, 1e300) * price + first_stage
            splits.append(_Split(one, accuracy, each, cost, first_stage))
    # Shared draws make the first stage look free up to the tester's count, but either forecast may be off.
    return min(splits, key=lambda split: split.cost + split.first_stage / 8)
