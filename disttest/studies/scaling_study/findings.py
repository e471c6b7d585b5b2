"""What the fits of a scaling study say."""

from disttest.studies.engine.table import Parameters, Row, Rows, grouped
from disttest.studies.methods import SETUP, label
from disttest.studies.rates import tolerated, wrong_in
from disttest.studies.scaling_study.fits import crossovers, exponents, in_part, is_wrong, looks, thresholds
from reductions.errors import show_count


def findings(rows: Rows, parameters: Parameters) -> list[str]:
    fits, costs = exponents(rows, parameters), in_part(rows, "size", "epsilon", "crossover")
    wrong = grouped([row for row in costs if is_wrong(row, parameters)], *SETUP).values()
    alerts = [_wrong(max(part, key=lambda row: row["rate"])) for part in wrong]
    has_paper = parameters.get("table_one", True)
    own = [_beyond(fit) for fit in fits if not (has_paper and fit["bound"])]
    lead, *others = [*_of_paper(rows, parameters, fits), *own] if has_paper else ["\n".join(own)]
    if tolerated(trials := parameters["trials"], parameters["delta"], looks(parameters)) == trials:
        others.append(f"The trials are too few to show that an estimator is wrong: run more than {trials}.")
    return ["\n".join([*alerts, lead]), *others]


def _wrong(row: Row) -> str:
    return (
        f"{label(row)} was WRONG more often than δ allows, so its cost is not that of a working estimator. "
        f"At n = {row['size']:,} and ε = {row['epsilon']:g} it {wrong_in(row)}."
    )


def _of_paper(rows: Rows, parameters: Parameters, fits: Rows) -> list[str]:
    crossings = crossovers(rows, parameters)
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
    return [lead, others, _lower_bounds(rows, parameters)]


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
    name = f"{fit['method']} ({fit['access']})" + ", which was WRONG," * bool(fit["wrong_cells"])
    if fit["n_fitted"] is None or fit["epsilon_fitted"] is None:
        return f"{name} drew too little to fit."
    growth = f"n^{fit['n_fitted']:.2f} · ε^{fit['epsilon_fitted']:.2f}".replace("-", "−")
    return f"On flat weights, {name} drew as {growth}. Its worst error rate was {fit['worst_rate']:.0%}."
