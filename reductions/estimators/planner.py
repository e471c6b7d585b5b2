"""``method=``: names to estimators, and the choice of the paper's cheapest by real counts."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial

import attrs

from reductions.bounds.allowance import Allowance
from reductions.checks import check_choice
from reductions.errors import BudgetExceeded, EstimationFailed, show_count
from reductions.estimators.engine import find_total
from reductions.estimators.paper.coupon_collector import coupon_collector, coupon_draws
from reductions.estimators.paper.hybrid import hybrid_draws, hybrid_estimator
from reductions.estimators.paper.no_advice_hybrid import no_advice_hybrid_estimator
from reductions.estimators.paper.no_advice_proportional import no_advice_prop_estimator
from reductions.estimators.paper.proportional import prop_draws, prop_estimator
from reductions.estimators.repeats.counter import RepeatCounter
from reductions.estimators.supplies.lookup import LookupSupply
from reductions.estimators.supplies.sampler import SamplerSupply
from reductions.estimators.total import Estimator, Total, check_call
from reductions.sources.budget import Budget
from reductions.sources.listeners import keeping, without_repeats
from reductions.sources.meter import Meter


def adaptive_estimator(meter: Meter, epsilon: float, delta: float) -> Total:
    """Ŵ within (1±ε)W with probability 1 − δ, with any access and in as few draws as the weights allow.

    At ``max_draws`` it raises ``BudgetExceeded`` with the interval so far, which the same δ covers.
    """
    check_call(meter, epsilon, delta)
    return find_total((SamplerSupply if meter.facts.has_sampler else LookupSupply)(meter), epsilon, delta)


_ESTIMATORS: dict[str, Estimator] = {
    "proportional": prop_estimator,
    "no-advice-proportional": no_advice_prop_estimator,
    "hybrid": hybrid_estimator,
    "no-advice-hybrid": no_advice_hybrid_estimator,
    "coupon-collector": coupon_collector,
    "adaptive": adaptive_estimator,
}
METHODS = ("paper", *_ESTIMATORS)

#: The share of δ that a sequential estimator of the paper's sets aside, for the interval of a run cut short.
_PARTIAL_SHARE = 0.01
#: For advice only: draws after which a lack of repeats is no accident, and items among which it is likely.
_MANY, _MANY_ITEMS = 1000, 10**14


@attrs.frozen
class Plan:
    """An estimator, and its count where that is known before drawing (an average, for some)."""

    method: str
    estimator: Estimator
    draws: float | None

    def require(self, budget: Budget, advice: str) -> None:
        budget.require(self.draws or 0, f"estimating W with method={self.method!r}", advice)


def check_method(method: object, names: Sequence[str] = METHODS) -> None:
    if not callable(method):
        check_choice("method", method, names)


def counted_plans(meter: Meter, epsilon: float, delta: float) -> dict[str, float]:
    """The count of every estimator that the access allows and whose count is known beforehand."""
    counts: dict[str, float] = {}
    if meter.max_size is not None:
        counts["proportional"] = prop_draws(meter.max_size, epsilon, delta)
    if meter.has_uniform and meter.size is not None:
        counts["hybrid"] = hybrid_draws(meter.size, epsilon, delta * (1 - _PARTIAL_SHARE))
        counts["coupon-collector"] = coupon_draws(meter.size, delta, size_known=True)
    return counts


def plan_total(meter: Meter, method: str | Estimator, epsilon: float, delta: float) -> Plan:
    """What ``method`` means for this source. Nothing is drawn."""
    check_call(meter, epsilon, delta)
    check_method(method)
    if not meter.facts.has_sampler:
        method = "adaptive"
    if callable(method):
        return Plan(getattr(method, "__name__", type(method).__name__), method, None)
    if method == "adaptive":
        return Plan(method, adaptive_estimator, None)
    counts = counted_plans(meter, epsilon, delta)
    if method == "paper":
        if meter.has_uniform and meter.size is None:
            if meter.max_size is None:
                return Plan("no-advice-hybrid", partial(no_advice_hybrid_estimator, collect=True), None)
            counts["coupon-collector"] = coupon_draws(meter.max_size, delta, size_known=False)
        method = min(counts, key=counts.__getitem__, default="no-advice-proportional")
    return Plan(method, _ESTIMATORS[method], counts.get(method))


def cheaper_choices(meter: Meter, plan: Plan, epsilon: float, delta: float) -> str:
    """The end of the message for a plan over budget."""
    relaxed = "a larger epsilon or delta; or a larger max_draws"
    if plan.method == "adaptive":
        return f". Try {relaxed}"
    if (meter.max_size or 0) > _MANY_ITEMS and not meter.has_lookup:
        return (
            ". Among so many items, method='adaptive' will finish only if a few hold much of the weight"
            f"{', or the weights are nearly even' * meter.has_uniform}. Otherwise, "
            + without_repeats(meter.facts)
        )
    choices = ["method='adaptive', which stops as soon as the weights allow"]
    choices += [
        f"method={name!r} ({show_count(count)} draws for W)"
        for name, count in counted_plans(meter, epsilon, delta).items()
        if count < (plan.draws or math.inf) and name != plan.method
    ]
    if plan.method == "proportional" and (meter.max_size or 0) <= _MANY_ITEMS:
        choices.append("method='no-advice-proportional', if few of the items hold most of the weight")
    return ". Try " + "; ".join([*choices, relaxed])


def run_plan(meter: Meter, plan: Plan, epsilon: float, delta: float) -> Total:
    """Ŵ within (1±ε)W with probability 1 − δ. An overrun carries the interval reached so far."""
    plan.require(meter.budget, advice := cheaper_choices(meter, plan, epsilon, delta))
    budget = meter.remaining
    watched = plan.method in _ESTIMATORS and plan.method not in ("proportional", "adaptive")
    allowance = Allowance(delta)
    partial_delta = allowance.take("a run cut short", delta * _PARTIAL_SHARE * watched)
    try:
        with ExitStack() as watching:
            if watched:
                kept = watching.enter_context(keeping(meter.listeners))
                watching.enter_context(meter.alarm.waiting())
            result = plan.estimator(meter, epsilon, allowance.rest("estimator"))
    except (BudgetExceeded, MemoryError) as cause:
        error = cause if isinstance(cause, BudgetExceeded) else meter.out_of_memory()
        reached = error.partial
        if watched:
            counter = RepeatCounter(meter.facts)
            if len(drawn := kept.draws):
                counter.add(drawn)
            reached = counter.fixed_total(budget, partial_delta)
        unbounded = isinstance(reached, Total) and reached.log_interval.high == math.inf
        if unbounded and meter.facts.has_sampler and meter.cost.total >= _MANY:
            remedy = without_repeats(meter.facts, reached.report.tried)
            advice = f". Too few items repeat to bound W: {remedy}"
        elif meter.usage.ended:
            advice = ", before W was found closely enough"
        raise BudgetExceeded(f"{error}{advice}", error.needed, reached) from None
    if isinstance(result, Total) and not meter.facts.has_sampler:
        return result
    return _as_total(result, epsilon, plan.method)


def _as_total(result: Total | float, epsilon: float, method: str) -> Total:
    """Check what an estimator returned, since it may be the user's own."""
    if isinstance(result, float) and not 0 < result < math.inf:
        raise EstimationFailed(f"the estimator {method} returned {result}, which is no estimate of W")
    if not isinstance(result, Total):
        try:
            return Total.from_value(result, epsilon, method)
        except (TypeError, ValueError) as error:
            message = f"the estimator {method} must return a positive number or a Total, not {result!r}"
            raise type(error)(message) from None
    if not result.accuracy <= epsilon * (1 + 1e-9) + 4 * math.ulp(result.log_estimate) < math.inf:
        raise EstimationFailed(f"the estimator {method} returned an interval wider than 1±{epsilon:g}")
    return attrs.evolve(result, method=method) if result.method == "given" else result


def paper_estimator(meter: Meter, epsilon: float, delta: float) -> Total:
    """The cheapest of the paper's estimators that the source's access allows."""
    return run_plan(meter, plan_total(meter, "paper", epsilon, delta), epsilon, delta)
