"""The four studies as commands. ``disttest.studies`` is imported only when one of them runs."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import attrs
import click

from disttest.cli.diversion import prints_diverted
from disttest.cli.help import Decorator, HeadedCommand
from disttest.cli.inputs import Inputs
from disttest.cli.options import count, imported, stack, table_options
from disttest.cli.report import printable, say
from disttest.system.progress import progress_bar


def _imported(ctx: click.Context, param: click.Parameter, names: tuple[str, ...]) -> tuple[Any, ...]:
    """Each ``module:name`` as the object that it names. Built-in names pass through."""
    return tuple(imported(name) if ":" in name else name for name in names)


def _study_options(*, trials: int, epsilon: float | None) -> Decorator:
    return stack(
        click.option("--out", required=True, metavar="DIR", help="Where the study goes, or resumes."),
        click.option("--trials", type=count, default=trials, help="The runs in each cell."),
        click.option("--seed", type=click.IntRange(min=0), default=0, help="It fixes every result."),
        click.option("--jobs", type=count, help="Local processes.  [default: one for each core]"),
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."),
        click.option("--report/--no-report", default=True, help="Draw the figures and report.html."),
        click.option("--epsilon", type=float, default=epsilon, help="The accuracy asked for.")
        if epsilon
        else click.option(
            "--epsilon", "epsilons", type=float, multiple=True, help="Repeatable.  [default: 0.05, 0.1, 0.2]"
        ),
    )


def _methods_option(default: str) -> Decorator:
    text = f"An estimator of W, or module:function for your own. Repeatable.  [default: {default}]"
    return click.option("--method", "methods", multiple=True, metavar="NAME", callback=_imported, help=text)


def _tester_options(default: str) -> Decorator:
    text = f"A built-in tester, or module:name of your function or Subject. Repeatable.  [default: {default}]"
    return stack(
        click.option("--tester", "testers", multiple=True, metavar="NAME", callback=_imported, help=text),
        click.option(
            "--instances",
            metavar="MODULE:NAME",
            callback=lambda ctx, param, name: name and imported(name),
            help="Your own list of instances, or a function of n and epsilon that returns one.",
        ),
    )


_delta_option = click.option("--delta", type=float, default=0.05, help="The failure probability asked for.")
_file_options = stack(
    click.argument("path", metavar="[FILE]", required=False),
    click.option("--size", type=count, help="Without FILE: the number of items.  [default: 1000]"),
    table_options,
)


@click.command(cls=HeadedCommand)
@_study_options(trials=30, epsilon=0.2)
@_delta_option
@_tester_options("all")
@click.option(
    "--eta", "etas", type=float, multiple=True, help="An error to force, in place of the search. Repeatable."
)
@_file_options
def robustness(path: str | None, **options: Any) -> None:
    """Find how far too low and too high the estimate of W may be before each tester breaks.

    With FILE, the instances are that table and versions of it that are epsilon away.
    """
    _run("robustness", _with_table(path, options))


@click.command(cls=HeadedCommand)
@_study_options(trials=15, epsilon=None)
@_delta_option
@click.option("--size", "sizes", type=count, multiple=True, help="Repeatable.  [default: 1000, 5000, 25000]")
@_tester_options("the ladder of access")
@click.option(
    "--total",
    "totals",
    multiple=True,
    metavar="NAME",
    callback=_imported,
    help="An estimator of W, or exact, or module:function. Repeatable.  [default: exact, paper, adaptive]",
)
def complexity(**options: Any) -> None:
    """Measure a tester's draws against n and epsilon, and split them between finding W and testing.

    By default it runs the ladder of access for uniformity and identity: plain samples, weights, weights with
    uniform draws, and exact probabilities. Every --size is run at every --epsilon.
    """
    _run("complexity", options)


@click.command(cls=HeadedCommand)
@_study_options(trials=30, epsilon=0.2)
@click.option("--delta", "deltas", type=float, multiple=True, help="Repeatable.  [default: 0.05, 0.15, 0.3]")
@_methods_option("all")
@_file_options
def calibrate(path: str | None, **options: Any) -> None:
    """Measure the pipeline's failure rate against delta, for every method and access."""
    _run("calibrate", _with_table(path, options))


@click.command(cls=HeadedCommand)
@_study_options(trials=10, epsilon=0.1)
@_delta_option
@click.option("--size", "sizes", type=count, multiple=True, help="Repeatable.  [default: 1e4 to 1e8]")
@click.option(
    "--at-epsilon", "epsilons", type=float, multiple=True, help="Repeatable.  [default: 0.025 to 0.2]"
)
@_methods_option("adaptive")
@click.option("--table-one/--no-table-one", default=True, help="Also run the paper's estimators and bounds.")
def scaling(**options: Any) -> None:
    """Measure draws against n and epsilon, beside the paper's upper and lower bounds.

    Each --size is run at --epsilon, and each --at-epsilon at the middle size. Each --method runs beside
    the paper's estimators, or with --no-table-one alone.
    """
    _run("scaling", options)


def _with_table(path: str | None, options: dict[str, Any]) -> dict[str, Any]:
    reading = (attrs.fields_dict(Inputs).keys() & options.keys()) - {"size"}
    inputs = Inputs(**{name: options.pop(name) for name in reading})
    if path is None:
        if inputs != Inputs():
            raise click.UsageError("the options that say how to read a table need a FILE")
        return options
    if options["size"] is not None:
        raise click.UsageError("--size is for the built-in instances: FILE has its own")
    from disttest.studies import Instance

    return options | {"table": Instance.from_table(inputs.table(path), Path(path).name)}


def _run(study: str, options: dict[str, Any]) -> None:
    from disttest import studies

    given = {name: value for name, value in options.items() if value is not None and value != ()}
    with prints_diverted(), _study_progress(study) as progress:
        results = getattr(studies, study)(progress=progress, **given)
    written = Path(options["out"]) / ("report.html" if options["report"] else "results.csv")
    click.echo(printable(f"{results}\n\nseed {results.seed}, written to {written}"))


@contextmanager
def _study_progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """The bar comes with the first count, so that no note is written across it."""
    update = None

    def progress(done: int, total: int) -> None:
        nonlocal update
        if update is None:
            if done:
                say(f"resuming: {done:,} of {total:,} cells are done")
            update = bars.enter_context(progress_bar(label))
        update(done, total)

    try:
        with ExitStack() as bars:
            yield progress
    except (KeyboardInterrupt, ChildProcessError, ConnectionError):
        if update is not None:
            say("the finished cells are kept: the same command resumes from them")
        raise


COMMANDS = (complexity, robustness, calibrate, scaling)
