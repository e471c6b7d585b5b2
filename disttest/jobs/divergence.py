"""The Kullback–Leibler divergence of one distribution from another."""

import math
from functools import partial
from typing import Any, Unpack

import attrs

from disttest.core.job import run_job
from disttest.core.options import GivenTotal, Keywords, Options, public_job
from disttest.core.write_up import Finished
from disttest.jobs.two_sources import as_totals, check_pair, log_comes_second
from disttest.references import as_reference
from disttest.results import Estimate
from disttest.routes.model_divergence import ModelDivergence
from disttest.testers.divergence import DIVERGENCE, DivergenceTester
from disttest.testers.entropy import nats_per_unit, unit_of
from disttest.testers.outcomes import Measurement
from reductions.checks import check_positive
from reductions.estimators.total import Interval
from reductions.oracles.reference import Reference
from reductions.sources.normalised import ModelSource
from reductions.sources.source import Source, check_source

_OPEN = (
    "the divergence has no upper end, since one item that was never drawn could make it any size: "
    "if you know a limit on |ln(first/second)|, give it as bound=. A target from from_lookup with a ceiling "
    "also gives an upper end, when the target comes first and its proposal second"
)
_LOOSE = (
    "the upper end is only your bound, since second may hide weight where its proposal seldom goes: give "
    "from_lookup a ceiling= too"
)


@public_job
def estimate_divergence(
    first: Source,
    second: Any,
    epsilon: float = 0.1,
    *,
    bound: float | None = None,
    base: float | None = None,
    total: GivenTotal | tuple[GivenTotal, GivenTotal] = None,
    model: str = "auto",
    **keywords: Unpack[Keywords],
) -> Estimate:
    """Bound KL(first ‖ second), with probability 1 − δ, in nats unless ``base`` is given.

    The lower end needs no promise, and is within ε of the estimate. The upper end is ∞ without ``bound``.
    A ``from_lookup`` target with a ceiling needs no ``bound`` as ``first``, if ``second`` is its proposal.
    One draw from ``first`` that has weight zero in ``second`` makes the divergence infinite.

    Parameters
    ----------
    second
        A source with lookups, a model, or any other reference.
    bound
        A promise that |ln(p/q)| is at most this for every item that ``first`` can give, where p and q are
        the two probabilities. It is a natural logarithm whatever the ``base``. A draw that breaks it raises.
    total
        That of ``first``, or a pair. A number must be within 1±ε/4 of its W, with ε in nats.
    first, epsilon, base, delta, method, max_draws, rng, model, audit, progress
        As for ``estimate_entropy``, but ``method="auto"`` is always ``"adaptive"``.

    Examples
    --------
    >>> import disttest as dt
    >>> result = dt.estimate_divergence(dt.from_weights([1, 0]), [1, 1], bound=1, base=2, rng=0)
    >>> round(result.estimate, 1)
    1.0
    """
    check_source("first", first)
    totals = as_totals(total) if isinstance(total, tuple | list) else (total, None)
    options = Options.of(keywords, epsilon=epsilon, model=model, totals=totals, in_units=True)
    options = options.beyond_the_paper()
    error = options.epsilon * nats_per_unit(base)
    limit = math.inf if bound is None else check_positive("bound", bound)
    tester = DivergenceTester(epsilon=error, bound=limit, accuracy=min(1.0, error) / 4, method="log ratios")

    write = partial(_written, base=base, limit=limit)
    for target, other, swapped in ((first, second, False), (second, first, True)):
        if totals == (None, None) and (known := _drawn_instead(target, other)):
            tester = ModelDivergence(**attrs.asdict(tester, recurse=False))
            tester = attrs.evolve(tester, reference=known, swapped=swapped)
            return run_job([target], tester, options, write, [True], swapped=swapped)

    if not isinstance(second, Source) or (isinstance(second, ModelSource) and totals[1] is None):
        if totals[1] is not None:
            raise ValueError("second is a reference, whose total is known: give only the total of first")
        tester = attrs.evolve(tester, reference=as_reference(second, first.size, kinds=first.kinds))
        return run_job([first], tester, options, write, [False])

    check_pair(first, second)
    if not second.has_lookup or options.model == "revealing":
        cause = "model='revealing' forbids lookups" if second.has_lookup else "second has no lookups"
        raise ValueError(
            f"{cause}, and a divergence needs the weight in second of each draw from first: give second a "
            "lookup=, or use estimate_distance_between, which needs only draws"
        )
    tester = attrs.evolve(tester, swapped=log_comes_second(first, second))
    return run_job([first, second], tester, options, write, [False, True], swapped=tester.swapped)


def _drawn_instead(target: Any, other: Any) -> Reference | None:
    """``other``, if the target has no sampler, and no ceiling either unless it is for ``other``."""
    if not isinstance(target, Source) or target.has_sampler or isinstance(other, str):
        return None
    if isinstance(other, Source) and not isinstance(other, ModelSource):
        return None
    known = as_reference(other, target.size, kinds=target.kinds)
    return known if target.log_ceiling is None or known == target.proposal else None


def _written(run: Finished, base: float | None, limit: float) -> Estimate:
    found, nats = run.answer.outcome, nats_per_unit(base)
    assert isinstance(found, Measurement)
    low, high = (end / nats for end in found.interval)
    found = attrs.evolve(found, estimate=found.estimate / nats, interval=Interval(low, high))
    promises = [f"|ln(first/second)| is at most {limit:g} for every item of first"] * (limit < math.inf)
    result = attrs.evolve(run, answer=attrs.evolve(run.answer, outcome=found)).as_estimate(
        DIVERGENCE, unit_of(base), *promises
    )
    if low == math.inf:
        return attrs.evolve(result, epsilon=0.0)
    if high == math.inf:
        return attrs.evolve(result, epsilon=math.inf, notes=(*result.notes, _OPEN))
    if found.complete and high - found.estimate > result.epsilon * (1 + 1e-9):
        return attrs.evolve(result, epsilon=high - found.estimate, notes=(*result.notes, _LOOSE))
    return result
