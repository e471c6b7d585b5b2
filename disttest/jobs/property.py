"""The mean of the user's own function of a draw."""

import math
from collections.abc import Callable
from typing import Any, Unpack

import attrs
import numpy as np

from disttest.core.job import run_job
from disttest.core.options import SMALLEST, Options, TesterKeywords, public_job
from disttest.core.write_up import Finished
from disttest.results import Estimate
from disttest.testers.goals import Accuracy
from disttest.testers.means import MeanTester
from disttest.testers.relative import Relative, RelativeTester, accuracy_for, relative_error
from disttest.testers.statistic import Statistic
from reductions.arrays import Floats, Items
from reductions.checks import check_real
from reductions.errors import show_item
from reductions.estimators.total import Interval
from reductions.oracles.band import Band
from reductions.oracles.sample import Sample
from reductions.sources.items import item_at
from reductions.sources.source import Source

Term = Callable[[Items, Floats], Any]


@public_job
def estimate_property(
    source: Source,
    term: Term,
    epsilon: float = 0.1,
    *,
    bounds: tuple[float, float] = (0, 1),
    slope: float = 1.0,
    relative: bool = False,
    **keywords: Unpack[TesterKeywords],
) -> Estimate:
    """Estimate the mean of ``term(items, log_probabilities)`` under p to ±ε, with probability 1 − δ.

    Parameters
    ----------
    term
        Gives one number for each item, from that item and its ln p alone.
    bounds
        The least and the greatest value of a term. This is checked.
    slope
        The most that a term moves for each unit of ln p. This is not checked. At 0 no W is estimated, and
        the term's second argument is NaN. A number given as ``total`` must be within
        1 − e^(−ε/(2·slope)) of W, and within a half.
    relative
        Whether the error is ε times the size of the mean. A mean of zero then ends in ``BudgetExceeded``,
        whose ``partial`` bounds it. ``slope`` keeps its meaning, so a small mean takes a close W: give
        ``slope=0`` if that is true. For a number given as ``total``, read ε above as ε·max(|bounds|).
        ``method="auto"`` is then ``"adaptive"``.
    source, epsilon, delta, method, max_draws, rng, total, model, audit, search, progress
        As for ``identity_test``.

    Examples
    --------
    >>> import disttest as dt
    >>> source = dt.from_weights([1, 1])
    >>> round(dt.estimate_property(source, lambda items, logs: np.exp(logs), rng=0).estimate, 1)
    0.5
    """
    options = Options.of(keywords, epsilon=epsilon, in_units=not relative)
    statistic = _statistic(term, bounds, slope)
    limits = Interval(statistic.floor, statistic.ceiling)
    size = max(map(abs, limits)) if relative else 1
    error = options.epsilon * size
    if not statistic.scale * SMALLEST["epsilon"] <= error <= statistic.scale / SMALLEST["epsilon"]:
        raise ValueError(f"epsilon must be within a factor of 1e12 of the width of bounds, not {epsilon!r}")
    if error < slope * SMALLEST["epsilon"]:
        raise ValueError(f"slope must be at most 1e12 times epsilon, not {slope!r}")
    fields: dict[str, Any] = {
        "accuracy": accuracy_for(error, slope),
        "needs_total": slope > 0,
        "method": "mean",
        "statistic": lambda items: statistic,
        "always_early": True,
    }
    promise = f"a term moves by at most {slope:g} for each unit of ln p"
    if relative:
        goal = Relative(options.epsilon, limits, size)
        tester = RelativeTester(goal=goal, slope=slope, **fields)
        return run_job([source], tester, options.beyond_the_paper(), lambda run: _as_relative(run, promise))
    additive = MeanTester(goal=Accuracy(error), **fields)
    return run_job([source], additive, options, lambda run: run.as_estimate("mean", None, promise))


def _as_relative(run: Finished, promise: str) -> Estimate:
    """With the error that was reached, and the draws that are lacking, on the relative scale."""
    result, asked = run.as_estimate("mean", None, promise), run.call.options.epsilon
    (only,), reached = run.answer.runs, relative_error(result.estimate, result.interval)
    if result.interval.low <= 0 <= result.interval.high and not result.notes:
        note = (
            "the interval holds 0, so the mean is zero or too small for these draws to give a relative "
            "error: use the interval as it is, or take more draws"
        )
        result = attrs.evolve(result, notes=(note,))
    if not only.supply_type.used_whole:
        return attrs.evolve(result, epsilon=max(asked, reached))
    # The errors in W and in the mean both fall as the square root of the draws. That of a total given stays.
    helps = asked < reached < math.inf and not result.void and not (only.total_given and result.notes)
    more = math.ceil(max((reached / asked) ** 2 - 1, 1 / 20) * result.cost.proportional) if helps else None
    return attrs.evolve(result, epsilon=reached, more_draws=more)


class _Lipschitz(Statistic):
    """The score is the term itself, scaled into [0, 1]. It need not be monotone in p̂."""

    def values(self, scores: Floats, band: Band) -> tuple[Floats, Floats, Floats]:
        reach = self.bias(band.log_reach) / self.scale
        return np.maximum(scores - reach, 0), scores, np.minimum(scores + reach, 1)

    def rescored(self, sample: Sample, scores: Floats, shift: float) -> Floats:
        return self.score(attrs.evolve(sample, log_probabilities=sample.log_probabilities - shift))


def _statistic(term: Term, bounds: tuple[float, float], slope: float) -> Statistic:
    if not callable(term):
        raise TypeError(f"term must be a function of items and log probabilities, not {term!r}")
    if np.shape(bounds) != (2,):
        raise TypeError(f"bounds must be a pair, the least and the greatest value, not {bounds!r}")
    low, high = (check_real("bounds", end) for end in bounds)
    if not 0 < high - low < math.inf:
        raise ValueError(f"bounds must be in increasing order, not {bounds!r}")
    if check_real("slope", slope) < 0:
        raise ValueError(f"slope must not be negative, not {slope!r}")

    def score(sample: Sample) -> Floats:
        # No probability is above 1, so this only brings p̂ nearer the truth.
        logs = np.minimum(sample.log_probabilities, 0) if slope else np.full(len(sample), np.nan)
        terms = np.asarray(term(sample.items, logs), np.float64)
        if terms.shape != (len(sample),):
            raise ValueError(f"term must give one number for each of {len(sample)} items, not {terms.shape}")
        if not (inside := (terms >= low) & (terms <= high)).all():
            at = int(inside.argmin())
            raise ValueError(
                f"term gave {terms[at]:g} for item {show_item(item_at(sample.items, at))}, outside "
                f"bounds={bounds!r}"
                + (": at slope=0 it is given no probabilities" if not slope and np.isnan(terms[at]) else "")
            )
        return (terms - low) / (high - low)

    return _Lipschitz(
        "mean",
        score=score,
        value=lambda scores: scores,
        bias=lambda log_reach: slope * log_reach if slope else 0.0,
        scale=high - low,
        offset=low,
        ceiling=high,
    )
