"""Whether a sampler follows its weights, or a reference."""

from typing import Any

import attrs

from disttest.audit import profiles
from disttest.audit.judgement import Judgement, gravest
from disttest.core.job import run_job
from disttest.core.options import Options
from disttest.core.source_run import SYMMETRIC
from disttest.core.write_up import Finished, noted
from disttest.references import reference_for
from disttest.results import Finding, SamplerCheck
from disttest.results.faults import sentences
from disttest.results.finding import COVERAGE, INDEPENDENCE, PROPORTIONALITY
from disttest.testers.outcomes import Verdict
from disttest.testers.tester import Need
from reductions.checks import Seed
from reductions.sources.budget import Cost
from reductions.sources.lookup import require_sampler
from reductions.sources.samples import from_samples
from reductions.sources.source import Source, check_source

_ASSUMPTIONS = (
    "only the items drawn or looked up can be judged: any other leaves no trace",
    "a pass means that no fault was found, and is no bound on the sampler's distance from its weights",
)
_BOUNDED = (
    "a pass means that no fault was found, and only the distance is a bound",
    "the distance holds for independent draws, and is from the law that was given in full",
)
_UNJUDGED = Finding(Verdict.INCONCLUSIVE, None, "it cannot be judged until the draws are independent")


def check_sampler(
    source: Any,
    reference: Any = None,
    *,
    draws: int | None = None,
    delta: float = 0.05,
    max_draws: int | None = None,
    search: int | None = None,
    progress: bool = False,
    rng: Seed = None,
) -> SamplerCheck:
    """Test whether a source's draws are independent, and follow their weights or a reference.

    An honest source is rejected with probability at most δ. The weights are judged by the items that come
    twice and, with lookups or uniform draws, by items set beside the draws, so that nothing need repeat.
    With lookups on rows, a search also looks for weight that the draws never reach. Acceptance is no proof,
    but where the whole target is known, the result's ``distance`` is.
    Markov chains, one or several, are judged by batch means, so for them δ is asymptotic.

    Parameters
    ----------
    source
        A source, or plain samples as ``from_samples`` takes them.
    reference
        The law that the draws should follow, as for ``identity_test``. Any weights are then disregarded.
    draws
        How many to take. The default is 20,000 or ``max_draws``, whichever is less, and all of a log.
        Lookups and uniform draws come on top, within ``max_draws``.
    delta, max_draws, search, progress, rng
        As for ``estimate_total``.

    Examples
    --------
    >>> import disttest as dt
    >>> claims_double = dt.from_sampler(lambda count, rng: (i := rng.integers(100, size=count), 1 + i % 2))
    >>> dt.check_sampler(claims_double, rng=0).failed
    ('proportionality',)
    >>> dt.check_sampler([1, 4, 7, 2], dict.fromkeys(range(1, 7), 1)).proportionality.detail
    'the item 7 was drawn, and the reference does not have it'
    """
    source = source if isinstance(source, Source) else from_samples(source)
    check_source("source", source)
    require_sampler(source, "check_sampler")
    if reference is not None:
        reference = reference_for(source := source.as_samples(), reference)
    return run_job([source], Need.DRAWS, Options.of(locals()), _written)


def _written(finished: Finished) -> SamplerCheck:
    (run,), judgements = finished.answer.runs, finished.judgements
    found = [one.finding for one in judgements if one.finding]
    fit, order, coverage = (
        gravest(finding for finding in found if finding.assumption == name)
        for name in (PROPORTIONALITY, INDEPENDENCE, COVERAGE)
    )
    findings = [finding for finding in (fit or _UNJUDGED, order, coverage) if finding]
    overall = gravest(findings)
    assert order is not None and overall is not None
    if overall.verdict is Verdict.INCONCLUSIVE:
        detail = sentences(overall.detail, *(one.remedy for one in judgements))
        findings[findings.index(overall)] = attrs.evolve(overall, detail=detail)
    tested = next((one for one in judgements if one.method), Judgement())
    p_values = [
        min(1.0, one.finding.p_value * finished.call.options.delta / one.rate)
        for one in judgements
        if one.finding and one.finding.p_value is not None and one.rate
    ]
    assumed = _BOUNDED if tested.distance else _ASSUMPTIONS[run.source.is_plain :]
    result = SamplerCheck(
        verdict=overall.verdict,
        failed=tuple(finding.assumption for finding in findings if finding.rejects),
        proportionality=findings[0],
        independence=findings[1],
        coverage=coverage,
        exponent=tested.exponent,
        p_value=min(p_values, default=None),
        distance=tested.distance,
        profiles=(
            *(x for one in reversed(judgements) for x in one.profiles),
            *profiles.of_evidence(findings),
        ),
        epsilon=tested.margin,
        delta=finished.call.options.delta,
        method=tested.method,
        cost=run.meter.cost + Cost(len(run.source.draws)),
        assumptions=(*run.source.layout, *assumed, *[SYMMETRIC] * (run.source.move is not None)),
        asymptotic=run.supply_type.asymptotic,
    )
    return noted(result, judgements)
