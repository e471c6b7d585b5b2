"""Entropy, as an estimate and as a test."""

from typing import Unpack

import numpy as np

from disttest.core.job import run_job
from disttest.core.options import Options, TesterKeywords, public_job
from disttest.core.write_up import Finished
from disttest.frequencies.questions import Entropy
from disttest.results import Decision, Estimate
from disttest.testers.entropy import assumed_bits, mean_tester, nats_per_unit, threshold_gap, unit_of
from disttest.testers.goals import Accuracy, Gap
from disttest.testers.renyi import RenyiTester, name_of
from disttest.testers.tester import Question
from reductions.checks import check_real
from reductions.sources.source import Source, check_source


@public_job
def estimate_entropy(
    source: Source,
    epsilon: float = 0.1,
    *,
    base: float | None = None,
    order: float = 1,
    **keywords: Unpack[TesterKeywords],
) -> Estimate:
    """Estimate the entropy of p to ±ε, with probability 1 − δ.

    The entropy and ε are in nats unless ``base`` is given. With no bound on n, the result assumes one and
    says so; if the draws refute the bound, the interval has no upper end. Nor has it for plain samples
    with no bound. A number given as ``total`` must
    be within half of ε, in nats, of W, and within a half. The other arguments are as for
    ``identity_test``.

    An ``order`` α above 1 gives the Rényi entropy, ln(Σp^α)/(1 − α), and ``math.inf`` the min-entropy,
    −ln max p. These need independent draws with weights, and assume no bound on n. One item can settle them,
    so an entropy H takes at least about e^(H·(1 − 1/α)) draws. For them ``"auto"`` is ``"adaptive"``.

    Examples
    --------
    >>> import disttest as dt
    >>> round(dt.estimate_entropy(dt.from_weights([1] * 8), base=2, rng=0).estimate, 1)
    3.0
    >>> round(dt.estimate_entropy(dt.from_weights([2, 1, 1]), base=2, order=float("inf"), rng=0).estimate, 1)
    1.0
    """
    check_source("source", source)
    options = Options.of(keywords, epsilon=epsilon, in_units=True)
    if (order := _check_order(order)) > 1:
        renyi, options = _renyi(source, order, nats_per_unit(base), options), options.beyond_the_paper()
        return run_job([source], renyi, options, lambda run: run.as_estimate(name_of(order), unit_of(base)))
    tester, unit = _question(source, Accuracy(options.epsilon), base, 1 / 2), unit_of(base)
    return run_job([source], tester, options, lambda run: run.as_estimate("entropy", unit, *_assumed(run)))


@public_job
def entropy_test(
    source: Source,
    threshold: float,
    epsilon: float = 0.1,
    *,
    base: float | None = None,
    **keywords: Unpack[TesterKeywords],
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
    options = Options.of(keywords, epsilon=epsilon, in_units=True)
    gap, unit = threshold_gap(threshold, options.epsilon), unit_of(base)
    promise = f"entropy {gap.accept:g} {unit} or more", f"entropy at most {gap.reject:g}"
    tester = _question(source, gap, base, 1 / 4)
    return run_job([source], tester, options, lambda run: run.as_decision(*promise, unit, *_assumed(run)))


def _check_order(order: float) -> float:
    order = float(order) if isinstance(order, float | np.floating) else check_real("order", order)
    if not order >= 1:
        raise ValueError(
            f"order must be 1 (Shannon entropy), above 1 (Renyi) or inf (min-entropy), not {order!r}. Below "
            "1, entropy rests on items too rare to be drawn: for order 0, estimate the support size"
        )
    return order


def _renyi(source: Source, order: float, nats: float, options: Options) -> RenyiTester:
    if source.is_plain:
        raise ValueError(
            f"the {name_of(order)} needs draws with their weights, and plain samples have none: give the "
            "weights too, or use order=1"
        )
    return RenyiTester(
        order=order,
        epsilon=options.epsilon * nats,
        nats=nats,
        accuracy=min(1.0, options.epsilon * nats) / 2,
        max_size=source.max_size,
        patient=options.limits_draws,
    )


def _question(source: Source, goal: Accuracy | Gap, base: float | None, share: float) -> Question:
    if source.is_plain:
        return Entropy(goal=goal, max_size=source.max_size, nats=nats_per_unit(base))
    return mean_tester(goal, base, source.max_size, share)


def _assumed(run: Finished) -> tuple[str, ...]:
    (only,) = run.answer.runs
    if only.meter.max_size or only.source.is_plain:
        return ()
    bits = assumed_bits(only.meter.example)
    return (f"there are at most 2**{bits} items, since entropy needs some bound (max_size=)",)
