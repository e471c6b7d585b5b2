"""One command for each job."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

import disttest as dt
from disttest.cli.help import Command, Decorator, HeadedCommand
from disttest.cli.options import (
    count,
    job_options,
    model_option,
    run_options,
    runs_options,
    second_file_options,
    source_options,
    stack,
    tolerance_option,
    total_option,
)
from disttest.cli.runner import run_command
from disttest.references import exact
from disttest.references.exact import Table
from disttest.results import Result, wording
from disttest.system.extras import require
from reductions.errors import warn
from reductions.sources.source import Source

_RELATIVE, _ADDITIVE = "The relative error.", "The additive error."
_GAP = "Reject this far past the tolerance."
_WITH_REFERENCE, _TWO_SOURCES = ("FILE", "REFERENCE"), ("FIRST", "SECOND")
_tester_options = stack(model_option, total_option)
_base_option = click.option(
    "--base", type=float, help="The base of the logarithm: 2 for bits.  [default: nats]"
)

COMMANDS: list[click.Command] = []


def _job(*names: str) -> Decorator:
    """Make a command that takes these files, and list it in ``COMMANDS``."""
    argument = click.argument("paths", nargs=-1, metavar=" ".join(names))
    files = stack(argument, second_file_options) if len(names) > 1 else argument

    def register(function: Command) -> Command:
        COMMANDS.append(click.command(cls=HeadedCommand)(files(function)))
        return function

    return register


def _exactly(answer: Callable[..., float], label: str = "") -> Callable[..., str]:
    return lambda *tables: label + wording.exact_number(answer(*tables))


def _from_log(log_value: float, name: str) -> str:
    return wording.exact_number(math.exp(log_value)) if abs(log_value) < 700 else f"ln {name} {log_value:.6f}"


def _distance(table: Table, reference: Table | None = None) -> float:
    return exact.distance_to_uniform(table) if reference is None else exact.distance(table, reference)


def _against_reference(
    job: Callable[..., Result], options: dict[str, Any], answer: Callable[..., str]
) -> None:
    """``answer`` is given no second table if the reference is `uniform`."""
    paths = options["paths"]
    if paths and paths[-1] == "uniform":
        run_command(
            lambda source, **keywords: job(source, "uniform", **keywords),
            options | {"paths": paths[:-1]},
            exact=answer,
        )
    else:
        run_command(job, options, exact=answer, names=_WITH_REFERENCE)


@_job("FILE")
@job_options(_RELATIVE)
@runs_options
def total(**options: Any) -> None:
    """Estimate the total weight W."""
    run_command(dt.estimate_total, options, exact=lambda table: _from_log(exact.log_total(table), "W"))


@_job("FILE")
@tolerance_option
@job_options(_GAP)
@_tester_options
def uniformity(**options: Any) -> None:
    """Test whether the distribution is uniform."""
    run_command(dt.uniformity_test, options, exact=_exactly(exact.distance_to_uniform, "distance "))


@_job(*_WITH_REFERENCE)
@tolerance_option
@job_options(_GAP)
@_tester_options
def identity(**options: Any) -> None:
    """Test whether the distribution is that of the table REFERENCE, or `uniform`."""
    _against_reference(dt.identity_test, options, _exactly(_distance, "distance "))


@_job(*_WITH_REFERENCE)
@job_options(_ADDITIVE)
@_tester_options
def distance(**options: Any) -> None:
    """Estimate the total variation distance to the table REFERENCE, or to `uniform`."""
    _against_reference(dt.estimate_distance, options, _exactly(_distance))


@_job(*_WITH_REFERENCE)
@click.option(
    "--bound",
    type=float,
    metavar="B",
    help="A promise that |ln(p/q)| is at most B for every item of FILE. Without it there is no upper end.",
)
@_base_option
@job_options(_ADDITIVE)
@_tester_options
def divergence(**options: Any) -> None:
    """Estimate the KL divergence from the table REFERENCE, or from `uniform`.

    A second --draws may replace REFERENCE, if it has a lookup.
    """
    base = options["base"]
    answer = _exactly(lambda *tables: exact.divergence(*tables) / math.log(base or math.e))
    if len(options["draws"] + options["samples"]) < 2:
        _against_reference(dt.estimate_divergence, options, answer)
    elif options["lookup"] or options["second_lookup"]:
        run_command(dt.estimate_divergence, options, exact=answer, names=_TWO_SOURCES)
    else:
        raise click.UsageError(
            "a divergence needs the second source's weight for each draw from the first: give "
            "--second-lookup, or use disttest distance-between, which needs only draws"
        )


@_job("FILE")
@click.option("--threshold", type=float, help="Test whether the entropy is at least this.")
@_base_option
@click.option(
    "--order", type=float, default=1, help="Renyi's order: inf for min-entropy.  [default: 1, Shannon]"
)
@job_options("The additive error, or the gap below --threshold.")
@_tester_options
def entropy(threshold: float | None, order: float, **options: Any) -> None:
    """Estimate the entropy, or test it against a threshold."""
    base = options["base"]
    answer = _exactly(lambda table: exact.entropy(table, order) / math.log(base or math.e))
    if threshold is None:
        run_command(dt.estimate_entropy, options | {"order": order}, exact=answer)
    elif order != 1:
        raise click.UsageError(
            "--threshold tests Shannon entropy only: with --order, leave it out and read the interval"
        )
    else:
        run_command(dt.entropy_test, options | {"threshold": threshold}, exact=answer)


@_job(*_TWO_SOURCES)
@tolerance_option
@job_options(_GAP)
@model_option
def closeness(**options: Any) -> None:
    """Test whether two sources, both known by draws only, have the same distribution."""
    run_command(dt.closeness_test, options, exact=_exactly(exact.distance, "distance "), names=_TWO_SOURCES)


@_job(*_TWO_SOURCES)
@job_options(_ADDITIVE)
@model_option
def distance_between(**options: Any) -> None:
    """Estimate the total variation distance between two such sources."""
    run_command(dt.estimate_distance_between, options, exact=_exactly(exact.distance), names=_TWO_SOURCES)


@_job(*_TWO_SOURCES)
@job_options(_RELATIVE)
def ratio(**options: Any) -> None:
    """Estimate the ratio of two sources' totals."""

    def answer(first: Table, second: Table) -> str:
        return _from_log(exact.log_total(first) - exact.log_total(second), "ratio")

    run_command(dt.estimate_total_ratio, options, exact=answer, names=_TWO_SOURCES)


