"""What the report of a calibration holds."""

from disttest.studies.calibration_study import plots
from disttest.studies.calibration_study.findings import failure_rates, findings, has_law
from disttest.studies.methods import TERMS
from disttest.studies.reporting.presentation import Plot, Presentation, Sheet, Table

_JOBS = (
    "What a run asks for: the total W, a test of identity to a reference, the distance from it, or the "
    "entropy. Each estimates W first if it needs to, and is checked against the exact answer."
)


def _heading(name: str) -> str | None:
    kind, _, delta = name.partition("_at_")
    return {
        "worst_rate": f"worst rate at δ = {delta}",
        "interval": "its interval",
        "mean_draws": "draws",
    }.get(kind)


CALIBRATION = Presentation(
    title="Calibration: does a whole job fail at most as often as δ?",
    findings=findings,
    terms=lambda parameters: TERMS | {"job": _JOBS},
    tables=(
        Table(
            "Failure rates",
            "For each δ: the highest failure rate among the jobs, its exact 95% interval, and the mean draws "
            "and lookups that a run spent, over all jobs. Where δ is tight, chance alone puts some rates "
            "above it, so the finding counts one only by an exact binomial test, at 5% over them all.",
            failure_rates,
            _heading,
        ),
    ),
    plots={
        "failures": Plot(plots.draw_failures),
        "jobs": Plot(plots.draw_jobs),
        "law": Plot(plots.draw_law, has_law),
    },
    sheets=(
        Sheet("calibration", "Each method, pooled over jobs and access.", ("failures",)),
        Sheet("law", "The estimate of W alone, for each method under each access.", ("law",)),
        Sheet(
            "jobs",
            "Each job. A panel is one method and one access.",
            ("jobs",),
            lambda row, parameters: f"{row['method']}, {row['access']} access",
        ),
    ),
)
