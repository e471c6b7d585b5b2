"""The options that several commands share."""

from collections.abc import Callable
from typing import Any

import click

from disttest.jobs.options import MODELS
from reductions.checks import check_count
from reductions.estimators.planner import METHODS
from reductions.sources.meter import DEFAULT_MAX_DRAWS
from reductions.sources.source import ACCESS

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]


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
    if value is None or value.isdigit():
        return None if value is None else int(value)
    if value.lower() not in ("none", "no", "yes"):
        raise click.BadParameter(f"{value!r} is not a line number, 'yes' or 'none'")
    return value.lower() == "yes"


table_options = stack(
    click.option(
        "--item", multiple=True, metavar="COL", help="Item column, by name or position. Repeatable."
    ),
    click.option("--weight", metavar="COL", help="Weight column: a header name, else a position from 1."),
    click.option("--log", is_flag=True, help="The weights are natural logarithms."),
    click.option("--where", multiple=True, metavar="COL=VALUE", help="Keep these rows; also COL!=VALUE."),
    click.option("--encoding", metavar="NAME", help="The text encoding, where it cannot be detected."),
    click.option("--separator", metavar="SEP", help="One character, tab, space, comma, semicolon or none."),
    click.option("--decimal", type=click.Choice([".", ","]), metavar="MARK", help="The decimal mark: . or ,"),
    click.option("--header", metavar="LINE", callback=_header, help="The header's line number, yes or none."),
    click.option("--sheet", metavar="SHEET", help="The sheet of a workbook, by name or position."),
)

second_file_options = stack(
    click.option("--second-item", multiple=True, metavar="COL", help="--item for the second file, if other."),
    click.option("--second-weight", metavar="COL", help="--weight for the second file, if other."),
    click.option("--second-where", multiple=True, metavar="COL=VALUE", help="--where for it, if other."),
    click.option("--second-log/--second-linear", default=None, help="--log for it, if other."),
)

source_options = stack(
    table_options,
    click.option("--graph", is_flag=True, help="FILE is a graph, and the weights are its degrees."),
    click.option(
        "--draws", multiple=True, metavar="LOG", help="Recorded draws in place of FILE; - for a stream."
    ),
    click.option("--chain", metavar="COL", help="With --draws: the column that labels Markov chains."),
    click.option("--size", type=count, help="With --draws: the number of items."),
    click.option("--max-size", type=count, help="Know only this bound on the number of items."),
    click.option("--unknown-size", is_flag=True, help="Hide the number of items."),
    click.option(
        "--access", type=click.Choice(ACCESS), help="The access to simulate.  [default: all there is]"
    ),
)

seed_option = click.option(
    "--seed", type=click.IntRange(min=0), help="Default: a new one, which is reported."
)

run_options = stack(
    click.option("--delta", type=float, default=0.05, help="The probability that the answer is wrong."),
    click.option("--max-draws", type=count, default=DEFAULT_MAX_DRAWS, help="The budget."),
    seed_option,
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
)


def job_options(epsilon: str, *more_methods: str, default_method: str = "paper") -> Decorator:
    """``epsilon`` says what ε measures."""
    methods = click.Choice([*METHODS, *more_methods])
    return stack(
        click.option("--epsilon", type=float, default=0.1, help=epsilon),
        click.option(
            "--method", type=methods, default=default_method, help="How to find W; adaptive draws least."
        ),
        source_options,
        run_options,
        audit_option,
    )


model_option = click.option("--model", type=click.Choice(MODELS), default="auto", help="The oracle to build.")
total_option = click.option("--total", type=float, help="Skip the first stage, and take this for W.")
tolerance_option = click.option("--tolerance", type=float, default=0.0, help="Accept distances up to this.")
audit_option = click.option(
    "--no-audit",
    "audit",
    is_flag=True,
    callback=lambda ctx, param, given: not given,
    help="Do not check the draws against their weights.",
)