@_job("FILE")
@click.option("--min-probability", type=float, required=True, help="No item of positive weight is rarer.")
@job_options("The error, as a share of 1/min-probability.")
@_tester_options
def support(**options: Any) -> None:
    """Estimate how many items have positive weight."""
    run_command(dt.estimate_support_size, options, exact=_exactly(exact.support_size))


@_job("FILE")
@click.option("--average-degree", is_flag=True, help="Estimate that instead.")
@job_options(_RELATIVE, "harmonic")
def edges(average_degree: bool, **options: Any) -> None:
    """Estimate the number of edges in a graph.

    --access proportional gives random edges alone; otherwise there are random vertices too.
    """
    job = dt.estimate_average_degree if average_degree else dt.estimate_edges
    answer = _exactly(lambda table: math.exp(exact.log_total(table)) / (table.size if average_degree else 2))
    run_command(job, options | {"graph": True}, exact=answer)


def _picture(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
    """Refuse, before any draw is spent, a picture that could not be written."""
    if path is None:
        return None
    suffixes = [f".{kind}" for kind in ("png", "svg", "pdf")]
    if path.suffix.lower() not in suffixes:
        raise click.BadParameter(f"{str(path)!r} must end in one of {', '.join(suffixes)}")
    if not path.parent.is_dir():
        raise click.BadParameter(f"there is no folder {str(path.parent)!r}")
    require("matplotlib.figure", "plot")
    return path


@_job("FILE", "[REFERENCE]")
@click.option(
    "--count", "wanted", type=count, help="The draws to take from a stream or a table.  [default: 20000]"
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    callback=_picture,
    help="Draw the counts observed against those expected: a .png, .svg or .pdf.",
)
@source_options
@run_options
def check(wanted: int | None, plot: Path | None, **options: Any) -> None:
    """Test whether draws are independent, and follow their weights or a REFERENCE."""

    def job(*sources: Source, **keywords: Any) -> Result:
        result = dt.check_sampler(*sources, draws=wanted, **keywords)
        if plot is not None:
            # After the verdict is printed, so that a picture which cannot be saved does not lose it.
            figure = require("matplotlib.figure", "plot").Figure()
            click.get_current_context().call_on_close(lambda: result.plot(figure).savefig(plot))
        return result

    if len(options["paths"] + options["draws"] + options["samples"]) > 1:
        _against_reference(job, options, _exactly(_distance, "distance "))
    else:
        if options["paths"]:
            warn("draws are simulated from a table, so this tests no sampler: give your draws with --draws")
        run_command(job, options, exact=None)
