"""The rows of a complexity study as curves of cost against n and ε, and the exponents that fit them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import attrs
import numpy as np
from scipy.special import stdtrit

from disttest.studies.complexity_study.trial import EXACT
from disttest.studies.engine.table import Parameters, Row, Rows, grouped
from disttest.studies.rates import ALPHA, exceeds
from disttest.studies.scaling_study.claims import CUBE_ROOT, ROOT, Claim
from reductions.arrays import Floats
from reductions.estimators.total import Interval

#: The columns whose values one curve shares.
CURVE = ("tester", "model", "access", "total")
VARIABLES = {"size": "n", "epsilon": "ε"}
PLAIN, WITNESS = Claim("√n/ε²", 1 / 2, -2), Claim("1/ε", 0, -1)
_ACCESS = {
    "samples": "plain samples",
    "proportional": "weights",
    "hybrid": "weights and uniform draws",
    "dual": "weights and lookups",
}


class Exponent(NamedTuple):
    value: float
    #: None where the points are too few to show how well the line fits.
    interval: Interval | None

    def admits(self, value: float) -> bool:
        return self.interval is None or self.interval.low <= value <= self.interval.high


@attrs.frozen
class Curve:
    """One tester, with one access and one way to get W."""

    name: str
    #: Rows, each with a ``cost`` between ``low`` and ``high``, and whether it was ``wrong`` too often.
    points: list[Row]
    #: Whether the cost is at the least draws that sufficed, and not at the tester's own count.
    is_least: bool
    #: The proved order of its cost, for a built-in tester.
    order: Claim | None

    @property
    def wrong(self) -> list[Row]:
        return [point for point in self.points if point["wrong"]]

    def at(self, **place: float) -> list[Row]:
        return [point for point in self.points if all(point[name] == value for name, value in place.items())]

    def proved(self, variable: str) -> float | None:
        return self.order and (self.order.of_size if variable == "size" else self.order.of_epsilon)

    def exponents(self, column: str = "cost") -> dict[str, Exponent]:
        """For each variable that varies."""
        fit = _Fit([point for point in self.points if point[column] > 0], column)
        found = {}
        for name, unit in zip(fit.varied, np.eye(1 + len(fit.varied))[1:], strict=True):
            slope, margin = fit.along(unit)
            ends = None if margin is None else Interval(_rounded(slope - margin), _rounded(slope + margin))
            found[name] = Exponent(_rounded(slope), ends)
        return found

    def smoothed(self, point: Row) -> tuple[float, float, float]:
        """The point's cost, with its two ends. The fit knows a least count better than one search does."""
        if self.is_least:
            fit = _Fit(self.points, "cost")
            log_cost, margin = fit.along(fit.terms(point))
            if margin is not None and 2 * margin < math.log(point["high"] / point["low"]):
                return math.exp(log_cost), math.exp(log_cost - margin), math.exp(log_cost + margin)
        return point["cost"], point["low"], point["high"]


class _Fit:
    """Least squares of the logarithm of a column on ln n and ln ε."""

    def __init__(self, points: Rows, column: str) -> None:
        self.varied = [name for name in VARIABLES if len({point[name] for point in points}) > 1]
        design = np.array([self.terms(point) for point in points]).reshape(-1, 1 + len(self.varied))
        if self.varied and np.linalg.matrix_rank(design) <= len(self.varied):
            self.varied, design = [], design[:, :1]
        logs = np.log([point[column] for point in points])
        self._solver = np.linalg.pinv(design)
        self._slopes = self._solver @ logs
        self._freedom = len(design) - design.shape[1]
        self._residual = float(np.linalg.norm(logs - design @ self._slopes))

    def terms(self, point: Row) -> Floats:
        return np.log([math.e, *(float(point[name]) for name in self.varied)])

    def along(self, terms: Floats) -> tuple[float, float | None]:
        """A combination of the coefficients, and half of Student's interval for it, if there is one."""
        if self._freedom < 1:
            return float(terms @ self._slopes), None
        error = self._residual / math.sqrt(self._freedom) * np.linalg.norm(terms @ self._solver)
        return float(terms @ self._slopes), float(stdtrit(self._freedom, 1 - ALPHA / 2) * error)


def _rounded(exponent: float) -> float:
    return round(float(exponent), 2) + 0.0


def powers(exponents: Mapping[str, Exponent], *, intervals: bool = False) -> str:
    def power(variable: str, value: float, interval: Interval | None) -> str:
        span = f" ({interval.low:.2f} to {interval.high:.2f})" if intervals and interval else ""
        return f"{VARIABLES[variable]}^{value:.2f}{span}".replace("-", "−")

    return " · ".join(power(variable, *exponent) for variable, exponent in exponents.items())


def curves(rows: Rows, parameters: Parameters) -> list[Curve]:
    """A tester with both a count of its own and a least count has a curve for each."""
    built_in = {(one["name"], one["model"]) for one in parameters["testers"] if one["code"] is None}
    # The orders are for the worst case, which the user's instances need not come near.
    has_order = set() if "instances" in parameters else built_in
    found = []
    for key, part in grouped(rows, *CURVE).items():
        order = _order(part) if key[:2] in has_order else None
        if own := [_as_run(row, parameters) for row in part if row["budget"] is None]:
            found.append(Curve(label(part[0]), own, False, order))
        if least := [_at_least(row) for row in part if row["least_draws"]]:
            missing = len(part) - len(least)
            gaps = f", with none found in {missing} of {len(part)} cells" if missing else ""
            found.append(Curve(label(part[0], f"least draws{gaps}"), least, True, order))
    return found


def label(row: Row, *remarks: str) -> str:
    if row["total"] == EXACT:
        parts = ["exact probabilities" + " and lookups" * (row["access"] == "dual")]
    else:
        parts = [_ACCESS[row["access"]], *[f"W by {row['total']}"] * bool(row["total"])]
    return f"{row['tester']} ({', '.join([*parts, *remarks])})"


def _as_run(row: Row, parameters: Parameters) -> Row:
    """The false alarms are shared among the tester's cells and instances."""
    ways = 2 * len(parameters["totals"]) if row["total"] else 1
    looks = row["instances"] * len(parameters["sizes"]) * len(parameters["epsilons"]) * ways
    cost, margin = row["mean_draws"], 2 * (row["mean_draws_se"] or 0)
    wrong = exceeds(row, parameters["delta"], looks)
    return row | {"cost": cost, "low": cost - margin, "high": cost + margin, "wrong": wrong, "looks": looks}


def _at_least(row: Row) -> Row:
    """A tester may take more than it is told to, as when it draws so many from each of two sources."""
    ends = {"cost": "least_draws", "low": "least_draws_low", "high": "least_draws_high"}
    each = row["draws_at_least"] / row["least_draws"]
    return row | {end: row["total_draws"] + each * row[name] for end, name in ends.items()} | {"wrong": False}


def _order(rows: Rows) -> Claim | None:
    first, estimators = rows[0], {row["estimator"] for row in rows}
    if first["job"] not in ("uniformity", "identity") or len(estimators) > 1:
        return None
    if first["access"] == "samples":
        return PLAIN
    return {None: WITNESS, "proportional": ROOT, "hybrid": CUBE_ROOT}.get(first["estimator"])


def middle(rows: Rows, variable: str) -> float:
    """The value at which a plot or a finding holds this variable: the largest n, and the middle ε."""
    values = sorted({row[variable] for row in rows})
    return float(values[len(values) // 2]) if variable == "epsilon" else values[-1]
