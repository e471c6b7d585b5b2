"""One source against a known reference: uniformity, identity and distance."""

from typing import Any

from disttest.jobs.options import GivenTotal, Method, Options, checked_options
from disttest.references import as_reference
from disttest.results import Decision, Estimate
from disttest.routes.jobs import IdentityJob, Job, distance_job
from disttest.routes.run import run_job
from disttest.routes.side import open_side
from disttest.routes.write_up import Finished
from disttest.testers.distance import DISTANCE, tolerance_gap
from disttest.testers.goals import Accuracy, Gap
from reductions.checks import Seed
from reductions.oracles.reference import UniformReference
from reductions.sources.meter import DEFAULT_MAX_DRAWS, check_source
from reductions.sources.source import Source


def uniformity_test(
    source: Source,
    epsilon: float = 0.1,
    *,
    tolerance: float = 0.0,
    delta: float = 0.05,
    method: Method = "paper",
    max_draws: int = DEFAULT_MAX_DRAWS,
    rng: Seed = None,
    total: GivenTotal = None,
    model: str = "auto",
) -> Decision:
    """Test whether p is uniform on all n items, those of weight zero included.

    This is ``identity_test`` against ``"uniform"``. It needs n, except with uniform draws and
    ``method="adaptive"``.

    Examples
    --------
    >>> import disttest as dt
    >>> result = dt.uniformity_test(dt.from_levels([1.0], [10**15]), method="adaptive", rng=0)
    >>> str(result.verdict), result.cost.total
    ('accept', 59)
    """
    return _identity(
        source, "uniform", tolerance, checked_options(epsilon, delta, method, max_draws, rng, model, (total,))
    )


def identity_test(
    source: Source,
    reference: Any,
    epsilon: float = 0.1,
    *,
    tolerance: float = 0.0,
    delta: float = 0.05,
    method: Method = "paper",
    max_draws: int = DEFAULT_MAX_DRAWS,
    rng: Seed = None,
    total: GivenTotal = None,
    model: str = "auto",
) -> Decision:
    """Accept TV(p, q) ≤ tolerance and reject TV(p, q) ≥ tolerance + ε, with probability 1 − δ.

    Parameters
    ----------
    reference
        q: an array, mapping or Series of weights at any scale, a frozen ``scipy.stats`` discrete
        distribution, ``"uniform"``, or a table-backed source.
    tolerance
        At 0 the test is exact, and may reject a p that differs from q however little.
    total
        Skips the first stage: an earlier estimate, whose interval and δ are honoured; or a number that
        you vouch is within 1±ε/2 of W (1±ε/4 with a tolerance).
    model
        ``"revealing"`` uses draws from p alone, ``"dual"`` also judges draws from q, and ``"auto"`` takes
        the second where the access allows.
    source, epsilon, delta, method, max_draws, rng
        As for ``estimate_total``. δ and ``max_draws`` cover both stages.

    Examples
    --------
    >>> import disttest as dt
    >>> str(dt.identity_test(dt.from_weights([1, 2, 3]), [10, 20, 30], rng=0).verdict)
    'accept'
    """
    return _identity(
        source, reference, tolerance, checked_options(epsilon, delta, method, max_draws, rng, model, (total,))
    )


def estimate_distance(
    source: Source,
    reference: Any,
    epsilon: float = 0.1,
    *,
    delta: float = 0.05,
    method: Method = "paper",
    max_draws: int = DEFAULT_MAX_DRAWS,
    rng: Seed = None,
    total: GivenTotal = None,
    model: str = "auto",
) -> Estimate:
    """Estimate TV(p, q) to ±ε, with probability 1 − δ. The arguments are as for ``identity_test``.

    Examples
    --------
    >>> import disttest as dt
    >>> low, high = dt.estimate_distance(dt.from_weights([1, 0]), "uniform", rng=0).interval
    >>> low < 0.5 < high
    True
    """
    check_source("source", source)
    options = checked_options(epsilon, delta, method, max_draws, rng, model, (total,))
    known = as_reference(reference, source.size, kinds=source.kinds)
    job = distance_job(known, Accuracy(options.epsilon), options.epsilon / 2)
    return run_job([open_side(source, options)], job, options, lambda run: run.as_estimate(DISTANCE, None))


def gap_decision(run: Finished, gap: Gap) -> Decision:
    accepts = f"distance at most {gap.accept:g}" if gap.accept else "distance 0"
    return run.as_decision(accepts, f"distance {gap.reject:g} or more", None)


def _identity(source: Source, reference: Any, tolerance: float, options: Options) -> Decision:
    check_source("source", source)
    gap, uniform = tolerance_gap(tolerance, options.epsilon), isinstance(reference, str | UniformReference)
    dual = options.model != "revealing" and (source.has_uniform if uniform else source.has_lookup)
    # Where W cancels, so does n: any constant will serve as the uniform probability.
    cancels = dual and not tolerance and options.adaptive and options.totals == (None,)
    known = as_reference(reference, source.size or (1 if cancels and uniform else None), kinds=source.kinds)

    job: Job
    if tolerance:
        job = distance_job(known, gap, options.epsilon / 4)
    else:
        if options.model == "dual" and not dual:
            needs = "uniform draws (hybrid access)" if uniform else "lookups (dual access)"
            raise ValueError(
                f"model='dual' needs {needs} here, and the source has none: use model='revealing'"
            )
        job = IdentityJob(accuracy=options.epsilon / 2, reference=known, epsilon=options.epsilon, dual=dual)
    side = open_side(source, options, dual=dual and not tolerance)
    return run_job([side], job, options, lambda run: gap_decision(run, gap))
