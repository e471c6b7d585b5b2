"""One source against a known reference: uniformity, identity and distance."""

from collections.abc import Callable
from typing import Any, Unpack

import numpy as np

from disttest.core.job import run_job
from disttest.core.options import Options, TesterKeywords, public_job
from disttest.core.write_up import Finished, Record
from disttest.frequencies.questions import ToReference
from disttest.references import as_reference, reference_for
from disttest.results import Decision, Estimate
from disttest.routes.model_distance import ModelDistance
from disttest.testers.distance import DISTANCE, distance_statistic, tolerance_gap
from disttest.testers.goals import Accuracy, Gap
from disttest.testers.identity import IdentityTester
from disttest.testers.means import MeanTester
from disttest.testers.overlap import with_overlap
from disttest.testers.tester import Tester
from reductions.oracles.reference import Reference, UniformReference
from reductions.proposals.spaces import UniformModel
from reductions.sources.source import Source, check_source


@public_job
def uniformity_test(
    source: Source, epsilon: float = 0.1, *, tolerance: float = 0.0, **keywords: Unpack[TesterKeywords]
) -> Decision:
    """Test whether p is uniform on all n items, those of weight zero included.

    This is ``identity_test`` against ``"uniform"``. It needs n, or else uniform draws and a ``method`` of
    ``"auto"`` or ``"adaptive"``.

    Examples
    --------
    >>> import disttest as dt
    >>> result = dt.uniformity_test(dt.from_levels([1.0], [10**15]), method="adaptive", rng=0)
    >>> str(result.verdict), result.cost.total
    ('accept', 59)
    """
    return _identity(source, "uniform", tolerance, Options.of(keywords, epsilon=epsilon))


@public_job
def identity_test(
    source: Source,
    reference: Any,
    epsilon: float = 0.1,
    *,
    tolerance: float = 0.0,
    **keywords: Unpack[TesterKeywords],
) -> Decision:
    """Accept TV(p, q) ≤ tolerance and reject TV(p, q) ≥ tolerance + ε, with probability 1 − δ.

    p is the law that the weights describe or, for draws with no weights, the law that the draws follow.

    Parameters
    ----------
    reference
        q: an array, mapping or Series of weights at any scale, a frozen ``scipy.stats`` discrete
        distribution, ``"uniform"``, or a table-backed source.
    tolerance
        At 0 the test is exact, and may reject a p that differs from q by over ε/100 in a log weight.
    total
        Skips the first stage: an earlier estimate, whose interval and δ are honoured; or a number that
        you vouch is within 1±ε/2 of W (1±ε/4 with a tolerance). From draws of p alone, an exact test's
        cost grows from about 1/ε to 1/ε² as that number nears the lower limit.
    model
        ``"revealing"`` uses draws from p alone, ``"dual"`` also judges draws from q, and ``"auto"`` takes
        the second where the access allows.
    source, epsilon, delta, method, max_draws, rng, audit, search, progress
        As for ``estimate_total``. δ and ``max_draws`` cover both stages.

    Examples
    --------
    >>> import disttest as dt
    >>> str(dt.identity_test(dt.from_weights([1, 2, 3]), [10, 20, 30], rng=0).verdict)
    'accept'
    """
    return _identity(source, reference, tolerance, Options.of(keywords, epsilon=epsilon))


@public_job
def estimate_distance(
    source: Source, reference: Any, epsilon: float = 0.1, **keywords: Unpack[TesterKeywords]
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
    options = Options.of(keywords, epsilon=epsilon)
    goal = Accuracy(options.epsilon)
    if is_counted(source) or _are_flat_chains(source, options):
        return by_counts(source, reference, goal, options, as_distance)
    tester = distance_tester(source, reference, goal, goal.epsilon / 2, options)
    return run_job([source], tester, options, as_distance)


def is_counted(source: Source) -> bool:
    """Whether a comparison must judge how often the items come, since it has no weights to judge."""
    return source.is_plain or source.unweighted


def _are_flat_chains(source: Source, options: Options) -> bool:
    """Whether these are chains of equal weights, which look uniform whatever made them, and share states."""
    draws = source.draws
    if source.chains is None or not options.audit or np.ptp(draws.log_weights) > 2 * draws.rounding:
        return False
    first, others = draws.keys[source.chains == 0], draws.keys[source.chains > 0]
    return bool(2 * np.isin(others, first).sum() > len(others))


def by_counts(
    source: Source,
    reference: Any,
    goal: Accuracy | Gap,
    options: Options,
    write: Callable[[Finished], Record],
) -> Record:
    samples = source.as_samples()
    question = ToReference(reference=reference_for(samples, reference), goal=goal)
    return run_job([samples], question, options, write)


def as_distance(run: Finished) -> Estimate:
    return run.as_estimate(DISTANCE, None)


def gap_decision(run: Finished, gap: Gap) -> Decision:
    accepts = f"distance at most {gap.accept:g}" if gap.accept else "distance 0"
    return run.as_decision(accepts, f"distance {gap.reject:g} or more", None)


def _identity(source: Source, reference: Any, tolerance: float, options: Options) -> Decision:
    check_source("source", source)
    gap, epsilon = tolerance_gap(tolerance, options.epsilon), options.epsilon
    if is_counted(source) or _are_flat_chains(source, options):
        return by_counts(source, reference, gap, options, lambda run: gap_decision(run, gap))
    if tolerance or not source.has_sampler:
        tester = distance_tester(source, reference, gap, epsilon / 4, options)
        return run_job([source], tester, options, lambda run: gap_decision(run, gap))
    known, dual, normalised = _reference(source, reference, options)
    if options.model == "dual" and not dual:
        needs = "uniform draws (hybrid" if isinstance(known, UniformReference) else "lookups (dual"
        raise ValueError(f"model='dual' needs {needs} access) here, and the source has none: use 'revealing'")
    tester = IdentityTester(epsilon, dual, accuracy=epsilon / 2, reference=known, normalised=normalised)
    return run_job([source], tester, options, lambda run: gap_decision(run, gap), [dual])


def distance_tester(
    source: Source, reference: Any, goal: Accuracy | Gap, accuracy: float, options: Options
) -> Tester:
    known, dual, normalised = _reference(source, reference, options)
    statistic = distance_statistic(known)
    kind = ModelDistance if dual and not source.has_sampler else MeanTester
    tester = kind(accuracy=accuracy, reference=known, goal=goal, statistic=lambda items: statistic)
    return with_overlap(tester, goal, normalised=normalised) if dual and source.has_sampler else tester


def _reference(source: Source, reference: Any, options: Options) -> tuple[Reference, bool, bool]:
    """The reference; whether the source can weigh draws from it; and whether it is normalised."""
    space = source.proposal
    whole = not source.has_sampler and isinstance(space, UniformModel) and space.size == source.size
    if whole and isinstance(reference, str) and reference == "uniform":
        reference = space
    uniform = isinstance(reference, str | UniformReference)
    dual = options.model != "revealing" and (source.has_uniform if uniform else source.has_lookup)
    # Where W cancels, so does n: any constant will serve as the uniform probability.
    may_skip_total = options.method in ("auto", "adaptive") and options.totals[0] is None
    if uniform and dual and source.size is None and may_skip_total:
        return as_reference(reference, 1), dual, not isinstance(reference, str)
    return reference_for(source, reference), dual, True
