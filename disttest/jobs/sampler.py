"""Whether a sampler follows its weights."""

from disttest.audit import profiles
from disttest.audit.judgement import Judgement, gravest
from disttest.core.job import run_job
from disttest.core.options import Options
from disttest.core.write_up import Finished, noted
from disttest.results import Finding, SamplerCheck
from disttest.results.finding import COVERAGE, INDEPENDENCE, PROPORTIONALITY
from disttest.testers.outcomes import Verdict
from disttest.testers.tester import Need
from reductions.checks import Seed
from reductions.sources.budget import Cost
from reductions.sources.lookup import require_sampler
from reductions.sources.source import Source, check_source

_ASSUMPTIONS = (
    "only the items drawn or looked up can be judged: any other leaves no trace",
    "a pass means that no fault was found, and is no bound on the sampler's distance from its weights",
)
_UNJUDGED = Finding(Verdict.INCONCLUSIVE, None, "it cannot be judged until the draws are independent")


def check_sampler(
    source: Source,
    *,
    draws: int | None = None,
    delta: float = 0.05,
    max_draws: int | None = None,
    search: int | None = None,
    progress: bool = False,
    rng: Seed = None,
) -> SamplerCheck:
    """Test whether a source's draws are independent, and in proportion to their weights.

    An honest source is rejected with probability at most δ. The weights are judged by the items that come
    twice and, with lookups or uniform draws, by items set beside the draws, so that nothing need repeat.
    With lookups on rows, a search also looks for weight that the draws never reach. Acceptance is no proof.

    Parameters
    ----------
    draws
        How many to take. The default is 20,000 or ``max_draws``, whichever is less, and all of a log.
        Lookups and uniform draws come on top, within ``max_draws``.
    source, delta, max_draws, search, progress, rng
        As for ``estimate_total``.

    Examples
    --------
    >>> import disttest as dt
    >>> claims_double = dt.from_sampler(lambda count, rng: (i := rng.integers(100, size=count), 1 + i % 2))
    >>> dt.check_sampler(claims_double, rng=0).failed
    ('proportionality',)
    """
    check_source("source", source)
    require_sampler(source, "check_sampler")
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
    tested = next((one for one in judgements if one.method), Judgement())
    result = SamplerCheck(
        verdict=overall.verdict,
        failed=tuple(finding.assumption for finding in findings if finding.rejects),
        proportionality=findings[0],
        independence=order,
        coverage=coverage,
        exponent=tested.exponent,
        profiles=(
            *(x for one in reversed(judgements) for x in one.profiles),
            *profiles.of_evidence(findings),
        ),
        epsilon=tested.margin,
        delta=finished.call.options.delta,
        method=tested.method,
        cost=run.meter.cost + Cost(len(run.source.draws)),
        assumptions=(*run.source.layout, *_ASSUMPTIONS),
        asymptotic=run.supply_type.asymptotic,
    )
    return noted(result, judgements)
