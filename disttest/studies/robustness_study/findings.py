"""What the sweeps of a robustness study say."""

from collections import Counter
from collections.abc import Mapping

from disttest.files.messages import counted
from disttest.studies.engine.table import Parameters, Row, Rows, grouped
from disttest.studies.rates import error_rate
from disttest.studies.robustness_study.search import ABOVE, ADVERSARIAL, BELOW, RANDOM, Sweep
from disttest.studies.subjects.roster import cautions
from reductions.errors import show_count

MODELS = (
    "A revealing tester gets draws, each with its estimated probability w/Ŵ. A dual tester may also look up "
    "that of any item. A tester on samples gets the items alone."
)


def names(parameters: Parameters) -> dict[tuple[str, str], str]:
    """By tester and model: the tester's name, with the model in brackets if the study has it in both."""
    full = {
        (each["name"], each["model"]): "{name} ({model})".format(**each) for each in parameters["testers"]
    }
    uses = Counter([*(name for name, _ in full), *full.values()])
    return {key: key[0] if uses[key[0]] == 1 else name for key, name in full.items()}


def is_own(parameters: Parameters) -> dict[str, bool]:
    """By name, whether the tester is the user's."""
    named = zip(names(parameters).values(), parameters["testers"], strict=True)
    return {name: tester["code"] is not None for name, tester in named}


def sweeps(rows: Rows, parameters: Parameters) -> dict[str, Sweep]:
    """By name."""
    named, parts = names(parameters), grouped(rows, "tester", "model").items()
    return {named[key]: Sweep(part, parameters["delta"], parameters.get("search")) for key, part in parts}


def signed(eta: float) -> str:
    return f"{'−' if eta < 0 else '+'}{abs(eta):.3g}" if eta else "0"


def breaking_points(rows: Rows, parameters: Parameters) -> list[Row]:
    def summary(sweep: Sweep) -> Row:
        first, least = sweep.rows[0], min(abs(row["eta"]) for row in sweep.rows)
        held, nearest = sweep.held, sweep.broke(BELOW, ABOVE)
        inside = [
            row
            for row in sweep.rows
            if held and row["noise"] == "total" and held.low <= row["eta"] <= held.high
        ]
        return {
            **{name: first[name] for name in ("tester", "model", "tau", "proved")},
            "held": held,
            "worst_rate_held": max((row["rate"] for row in inside), default=None),
            "broke_below": sweep.broke(BELOW),
            "broke_above": sweep.broke(ABOVE),
            "measured": None if nearest is None else abs(nearest),
            "under_random_noise": sweep.broke(RANDOM),
            "under_adversarial_noise": sweep.broke(ADVERSARIAL),
            "tester_draws": max(row["mean_draws"] for row in sweep.rows if abs(row["eta"]) == least),
            "planned_draws_for_W": max(row["planned_draws"] for row in sweep.rows),
        }

    return [summary(sweep) for sweep in sweeps(rows, parameters).values()]


def findings(rows: Rows, parameters: Parameters) -> list[str]:
    found, delta = sweeps(rows, parameters), parameters["delta"]
    if not any(sweep.can_break for sweep in found.values()):
        trials = counted(parameters["trials"], "trial")
        return [f"With {trials} a cell, no error rate could be shown to exceed δ = {delta:g}: run more."]
    table = f" on {parameters['table']['name']}" if parameters["table"] else ""
    table += " on the instances given" * ("instances" in parameters)
    setting = (
        f"At ε = {parameters['epsilon']:g} and δ = {delta:g}{table}, by the error η in the total, Ŵ = (1+η)W:"
    )
    own_first = sorted(found, key=is_own(parameters).__getitem__, reverse=True)
    unsought = parameters["etas"] is None and "search" not in parameters
    return [
        "\n".join([setting, *(f"{name} {_outcome(found[name])}." for name in own_first)]),
        *cautions(parameters),
        *[MODELS] * (len(grouped(rows, "tester")) < len(found)),
        _meaning(found, parameters),
        *["An earlier release ran this study, on a grid alone. Run it in a new directory to close in."]
        * unsought,
        *_against_tau({name: sweep for name, sweep in found.items() if sweep.can_break}),
        *_price(rows),
    ]


