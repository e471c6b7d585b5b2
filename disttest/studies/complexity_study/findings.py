"""What the curves of a complexity study say."""

import statistics

from disttest.files.messages import counted
from disttest.studies.complexity_study.curves import (
    CURVE,
    PLAIN,
    VARIABLES,
    WITNESS,
    Curve,
    curves,
    label,
    middle,
    powers,
)
from disttest.studies.engine.table import Parameters, Row, Rows, grouped
from disttest.studies.rates import error_rate, tolerated, wrong_in
from disttest.studies.subjects.roster import cautions
from reductions.errors import show_count


def findings(rows: Rows, parameters: Parameters) -> list[str]:
    """Whatever was wrong comes first."""
    found, at = curves(rows, parameters), {name: middle(rows, name) for name in VARIABLES}
    costs = [f"{curve.name}: {_cost(curve, point)}." for curve in found for point in curve.at(**at)]
    heading = f"At {_place(at)}, with δ = {parameters['delta']:g}, the draws on the costliest instance:"
    alerts = [*_never(rows), *(_wrong(curve) for curve in found if curve.wrong), *cautions(parameters)]
    return [
        "\n".join([*alerts, *[heading] * bool(costs), *costs]),
        *_crossings(found),
        *filter(None, (" ".join([*_growth(curve), *_constant(curve)]) for curve in found)),
        *_strictness(found, parameters),
    ]


def exponents(rows: Rows, parameters: Parameters) -> list[Row]:
    def summary(curve: Curve) -> Row:
        row: Row = {"tester": curve.name, "bound": curve.order and curve.order.bound}
        fitted = curve.exponents()
        for variable, name in (("size", "n"), ("epsilon", "epsilon")):
            row[f"{name}_exponent"] = curve.proved(variable)
            row[f"{name}_fitted"], row[f"{name}_interval"] = fitted.get(variable, (None, None))
        return row | {"wrong_cells": len(curve.wrong)}

    return list(map(summary, curves(rows, parameters)))


def _place(row: Row) -> str:
    return f"n = {row['size']:,} and ε = {row['epsilon']:g}"


def _cost(curve: Curve, point: Row) -> str:
    text = show_count(point["cost"])
    if curve.is_least:
        text += f" ({show_count(point['low'])} to {show_count(point['high'])})"
    if point["total_draws"]:
        text += f", of which {show_count(point['total_draws'])} to find W"
    return text + ", but it was WRONG too often" * bool(point["wrong"])


def _never(rows: Rows) -> list[str]:
    def sentence(failed: Rows) -> str:
        first, draws = failed[0], failed[0]["least_draws_low"] - 1
        seen = "no count was shown to fail either, so its error may be near δ, or may rise with the draws"
        if draws:
            seen = f"it was still wrong too often with {draws:,} draws, past which the search gave up"
        return (
            f"No number of draws was found that suffices for {label(first)}, in "
            f"{counted(len(failed), 'cell')}. At {_place(first)} {seen}."
        )

    failed = [row for row in rows if row["least_draws_low"] and not row["least_draws"]]
    return list(map(sentence, grouped(failed, *CURVE).values()))


def _wrong(curve: Curve) -> str:
    worst = max(curve.wrong, key=lambda point: point["rate"])
    return (
        f"{curve.name} was WRONG more often than δ allows in {counted(len(curve.wrong), 'cell')}, so its "
        f"cost is not that of a working tester. At {_place(worst)} it {wrong_in(worst)} on the instance "
        f"“{worst['worst_instance']}”."
    )


