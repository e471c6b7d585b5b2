"""The options that several commands share."""

import importlib
import os
import sys
import traceback
from functools import reduce
from typing import Any

import click

from disttest.cli.diversion import prints_diverted
from disttest.cli.help import COLUMNS, FORMAT, RUN, SECOND, SOURCE, Command, Decorator, option_under
from disttest.core.options import METHODS, MODELS
from reductions.checks import check_count
from reductions.sources.budget import DEFAULT_MAX_DRAWS
from reductions.sources.source import ACCESS


def count(value: object) -> int:
    """A positive whole number, also written as 1e8 or 2**1000."""
    text = str(value).replace(",", "")
    base, power, exponent = text.partition("**")
    try:
        if power and len(base) < 10 and 0 <= int(exponent) <= 10**6:
            return check_count("count", int(base) ** int(exponent))
        return check_count("count", int(text) if text.isdigit() else float(text))
    except ValueError:
        raise click.BadParameter(f"{value!r} is not a positive whole number") from None


def stack(*decorators: Decorator) -> Decorator:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _header(ctx: click.Context, param: click.Parameter, value: str | None) -> bool | int | None:
    if value is None or value.isdecimal():
        return None if value is None else int(value)
    if value.lower() not in ("none", "no", "yes"):
        raise click.BadParameter(f"{value!r} is not a line number, 'yes' or 'none'")
    return value.lower() == "yes"


def imported(name: str) -> Any:
    """The object that ``module:name`` stands for. The module may be in the working folder."""
    module, _, attribute = name.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        with prints_diverted():
            return reduce(getattr, attribute.split("."), importlib.import_module(module))
    except (Exception, SystemExit) as error:
        from disttest.studies.engine.failures import Suspect, explained

        reason = explained(error, Suspect("it", None), "to load")
        raise click.BadParameter(f"cannot import {name!r}: {reason}") from None


def _function(ctx: click.Context, param: click.Parameter, name: str | None) -> Any:
    if name is None:
        return None
    if ":" not in name or not callable(function := imported(name)):
        raise click.BadParameter(f"{name!r} is not module:function, such as model:energy for model.py")

    def look_up(items: Any) -> Any:
        try:
            return function(items)
        except (Exception, SystemExit) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            raise click.BadParameter(
                f"{name} raised {type(error).__name__}: {error}, at line {place.lineno} of {place.filename}, "
                f"when it was given an array of items that starts with {items[:1].tolist()!r:.200}",
                ctx,
                param,
            ) from None

    return look_up


_run, _source, _column, _format, _second = map(option_under, (RUN, SOURCE, COLUMNS, FORMAT, SECOND))
_LOOKUP: dict[str, Any] = {"metavar": "MODULE:FUNCTION", "callback": _function}

table_options = stack(
    _column("--item", multiple=True, metavar="COL", help="Item column, by name or position. Repeatable."),
    _column("--weight", metavar="COL", help="Weight column: a header name, else a position from 1."),
    _column("--log", is_flag=True, help="The weights are natural logarithms."),
    _column("--beta", type=float, metavar="B", help="The weight column is an energy E, and ln w = -B*E."),
    _column("--unweighted", is_flag=True, help="There are no weights: each row is an item of weight 1."),
    _column("--integer-ids", is_flag=True, help="Read ids such as 7 or 1,-1,1 as integers, not as text."),
    _column("--where", multiple=True, metavar="COL=VALUE", help="Keep these rows; also COL!=VALUE."),
    _format("--encoding", metavar="NAME", help="The text encoding."),
    _format("--separator", metavar="SEP", help="One character, tab, space, comma, semicolon or none."),
    _format("--decimal", type=click.Choice([".", ","]), metavar="MARK", help="The decimal mark: . or ,"),
    _format("--header", metavar="LINE", callback=_header, help="The header's line number, yes or none."),
    _format("--sheet", metavar="SHEET", help="A workbook's sheet, by name or position, or a key in JSON."),
)

second_file_options = stack(
    _second("--second-item", multiple=True, metavar="COL", help="Its --item."),
    _second("--second-weight", metavar="COL", help="Its --weight."),
    _second("--second-where", multiple=True, metavar="COL=VALUE", help="Its --where."),
    _second("--second-log/--second-linear", default=None, help="Its weights are logarithms, or plain."),
    _second("--second-beta", type=float, metavar="B", help="Its --beta."),
    _second("--second-lookup", **_LOOKUP, help="Its --lookup."),
)

source_options = stack(
    table_options,
    _column("--multiplicity", metavar="COL", help="In a log: how many times the row was drawn."),
    _column("--chain", metavar="COL", help="In a log: the column that labels Markov chains."),
    _source("--draws", multiple=True, metavar="LOG", help="Recorded draws in place of FILE; - for a stream."),
    _source("--samples", multiple=True, metavar="LOG", help="The same for plain samples, with no weights."),
    _source("--lookup", **_LOOKUP, help="With --draws: gives any items' weights. --log and --beta apply."),
    _source("--lookup-cost", type=float, metavar="X", help="With --lookup: the price of a lookup, in draws."),
    _source(
        "--weight-tolerance",
        type=float,
        metavar="X",
        help="With --draws: the relative difference allowed between two weights of one item.",
    ),
    _source("--size", type=count, help="With --draws or --samples: the number of items."),
    _source("--max-size", type=count, help="Know only this bound on the number of items."),
    _source("--unknown-size", is_flag=True, help="Hide the number of items."),
    _source("--access", type=click.Choice(ACCESS), help="The access to simulate.  [default: all there is]"),
    _source("--graph", is_flag=True, help="FILE is a graph, and the weights are its degrees."),
)

runs_options = stack(
    _source("--runs", metavar="FILE", help="In place of FILE: the weights of annealing or SMC runs."),
    _source("--backward", metavar="FILE", help="With --runs: the same weights, from runs made in reverse."),
    _source("--ceiling", type=float, metavar="C", help="With --runs: a bound on any run's weight."),
)

seed_option = _run("--seed", type=click.IntRange(min=0), help="Default: a new one, which is reported.")

run_options = stack(
    _run("--delta", type=float, default=0.05, help="The probability that the answer is wrong."),
    _run("--max-draws", type=count, default=DEFAULT_MAX_DRAWS, help="The budget."),
    _run(
        "--search",
        type=lambda value: 0 if str(value) == "0" else count(value),
        metavar="N",
        help="With --lookup: the most lookups in the search for missed weight. 0 turns it off.",
    ),
    seed_option,
    _run("--json", "as_json", is_flag=True, help="Print the result as JSON."),
)


def job_options(epsilon: str, *more_methods: str) -> Decorator:
    """``epsilon`` says what ε measures."""
    methods = [*METHODS, *more_methods]
    text = (
        f"How to find W: {', '.join(methods)}. adaptive draws least. auto is paper, but adaptive for a "
        "ratio, a divergence, an order, a stream, or a plan that paper would refuse."
    )
    return stack(
        click.option("--epsilon", type=float, default=0.1, help=epsilon),
        _run("--method", type=click.Choice(methods), metavar="NAME", default="auto", help=text),
        source_options,
        run_options,
        audit_option,
    )


model_option = _run("--model", type=click.Choice(MODELS), default="auto", help="The oracle to build.")
total_option = _run("--total", type=float, help="Skip the first stage, and take this for W.")
tolerance_option = click.option("--tolerance", type=float, default=0.0, help="Accept distances up to this.")
audit_option = _run(
    "--no-audit",
    "audit",
    is_flag=True,
    callback=lambda ctx, param, given: not given,
    help="Do not check the draws against their weights.",
)