def _outcome(sweep: Sweep) -> str:
    if not sweep.can_break:
        return "had too few trials to tell"
    etas = dict.fromkeys(eta for eta in (sweep.broke(BELOW), sweep.broke(ABOVE)) if eta is not None)
    broke = f"broke at {' and '.join(map(signed, etas))}"
    if sweep.held is None:
        outcome = (
            "broke even with the exact W" if 0 in etas else f"{broke}, and nothing nearer to 0 was tried"
        )
    else:
        low, high = map(signed, sweep.held)
        outcome = f"held from {low} to {high}" if low != high else f"held at {low}"
        if not etas:
            outcome += ", as far as was tried"
        elif len(etas) == 1:
            outcome += f", and {broke} (nothing {'lower' if min(etas) > 0 else 'higher'} was tried)"
        else:
            outcome += f", and {broke}"
    failure = sweep.first_failure()
    refuted = failure is not None and failure["proved"] is not None and _is_claimed(failure)
    return outcome + ". It broke within the error that its proof covers" * refuted


def _meaning(found: Mapping[str, Sweep], parameters: Parameters) -> str:
    trials = parameters["trials"]
    most = max(sweep.tolerated for sweep in found.values() if sweep.can_break)
    return (
        f"“Broke” means wrong measurably more often than δ on some instance. “Held” means only that this was "
        f"not shown on the instances tried: up to {most:,} errors in {counted(trials, 'trial')} could pass, "
        f"and so could a true rate of {error_rate(most, trials)['rate_high']:.0%}. More trials are stricter."
    )


def _is_claimed(row: Row) -> bool:
    """Whether the row's error is one that the tester is meant to bear."""
    return bool(abs(row["eta"]) <= (row["tau"] if row["proved"] is None else row["proved"]))


def _against_tau(found: Mapping[str, Sweep]) -> list[str]:
    failures = {name: row for name, sweep in found.items() if (row := sweep.first_failure())}
    inside = {name: row for name, row in failures.items() if _is_claimed(row)}
    sentence = "τ is the error in Ŵ that a tester is told to allow for."
    if proved := [name for name, sweep in found.items() if sweep.rows[0]["proved"] is not None]:
        refuted = len(inside.keys() & proved)
        some = f"Of the {len(proved)} testers with a proof, {refuted or 'none'} broke"
        one = f"The one tester with a proof, {proved[0]}, {'broke' if refuted else 'did not break'}"
        sentence += f" {some if len(proved) > 1 else one} within the error that its proof covers."
    margins = sorted(
        ((abs(row["eta"]) / row["tau"], name) for name, row in failures.items() if name not in inside),
        key=lambda margin: margin[0],
    )
    if margins:
        ends = dict.fromkeys(f"{margin:.3g}τ for {name}" for margin, name in (margins[0], margins[-1]))
        sentence += f" Past τ, the first break came at {', and as late as '.join(ends)}."
    return [sentence, *(_failure(name, row) for name, row in inside.items())]


def _failure(name: str, row: Row) -> str:
    error = (
        f"η = {signed(row['eta'])}"
        if row["noise"] == "total"
        else f"{row['noise']} noise of {row['eta']:.3g}"
    )
    return (
        f"{name} has τ = {row['tau']:.3g}, and at {error} it was wrong in {row['errors']:,} of "
        f"{counted(row['trials'], 'trial')} on the instance “{row['instance']}”: an error rate of "
        f"{row['rate_low']:.2f} to {row['rate_high']:.2f}, with 95% confidence."
    )


def _price(rows: Rows) -> list[str]:
    counts = [row["planned_draws"] for row in rows if row["planned_draws"]]
    if not counts:
        return []
    span = " to ".join(dict.fromkeys(map(show_count, (min(counts), max(counts)))))
    return [f"For one Ŵ within a tester's τ, Beretta and Tětek's cheapest estimator plans {span} draws."]