def _growth(curve: Curve) -> list[str]:
    if not (fitted := curve.exponents()):
        return []
    name = curve.name + ", which was WRONG," * bool(curve.wrong)
    sentences = [f"{name} drew as {powers(fitted, intervals=True)}."]
    if not all(one.interval for one in fitted.values()):
        sentences.append("The points are too few for an interval.")
    if curve.order is None:
        chosen = " or ".join(dict.fromkeys(str(point["estimator"]) for point in curve.points))
        is_mixed = curve.points[0]["total"] == "paper" and " or " in chosen
        return sentences + [f"The cheapest estimator for each cell was {chosen}."] * is_mixed
    if all(one.admits(curve.proved(variable) or 0) for variable, one in fitted.items()):
        return [*sentences, f"The proved order is {curve.order.bound}."]
    return [*sentences, f"That is not quite the proved order, {curve.order.bound}.", _reason(curve)]


def _reason(curve: Curve) -> str:
    if curve.order == WITNESS:
        return "The count grows as ln δ / ln(1 − ε), rounded up, which comes to that order as ε shrinks."
    if curve.order == PLAIN:
        return "That is the leading term. A count of collisions has further variance, which fades as n grows."
    share = max(point["tester_draws"] / point["cost"] for point in curve.points)
    total, test = (powers(curve.exponents(column)) for column in ("total_draws", "tester_draws"))
    return (
        f"That is the order of finding W, which drew as {total}: its count has (1+τ)/τ where the order has "
        f"1/τ. The test drew as {test}, and took up to {share:.0%} of the draws."
    )


def _constant(curve: Curve) -> list[str]:
    """In the field's own unit, for a test on plain samples."""
    first = curve.points[0]
    if not curve.is_least or first["access"] != "samples":
        return []
    if first["job"] not in ("uniformity", "identity"):
        return [f"That is on {first['instances']} instances, and {first['tester']} may need more on others."]
    units = (one["cost"] * one["epsilon"] ** 2 / one["size"] ** 0.5 for one in curve.points)
    return [f"The least draws of {first['tester']} were about {statistics.geometric_mean(units):.2g}·√n/ε²."]


def _crossings(found: list[Curve]) -> list[str]:
    """The paper's pipeline on weights alone, against the cheapest working tester on plain samples."""
    right, sentences = [curve for curve in found if not curve.wrong], []
    for paper in right:
        first = paper.points[0]
        if (first["access"], first["total"]) != ("proportional", "paper") or paper.is_least:
            continue
        job, size = first["job"], middle(paper.points, "size")
        rivals = [one for one in right if (one.points[0]["job"], one.points[0]["access"]) == (job, "samples")]
        if contests := [text for point in paper.at(size=size) for text in _contest(point, rivals)]:
            sentences.append(f"{paper.name} against plain samples at n = {size:,}: {'; '.join(contests)}.")
    if sentences and any(curve.is_least for curve in found):
        sentences[-1] += " A least count is read off its fitted curve, and is picked in hindsight."
    return sentences


def _contest(ours: Row, rivals: list[Curve]) -> list[str]:
    costs = [
        (curve.smoothed(point), point["tester"] + _record(point) * (not curve.is_least and not curve.order))
        for curve in rivals
        for point in curve.at(size=ours["size"], epsilon=ours["epsilon"])
        if point["cost"]
    ]
    if not costs:
        return []
    (cost, low, high), name = min(costs)
    outcome = "wins" if ours["high"] < low else "loses" if ours["low"] > high else "is too near to call"
    ratio = f"{ours['cost'] / cost:.2f} times the draws of {name}"
    return [f"at ε = {ours['epsilon']:g} it takes {ratio}, and {outcome}"]


def _record(point: Row) -> str:
    return f" (whose count is unproved, and whose error rate may be up to {point['rate_high']:.0%})"


def _strictness(found: list[Curve], parameters: Parameters) -> list[str]:
    looks = [one["looks"] for curve in found if not curve.is_least for one in curve.points]
    if not looks:
        return []
    if (most := tolerated(trials := parameters["trials"], parameters["delta"], max(looks))) == trials:
        return [f"The trials are too few to show that a tester is wrong: run more than {trials}."]
    return [
        f"A tester at its own count may err in {most} of {trials:,} trials and pass, even at a true "
        f"rate of {error_rate(most, trials)['rate_high']:.0%}. More trials are stricter."
    ]
