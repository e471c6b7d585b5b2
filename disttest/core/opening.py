"""The start of every call: a meter for each source on one budget, and the totals that the caller gave."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import attrs

from disttest.core.call import Call
from disttest.core.options import GivenTotal, Options
from disttest.core.source_run import SourceRun, planned_band
from disttest.references import as_proposal
from disttest.results import TotalEstimate
from disttest.system.progress import progress_bar
from disttest.testers.outcomes import NOISE_SHARE
from disttest.testers.tester import Need, Question, Tester
from reductions.bounds.allowance import Allowance
from reductions.checks import as_rng, aside_rng, child_rng
from reductions.estimators.total import Total
from reductions.sources.budget import Budget
from reductions.sources.meter import Meter
from reductions.sources.source import Facts, Source, check_source

_NORMALISED = "the model's probabilities add up to 1"


@contextmanager
def opened(
    sources: Sequence[Source],
    question: Need | Question,
    options: Options,
    duals: Sequence[bool],
    swapped: bool,
) -> Iterator[Call]:
    """With ``swapped``, the call takes the sources in the other order."""
    for source in sources:
        check_source("source", source, needs_items=question is not Need.TOTAL)
    order = slice(None, None, -1 if swapped else 1)
    rng = as_rng(options.rng)
    with progress_bar("checking" if question is Need.DRAWS else "drawing", shown=options.progress) as update:
        budget, runs = Budget.of(sources, options.max_draws, update), []
        for at, source in enumerate(sources[order]):
            noise = NOISE_SHARE * min(options.epsilon, 1)
            facts = attrs.evolve(
                Facts.of(source), proposal=as_proposal(source), noise=noise, example=source.draws[:1]
            )
            meter = Meter(source.unlabelled(), rng=child_rng(rng) if at else rng, budget=budget, facts=facts)
            aside = aside_rng(meter.rng)
            run = SourceRun(source, meter, audit_rng=aside, audit_seed=int(aside.integers(2**63)))
            runs.append(run.given(Total.from_log(0.0, 0.0), _NORMALISED) if source.normalised else run)
        _check_naming(sources[order])
        allowance = Allowance(options.delta)
        if isinstance(question, Tester):
            question = leaving_room(question, max(source.weight_tolerance for source in sources), options)
            duals = duals or [_insists_on_dual(sources[0], options)]
            totals = options.totals[: len(runs)]
            runs = [
                _given(attrs.evolve(run, dual=dual), total, question.accuracy)
                for run, dual, total in zip(runs, duals[order], totals[order], strict=True)
            ]
            _spend_on_given(runs, question, options, allowance)
        try:
            yield Call(runs, question, options, allowance, swapped)
        except MemoryError:
            raise runs[0].meter.out_of_memory() from None
        _check_naming(sources[order])


def _check_naming(sources: Sequence[Source]) -> None:
    """Asked twice, since a sampler shows its columns only when it draws."""
    sources[0].space.naming.check_against(sources[-1].space.naming, "first and second")


def _insists_on_dual(source: Source, options: Options) -> bool:
    if options.model == "dual" and source.access == "proportional":
        raise ValueError(
            "model='dual' needs hybrid or dual access, and the source has neither: use 'revealing'"
        )
    return options.model == "dual"


def leaving_room(tester: Tester, tolerance: float, options: Options) -> Tester:
    """A weight's tolerance counts once in W and once in the item's own answer, and τ must cover both."""
    accuracy = (1 + tester.accuracy) / (1 + tolerance) ** 2 - 1 if tolerance else tester.accuracy
    if accuracy < tester.accuracy / 4:
        raise ValueError(
            f"weight_tolerance={tolerance:g} is too coarse for this job at epsilon={options.epsilon:g}: "
            f"raise epsilon, or bring the tolerance under {tester.accuracy / 4:.2g}"
        )
    return attrs.evolve(tester, accuracy=accuracy)


def _given(run: SourceRun, given: GivenTotal, accuracy: float) -> SourceRun:
    """With the caller's total in place of a first stage."""
    if given is None:
        return run
    if isinstance(given, TotalEstimate):
        return attrs.evolve(run, total=given, total_given=True)
    total = given if isinstance(given, Total) else Total.from_value(given, accuracy)
    return run.given(total, f"the total given is within {100 * total.accuracy:.3g}% of W")


def _spend_on_given(
    runs: Sequence[SourceRun], tester: Tester, options: Options, allowance: Allowance
) -> None:
    """Check that the totals given will do, and take their δ."""
    given = [run.total for run in runs if run.total]
    if (spent := math.fsum(total.delta for total in given)) >= allowance.left:
        raise ValueError(
            f"total was estimated with delta={spent:g}, which leaves nothing of delta={options.delta:g} for "
            "the tester: delta covers both, so raise it here or estimate the total with a smaller one"
        )
    allowance.take("given totals", spent)
    band = planned_band(runs, tester.accuracy)
    if given and tester.forecast(band, allowance.left, early=False) == math.inf:
        raise ValueError(
            f"total has a relative error of {max(total.epsilon for total in given):.3g}, too wide "
            f"for this job at epsilon={options.epsilon:g}: estimate it with epsilon={tester.accuracy:.3g}"
        )
