"""The cells of a scaling study: the cost of each estimator, the crossover, and the lower bounds."""

import math
import statistics
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple

import attrs
import numpy as np

from disttest.core.options import Method
from disttest.studies import instances
from disttest.studies.engine.failures import Suspect
from disttest.studies.engine.plan import Plan
from disttest.studies.engine.table import Columns, Row
from disttest.studies.instances.instance import Instance
from disttest.studies.methods import Setting, as_suspect, describe_methods, require_affordable
from disttest.studies.rates import RATE_COLUMNS, error_rate, standard_error
from disttest.studies.scaling_study.claims import TABLE_ONE
from disttest.studies.scaling_study.lower_bounds import LOWER_BOUNDS, TINY_EPSILON, guesses_wrong
from reductions.arrays import safe_exp
from reductions.errors import EstimationFailed
from reductions.estimators.planner import plan_total, run_plan
from reductions.sources.meter import Meter

#: A success rate needs many more trials than a mean count does, and each is cheap.
GUESSES_PER_TRIAL = 40
#: The draws given to the classifier, as multiples of the lower bound's formula.
_BUDGETS = tuple(2.0**power for power in (-6, -4, -2, -1, 0, 1, 2, 3))

#: One for each branch of HybridEstimator: the harmonic mean, collisions in the heavy set, and θ = 0.
_SHAPES: dict[str, Callable[[int, float], Instance]] = {
    "flat": lambda size, epsilon: instances.flat(size),
    "heavy item": lambda size, epsilon: instances.heavy_item(size, 2 / 3),
    "sparse support": lambda size, epsilon: instances.sparse_support(
        size, min(size, round((size / epsilon) ** (2 / 3)))
    ),
}


class ScalingRun(NamedTuple):
    #: ``"size"``, ``"epsilon"``, ``"crossover"`` or ``"lower bound"``.
    part: str
    method: str
    access: str
    advice: str
    instance: str
    size: int
    epsilon: float
    budget: float | None = None


@attrs.frozen(kw_only=True, eq=False)
class ScalingPlan(Plan[ScalingRun]):
    study: ClassVar[str] = "scaling"
    columns: ClassVar[Columns] = {
        **dict.fromkeys(["part", "method", "access", "advice", "instance", "bound"], "text"),
        "size": "integer",
        **dict.fromkeys(["epsilon", "budget", "mean_draws", "planned_draws"], "real"),
        **RATE_COLUMNS,
        "mean_draws_se": "real",
    }

    sizes: tuple[int, ...]
    epsilons: tuple[float, ...]
    epsilon: float
    delta: float
    #: Whether the paper's estimators, their crossover and their lower bounds run too.
    table_one: bool
    #: Estimators beyond Table 1, and the setting that each runs in.
    methods: dict[str, Method]
    settings: dict[str, Setting]

    def parameters(self) -> dict[str, Any]:
        fixed = {name: getattr(self, name) for name in ("epsilon", "delta", "sizes", "epsilons")}
        optional = {} if self.table_one else {"table_one": False}
        return fixed | {"methods": describe_methods(self.methods)} | optional

    @property
    def _middle_size(self) -> int:
        return self.sizes[len(self.sizes) // 2]

    def cells(self) -> list[ScalingRun]:
        return [*self._costs(), *([*self._crossover(), *self._lower_bounds()] if self.table_one else [])]

    def _costs(self) -> Iterator[ScalingRun]:
        papers = list(TABLE_ONE) if self.table_one else []
        for method, setting in dict.fromkeys([*papers, *self.settings.items()]):
            # The coupon collector sees every item, so it gets the square roots of the sizes.
            shrink = math.isqrt if method == "coupon-collector" else int
            for size in dict.fromkeys(map(shrink, self.sizes)):
                yield ScalingRun("size", method, *setting, "flat", size, self.epsilon)
            for epsilon in self.epsilons:
                yield ScalingRun("epsilon", method, *setting, "flat", shrink(self._middle_size), epsilon)

    def _crossover(self) -> Iterator[ScalingRun]:
        sizes = (max(2, self.sizes[0] // 10), *self.sizes, 10 * self.sizes[-1])
        for shape in _SHAPES:
            for method in ("proportional", "hybrid"):
                for size in sizes:
                    yield ScalingRun("crossover", method, "hybrid", "known", shape, size, self.epsilon)

    def _lower_bounds(self) -> Iterator[ScalingRun]:
        for name, bound in LOWER_BOUNDS.items():
            size, epsilon = max(self._middle_size, math.ceil(64 / self.epsilon**2)), self.epsilon
            if name == TINY_EPSILON:
                size, epsilon = math.ceil(25 / epsilon**2), epsilon / 10
            for budget in _BUDGETS:
                yield ScalingRun(
                    "lower bound", "Bayes classifier", *bound.setting, name, size, epsilon, budget
                )

    def _method(self, cell: ScalingRun) -> Method:
        return self.methods.get(cell.method, cell.method)

    def suspect(self, cell: ScalingRun) -> Suspect:
        return as_suspect(cell.method, self._method(cell))

    def check(self) -> None:
        if self.sizes[-1] < 2 * self.sizes[0]:
            raise ValueError(f"sizes must span a factor of 2 or more to fit an exponent, not {self.sizes}")
        remedy = "choose smaller sizes (the crossover goes to ten times the largest) or larger epsilons"
        for cell in (cell for cell in self.cells() if cell.budget is None):
            source = Setting(cell.access, cell.advice).restrict(instances.flat(cell.size).source)
            require_affordable(self._method(cell), source, cell.epsilon, self.delta, remedy)

    def measure(self, cell: ScalingRun) -> Row:
        return self._cost(cell) if cell.budget is None else self._guesses(cell, cell.budget)

    def _cost(self, cell: ScalingRun) -> Row:
        instance, setting = _SHAPES[cell.instance](cell.size, cell.epsilon), Setting(cell.access, cell.advice)
        source = setting.restrict(instance.source)
        plan = plan_total(Meter(source, rng=0), self._method(cell), cell.epsilon, self.delta)

        def trial(rng: np.random.Generator) -> tuple[bool, int]:
            meter = Meter(source, rng=rng)
            try:
                log_ratio = run_plan(meter, plan, cell.epsilon, self.delta).log_estimate - instance.log_total
            except EstimationFailed:
                log_ratio = math.inf
            return abs(safe_exp(log_ratio) - 1) > cell.epsilon, meter.cost.total

        wrong, draws = zip(*map(trial, self.generators(cell, self.trials)), strict=True)
        claim = TABLE_ONE.get((cell.method, setting))
        return error_rate(sum(wrong), self.trials) | {
            "bound": None if claim is None else claim.bound,
            "mean_draws": statistics.fmean(draws),
            "mean_draws_se": standard_error(draws),
            "planned_draws": plan.draws,
        }

    def _guesses(self, cell: ScalingRun, budget: float) -> Row:
        bound, rounds = LOWER_BOUNDS[cell.instance], self.trials * GUESSES_PER_TRIAL
        pair, claim = bound.pair(cell.size, cell.epsilon), bound.claim
        draws = math.ceil(budget * cell.size**claim.of_size * cell.epsilon**claim.of_epsilon)
        wrong = sum(guesses_wrong(pair, bound.setting, draws, rng) for rng in self.generators(cell, rounds))
        return error_rate(wrong, rounds) | {"bound": claim.bound, "mean_draws": draws}
