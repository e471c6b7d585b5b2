"""Failure rates beside δ, and what they say."""

import statistics

from disttest.files.messages import counted
from disttest.studies.engine.table import Parameters, Row, Rows, grouped
from disttest.studies.methods import SETUP, Setting, label
from disttest.studies.rates import exceeds, pooled, tolerated
from reductions.estimators.total import Interval


def has_law(row: Row) -> bool:
    return row["job"] == "total" and row["ratio_median"] is not None


def failure_rates(rows: Rows, parameters: Parameters) -> list[Row]:
    def summary(part: Rows) -> Row:
        first, rate = part[0], pooled(part)
        row = {"method": first["method"], "access": str(Setting(first["access"], first["advice"]))}
        row |= {"runs": rate["trials"], "failures": rate["errors"]}
        for (delta,), cells in grouped(part, "delta").items():
            worst = max(cells, key=lambda cell: cell["rate"])
            draws = [cell["mean_draws"] for cell in cells if cell["mean_draws"] is not None]
            row[f"worst_rate_at_{delta:g}"] = worst["rate"]
            row[f"interval_at_{delta:g}"] = Interval(worst["rate_low"], worst["rate_high"])
            row[f"mean_draws_at_{delta:g}"] = statistics.fmean(draws) if draws else None
        return row

    return [summary(part) for part in grouped(rows, *SETUP).values()]


def findings(rows: Rows, parameters: Parameters) -> list[str]:
    over = [row for row in rows if exceeds(row, row["delta"], len(rows))]
    setups, failing = len(grouped(rows, *SETUP)), len(grouped(over, *SETUP))
    if all(tolerated(row["trials"], row["delta"], len(rows)) == row["trials"] for row in rows):
        trials = counted(parameters["trials"], "trial")
        lead = f"With {trials} a cell, no failure rate could be shown to exceed δ: run more."
    else:
        lead = (
            f"At ε = {parameters['epsilon']:g}, {failing or 'none'} of the {counted(setups, 'combination')} "
            "of method and access failed measurably more often than δ allows."
        )
    worst = [
        max(part, key=lambda row: row["rate"] / row["delta"]) for part in grouped(over, "method").values()
    ]
    return [
        lead,
        *(f"Above δ: {_cell(row)}." for row in worst),
        _overall(rows),
        *_tightest(rows),
        *_spread(rows),
    ]


def _cell(row: Row) -> str:
    return (
        f"{label(row)} failed {row['errors']:,} of {counted(row['trials'], 'time')} at δ = {row['delta']:g}, "
        f"on the job “{row['job']}” and the instance “{row['instance']}”"
    )


def _overall(rows: Rows) -> str:
    rates = [
        f"{pooled(part)['rate']:.2%} at δ = {delta:g}" for (delta,), part in grouped(rows, "delta").items()
    ]
    return f"Over all {counted(pooled(rows)['trials'], 'run')}, the failure rate was {', '.join(rates)}."


def _tightest(rows: Rows) -> list[str]:
    """The method and job that use most of their δ, over every access and δ."""
    parts = grouped(rows, "method", "job").values()
    shares = [
        (sum(row["errors"] for row in part) / sum(row["trials"] * row["delta"] for row in part), part[0])
        for part in parts
    ]
    share, row = max(shares, key=lambda pair: pair[0])
    used = f"{row['method']} on the job “{row['job']}”, with {share:.0%} of the failures that δ allows"
    return [f"The least cautious was {used}."] if share else []


def _spread(rows: Rows) -> list[str]:
    delta = min(row["delta"] for row in rows)
    laws = [row for row in rows if has_law(row) and row["delta"] == delta]
    if not laws:
        return []
    low, high = min(row["ratio_median"] for row in laws), max(row["ratio_median"] for row in laws)
    widest = max(laws, key=lambda row: row["ratio_q95"] - row["ratio_q05"])
    return [
        f"At δ = {delta:g} the median of Ŵ/W lay between {low:.3f} and {high:.3f}. Its spread was widest for "
        f"{label(widest)}, where 90% of runs gave {widest['ratio_q05']:.3f} to {widest['ratio_q95']:.3f}."
    ]
