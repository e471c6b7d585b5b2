"""One command for each job."""

import math
from collections.abc import Callable
from typing import Any

import click

import disttest as dt
from disttest.cli.check import check
from disttest.cli.help import Decorator
from disttest.cli.options import (
    job_options,
    model_option,
    runs_options,
    second_file_options,
    stack,
    tolerance_option,
    total_option,
)
from disttest.cli.runner import run_command
from disttest.references import exact
from disttest.references.exact import Table
from disttest.results import Result, wording

_RELATIVE, _ADDITIVE = "The relative error.", "The additive error."
_GAP = "Reject this far past the tolerance."
_WITH_REFERENCE, _TWO_SOURCES = ("FILE", "REFERENCE"), ("FIRST", "SECOND")
_tester_options = stack(model_option, total_option)


def _files(*names: str) -> Decorator:
    argument = click.argument("paths", nargs=-1, metavar=" ".join(names))
    return stack(argument, second_file_options) if len(names) > 1 else argument


def _exactly(answer: Callable[..., float], label: str = "") -> Callable[..., str]:
    return lambda *tables: label + wording.exact_number(answer(*tables))


def _from_log(log_value: float, name: str) -> str:
    return wording.exact_number(math.exp(log_value)) if abs(log_value) < 700 else f"ln {name} {log_value:.6f}"


def _against_reference(
    job: Callable[..., Result], paths: tuple[str, ...], options: dict[str, Any], label: str
) -> None:
    if paths and paths[-1] == "uniform":
        answer = _exactly(exact.distance_to_uniform, label)
        run_command(job, paths[:-1], options | {"reference": "uniform"}, exact=answer)
    else:
        run_command(job, paths, options, exact=_exactly(exact.distance, label), names=_WITH_REFERENCE)


@click.command()
@_files("FILE")
@job_options(_RELATIVE)
@runs_options
def total(paths: tuple[str, ...], **options: Any) -> None:
    """Estimate the total weight W."""
    run_command(dt.estimate_total, paths, options, exact=lambda table: _from_log(exact.log_total(table), "W"))


@click.command()
@_files("FILE")
@tolerance_option
@job_options(_GAP)
@_tester_options
def uniformity(paths: tuple[str, ...], **options: Any) -> None:
    """Test whether the distribution is uniform."""
    run_command(dt.uniformity_test, paths, options, exact=_exactly(exact.distance_to_uniform, "distance "))


@click.command()
@_files(*_WITH_REFERENCE)
@tolerance_option
@job_options(_GAP)
@_tester_options
def identity(paths: tuple[str, ...], **options: Any) -> None:
    """Test whether the distribution is that of the table REFERENCE, or `uniform`."""
    _against_reference(dt.identity_test, paths, options, "distance ")


@click.command()
@_files(*_WITH_REFERENCE)
@job_options(_ADDITIVE)
@_tester_options
def distance(paths: tuple[str, ...], **options: Any) -> None:
    """Estimate the total variation distance to the table REFERENCE, or to `uniform`."""
    _against_reference(dt.estimate_distance, paths, options, "")


@click.command()
@_files("FILE")
@click.option("--threshold", type=float, help="Test whether the entropy is at least this.")
@click.option("--base", type=float, help="The base of the logarithm: 2 for bits.  [default: nats]")
@job_options("The additive error, or the gap below --threshold.")
@_tester_options
def entropy(paths: tuple[str, ...], threshold: float | None, **options: Any) -> None:
    """Estimate the entropy, or test it against a threshold."""
    base = options["base"]
    answer = _exactly(lambda table: exact.entropy(table) / math.log(base or math.e))
    if threshold is None:
        run_command(dt.estimate_entropy, paths, options, exact=answer)
    else:
        run_command(dt.entropy_test, paths, options | {"threshold": threshold}, exact=answer)


@click.command()
@_files(*_TWO_SOURCES)
@tolerance_option
@job_options(_GAP)
@model_option
def closeness(paths: tuple[str, ...], **options: Any) -> None:
    """Test whether two sources, both known by draws only, have the same distribution."""
    run_command(
        dt.closeness_test, paths, options, exact=_exactly(exact.distance, "distance "), names=_TWO_SOURCES
    )


@click.command("distance-between")
@_files(*_TWO_SOURCES)
@job_options(_ADDITIVE)
@model_option
def distance_between(paths: tuple[str, ...], **options: Any) -> None:
    """Estimate the total variation distance between two such sources."""
    run_command(
        dt.estimate_distance_between, paths, options, exact=_exactly(exact.distance), names=_TWO_SOURCES
    )


@click.command()
@_files(*_TWO_SOURCES)
@job_options(_RELATIVE, default_method="adaptive")
def ratio(paths: tuple[str, ...], **options: Any) -> None:
    """Estimate the ratio of two sources' totals."""

    def answer(first: Table, second: Table) -> str:
        return _from_log(exact.log_total(first) - exact.log_total(second), "ratio")

    run_command(dt.estimate_total_ratio, paths, options, exact=answer, names=_TWO_SOURCES)


@click.command()
@_files("FILE")
@click.option("--min-probability", type=float, required=True, help="No item of positive weight is rarer.")
@job_options("The error, as a share of 1/min-probability.")
@_tester_options
def support(paths: tuple[str, ...], **options: Any) -> None:
    """Estimate how many items have positive weight."""
    run_command(dt.estimate_support_size, paths, options, exact=_exactly(exact.support_size))


@click.command()
@_files("FILE")
@click.option("--average-degree", is_flag=True, help="Estimate that instead.")
@job_options(_RELATIVE, "harmonic")
def edges(paths: tuple[str, ...], average_degree: bool, **options: Any) -> None:
    """Estimate the number of edges in a graph.

    --access proportional gives random edges alone; otherwise there are random vertices too.
    """
    job = dt.estimate_average_degree if average_degree else dt.estimate_edges
    answer = _exactly(lambda table: math.exp(exact.log_total(table)) / (table.size if average_degree else 2))
    run_command(job, paths, options | {"graph": True}, exact=answer)


COMMANDS = (
    total,
    uniformity,
    identity,
    distance,
    entropy,
    closeness,
    distance_between,
    ratio,
    support,
    check,
    edges,
)
