"""The command that judges a sampler."""

from typing import Any

import click

import disttest as dt
from disttest.cli.options import count, run_options, source_options
from disttest.cli.runner import run_command


@click.command()
@click.argument("paths", nargs=-1, metavar="FILE")
@click.option(
    "--count", "wanted", type=count, help="The draws to take from a stream or a table.  [default: 20000]"
)
@source_options
@run_options
def check(paths: tuple[str, ...], wanted: int | None, **options: Any) -> None:
    """Test whether draws are independent and in proportion to their weights."""
    run_command(
        lambda source, **more: dt.check_sampler(source, draws=wanted, **more), paths, options, exact=None
    )
