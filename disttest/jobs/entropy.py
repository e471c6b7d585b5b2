"""Entropy, as an estimate and as a test."""

import math

from disttest.jobs.options import GivenTotal, Method, checked_options
from disttest.results import Decision, Estimate
from disttest.routes.run import run_job
from disttest.routes.write_up import Finished
from disttest.testers.entropy import (
    assumed_bits,
    entropy_statistic,
    log_size_bound,
    nats_per_unit,
    threshold_gap,
)
from disttest.testers.goals import Accuracy, Gap
from disttest.testers.means import MeanTester
from reductions.checks import Seed
from reductions.sources.meter import DEFAULT_MAX_DRAWS, check_source
from reductions.sources.source import Source


def estimate_entropy(
    source: Source,
    epsilon: float = 0.1,
    *,
    base: float | None = None,
    delta: float = 0.05,
    method: Method = "paper",
    max_draws: int = DEFAULT_MAX_DRAWS,
    rng: Seed = None,
    total: GivenTotal = None,
    model: str = "auto",
    audit: bool = True,
    progress: bool = False,
) -> Estimate:
    """Estimate the entropy of p to ±ε, with probability 1 − δ.

    The entropy and ε are in nats unless ``base`` is given. With no bound on n, the result assumes one and
    says so; if the draws refute the bound, the interval has no upper end. A number given as ``total`` must
    be within half of ε, in nats, of W, and within a half. The other arguments are as for
    ``identity_test``.

    Examples
    --------
    >>> import disttest as dt
    >>> round(dt.estimate_entropy(dt.from_weights([1] * 8), base=2, rng=0).estimate, 1)
    3.0
    """
    check_source("source", source)
    options = checked_options(
        epsilon, delta, method, max_draws, rng, audit, progress, model, (total,), math.inf
    )
    tester = _tester(source, Accuracy(options.epsilon), base, 1 / 2)
    return run_job(
        [source], tester, options, lambda run: run.as_estimate("entropy", _unit(base), *_assumed(run))
    )


def entropy_test(
    source: Source,
    threshold: float,
    epsilon: float = 0.1,
    *,
    base: float | None = None,
    delta: float = 0.05,
    method: Method = "paper",
    max_draws: int = DEFAULT_MAX_DRAWS,
    rng: Seed = None,
    total: GivenTotal = None,
    model: str = "auto",
    audit: bool = True,
    progress: bool = False,
) -> Decision:
    """Accept H ≥ threshold and reject H ≤ threshold − ε, with probability 1 − δ.

    A number given as ``total`` must be within a quarter of ε, in nats, of W. The other arguments are as
    for ``estimate_entropy``.

    Examples
    --------
    >>> import disttest as dt
    >>> str(dt.entropy_test(dt.from_weights([1] * 8), 3.5, base=2, rng=0).verdict)
    'reject'
    """
    check_source("source", source)
    options = checked_options(
        epsilon, delta, method, max_draws, rng, audit, progress, model, (total,), math.inf
    )
    gap, unit = threshold_gap(threshold, options.epsilon), _unit(base)
    accepts, rejects = f"entropy {gap.accept:g} {unit} or more", f"entropy at most {gap.reject:g}"
    return run_job(
        [source],
        _tester(source, gap, base, 1 / 4),
        options,
        lambda run: run.as_decision(accepts, rejects, unit, *_assumed(run)),
    )


def _tester(source: Source, goal: Accuracy | Gap, base: float | None, share: float) -> MeanTester:
    """τ is a share of ε in nats. Up to 1 nat, −ln(1−τ) is at most 1.39τ, which leaves room for sampling."""
    return MeanTester(
        accuracy=share * min(1.0, goal.epsilon * nats_per_unit(base)),
        goal=goal,
        statistic=lambda items: entropy_statistic(log_size_bound(source.max_size, items), goal.epsilon, base),
        always_early=True,
    )


def _unit(base: float | None) -> str:
    nats_per_unit(base)
    return "nats" if base in (None, math.e) else "bits" if base == 2 else f"base-{base:g} digits"


def _assumed(run: Finished) -> tuple[str, ...]:
    side = run.sides[0]
    if side.source.max_size is not None:
        return ()
    return (
        f"there are at most 2**{assumed_bits(side.meter.example)} items: entropy needs a bound (max_size=)",
    )
