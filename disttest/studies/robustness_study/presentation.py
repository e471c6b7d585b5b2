"""What the report of a robustness study holds."""

from disttest.studies.engine.table import Parameters, Row
from disttest.studies.reporting.presentation import Plot, Presentation, Sheet, Table
from disttest.studies.robustness_study import plots
from disttest.studies.robustness_study.findings import MODELS, breaking_points, findings, names

_TERMS = {
    "W, Ŵ, η": "An item's probability is its weight w over the total W. A tester has only an estimate Ŵ, "
    "which this study forces to be (1+η)W. So η = −0.1 is a Ŵ that is 10% too low.",
    "ε, δ": "A tester is asked to be right to within ε, in all but a share δ of its runs.",
    "τ": "A tester is told that Ŵ is within 1±τ of W, whatever η really is.",
    "model": MODELS,
    "instance": "A distribution whose right answer is known. The null instance is the reference itself. The "
    "others are made from it: “perturbed” moves mass between its halves, “thinned” and “far” remove its "
    "lightest items, and “hidden witness” puts all the evidence on one rare item.",
}
_JOBS = {
    "identity": "tests that the distribution is a given reference",
    "uniformity": "tests that the distribution is uniform",
    "tolerant": "tests that the distance to a reference is at most a tolerance",
    "distance": "estimates the distance to a reference",
    "entropy": "estimates the entropy",
    "entropy-test": "tests that the entropy reaches a threshold",
    "support-size": "estimates how many items have any weight",
    "closeness": "tests that two sources are the same",
    "tolerant-closeness": "tests that two sources are within a tolerance",
    "distance-between": "estimates the distance between two sources",
    "property": "estimates or tests a property of its own",
}
_VARIANTS = {
    "identity-6/eps": "tests identity on Onak and Sun's 6/ε draws",
    "identity-ratios": "tests identity on ratios of weights, with no need of W",
    "uniformity-ratios": "tests uniformity on ratios of weights, with no need of W",
}
_HEADINGS = {
    "tau": "τ",
    "proved": "proved for |η| up to",
    "held": "held for η",
    "worst_rate_held": "worst error rate there",
    "broke_below": "broke below, at",
    "broke_above": "broke above, at",
    "measured": "",
    "under_random_noise": "broke under random noise of",
    "under_adversarial_noise": "broke under adversarial noise of",
    "tester_draws": "its own draws",
    "planned_draws_for_W": "draws for a Ŵ within τ",
}


def _terms(parameters: Parameters) -> dict[str, str]:
    jobs = {
        each["name"]: (each["code"] is None and _VARIANTS.get(each["name"])) or _JOBS[each["job"]]
        for each in parameters["testers"]
    }
    return _TERMS | {"testers": " ".join(f"“{name}” {job}." for name, job in jobs.items())}


def _forced(row: Row) -> bool:
    return bool(row["noise"] == "total")


def _each_tester(name: str, caption: str) -> Sheet:
    return Sheet(
        name, caption, (name,), lambda row, parameters: names(parameters)[row["tester"], row["model"]]
    )


ROBUSTNESS = Presentation(
    title="Robustness: how wrong may Ŵ be?",
    findings=findings,
    terms=_terms,
    tables=(
        Table(
            "Breaking points",
            "A tester broke where an exact binomial test puts its error rate on some instance above δ, at 5% "
            "over all of its tests. Under noise, each item's probability has its own error, of up to that "
            "level: a random one, or the one that misleads most. A dash means no proof, no break seen, or a "
            "tester that cannot run under noise. The draws for Ŵ are the plan of the cheapest estimator in "
            "Beretta and Tětek's paper, and were not run.",
            breaking_points,
            _HEADINGS.get,
        ),
    ),
    plots={
        "overview": Plot(plots.draw_overview, _forced),
        "breaking": Plot(plots.draw_breaking),
        "errors": Plot(plots.draw_errors, _forced),
        "noise": Plot(plots.draw_noise, lambda row: not _forced(row)),
        "bias": Plot(plots.draw_bias, lambda row: _forced(row) and row["bias"] is not None),
    },
    sheets=(
        Sheet(
            "robustness",
            "Left: the errors in Ŵ at which each tester held, over its own τ in grey. Right: how often a "
            "tester was wrong at each error.",
            ("breaking", "overview"),
        ),
        _each_tester(
            "errors",
            "How often each tester was wrong on each instance. The hidden witness is built for the η at "
            "hand. Where two sources are compared, the second has Ŵ = (1−η)W, so that the errors add.",
        ),
        _each_tester(
            "noise",
            "The testers that can run under noise, on their worst instance. Each item's probability is off "
            "by its own factor, between 1/(1+η) and 1/(1−η).",
        ),
        _each_tester(
            "bias",
            "The testers that give an estimate: its mean less the truth. Entropy is in nats, and support "
            "size is a share of its bound.",
        ),
    ),
)
