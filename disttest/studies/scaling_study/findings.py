"""What the fits of a scaling study say."""

from disttest.studies.engine.table import Row, Rows
from disttest.studies.reporting.presentation import Parameters
from disttest.studies.scaling_study.fits import crossovers, exponents, in_part, thresholds
from reductions.errors import show_count


def findings(rows: Rows, parameters: Parameters) -> list[str]:
    fits, crossings = exponents(rows, parameters), crossovers(rows, parameters)
    claimed = [fit for fit in fits if fit["bound"]]
    gaps = [
        max(abs(fit[f"{name}_fitted"] - fit[f"{name}_exponent"]) for fit in claimed)
        for name in ("n", "epsilon")
    ]
    lead = (
        f"The fitted exponents are within {gaps[0]:.2f} of the paper's Table 1 in n and within {gaps[1]:.2f} "
        f"in ε, and at ε = {parameters['epsilon']:g} and δ = {parameters['delta']:g} HybridEstimator "
        f"{_overtakes(crossings[0])}."
    )
    others = " ".join(f"HybridEstimator {_overtakes(crossing)}." for crossing in crossings[1:])
    if planned := crossings[0]["planned_n"]:
        others += (
            f" The planner, which compares worst-case counts, changes over at n ≈ {show_count(planned)}."
        )
    return [
        lead,
        others,
        _lower_bounds(rows, parameters),
        *(_beyond(fit) for fit in fits if not fit["bound"]),
    ]


def _overtakes(crossing: Row) -> str:
    where = f"on the instance “{crossing['instance']}”"
    if crossing["measured_n"] is not None:
        return f"overtakes PropEstimator at n ≈ {show_count(crossing['measured_n'])} {where}"
    if crossing["ratio_at_largest_n"] < 1:
        return f"is cheaper than PropEstimator at every n tried {where}"
    return f"has not overtaken PropEstimator by n = {crossing['largest_n']:,} {where}"


def _lower_bounds(rows: Rows, parameters: Parameters) -> str:
    found, budgets = thresholds(rows, parameters), [row["budget"] for row in in_part(rows, "lower bound")]

    def span(name: str) -> str:
        return f"{min(row[name] for row in found):.0%} to {max(row[name] for row in found):.0%}"

    return (
        f"On the lower-bound instances, where chance is 50%, the best possible guess was right "
        f"{span('success_at_lowest_budget')} of the time on 1/{1 / min(budgets):g} of the bound's draws, and "
        f"{span('success_at_highest_budget')} on {max(budgets):g} times the bound."
    )


def _beyond(fit: Row) -> str:
    name = f"{fit['method']} ({fit['access']})"
    if fit["n_fitted"] is None or fit["epsilon_fitted"] is None:
        return f"{name} drew too little to fit."
    return f"On flat weights, {name} drew as n^{fit['n_fitted']:.2f} · ε^{fit['epsilon_fitted']:.2f}."
