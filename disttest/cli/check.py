"""The command that judges a sampler."""

from pathlib import Path
from typing import Any

import click

import disttest as dt
from disttest.cli.options import count, run_options, source_options
from disttest.cli.runner import run_command
from disttest.results import SamplerCheck
from disttest.system.extras import require
from reductions.sources.source import Source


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


@click.command()
@click.argument("paths", nargs=-1, metavar="FILE")
@click.option(
    "--count", "wanted", type=count, help="The draws to take from a stream or a table.  [default: 20000]"
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    callback=_picture,
    help="Draw where the sampler departs from its weights: a .png, .svg or .pdf.",
)
@source_options
@run_options
def check(paths: tuple[str, ...], wanted: int | None, plot: Path | None, **options: Any) -> None:
    """Test whether draws are independent and in proportion to their weights."""
    results: list[SamplerCheck] = []

    def job(source: Source, **keywords: Any) -> SamplerCheck:
        results.append(dt.check_sampler(source, draws=wanted, **keywords))
        return results[0]

    try:
        run_command(job, paths, options, exact=None)
    finally:
        # After the verdict is printed, so that a picture which cannot be saved does not lose it.
        if plot is not None and results:
            results[0].plot(require("matplotlib.figure", "plot").Figure()).savefig(plot)
