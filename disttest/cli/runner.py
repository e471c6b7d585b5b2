"""What every job command does around its one call to the library."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import click

from disttest.cli.diversion import prints_diverted
from disttest.cli.inputs import Inputs, Opened, require_comparable
from disttest.cli.report import choose_seed, show, status_of
from disttest.results import Result
from reductions.errors import BudgetExceeded


def run_command(
    job: Callable[..., Result],
    options: dict[str, Any],
    *,
    exact: Callable[..., str] | None,
    names: Sequence[str] = ("FILE",),
) -> None:
    """Open the files that ``names`` stand for, call ``job(*sources, **keywords)``, and exit.

    ``exact`` is given the tables, if every input is one. A file named REFERENCE is passed in full.
    """
    inputs = Inputs(**{name: options.pop(name) for name in attrs.fields_dict(Inputs) if name in options})
    as_json, given_seed = options.pop("as_json"), options.pop("seed")
    with prints_diverted():
        opened = _open(inputs, options.pop("paths"), names)
    if any(one.is_stream for one in opened) and options.get("method") in ("auto", "paper"):
        # The paper's fixed counts cannot stop early, and leave nothing if the stream ends first.
        options["method"] = "adaptive"

    seed, overrun = choose_seed(given_seed), None
    try:
        with prints_diverted():
            result = job(*(one.source for one in opened), rng=seed, progress=True, **options)
    except BudgetExceeded as error:
        if not isinstance(error.partial, Result):
            raise
        result, overrun = error.partial, error

    tables = [one.table for one in opened]
    extra = [("exact", f"{exact(*tables)} (from the whole table)")] if exact and None not in tables else []
    show(result, extra + [("seed", str(seed))] * (given_seed is None or not as_json), as_json=as_json)
    if overrun is not None:
        raise overrun
    raise click.exceptions.Exit(status_of(result))


def _open(inputs: Inputs, paths: Sequence[str], names: Sequence[str]) -> list[Opened]:
    """Samples stand for the first of the names, then draws, and tables for the rest."""
    if inputs.runs:
        return [inputs.open_runs(paths)]
    logs, drawable = inputs.samples + inputs.draws, [name for name in names if name != "REFERENCE"]
    if len(logs) + len(paths) != len(names) or len(logs) > len(drawable):
        raise click.UsageError(
            f"give {' and '.join(names)}, or --draws or --samples in place of {' or '.join(drawable)}"
        )
    if len(inputs.samples) == len(names) and (inputs.weight or inputs.log or inputs.beta is not None):
        raise click.UsageError(
            "--samples have no weights to name or to scale: for weighted draws use --draws"
        )
    if [*logs, *paths].count("-") > 1:
        raise click.UsageError("only one file can come from standard input")
    opened: list[Opened] = []
    for position, (name, path) in enumerate(zip(names, [*logs, *paths], strict=True)):
        reader = inputs.second(opened[0].source) if position else inputs
        if name == "REFERENCE":
            table = reader.table(path)
            opened.append(Opened(table, table))
        elif position < len(inputs.samples):
            opened.append(reader.open_samples(path))
        else:
            opened.append(reader.open_draws(path) if position < len(logs) else reader.open_table(path))
    require_comparable(opened[0].source, opened[-1].source)
    return opened
