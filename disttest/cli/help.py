"""Help that a reader can scan: options under headings, and each command's summary in full."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import click

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]

#: The headings, in the order shown. An option that names none of them is the command's own, and comes first.
RUN, SOURCE, COLUMNS, FORMAT, SECOND = HEADINGS = (
    "The run",
    "The source",
    "Columns and rows",
    "How the file is written, where that is not detected",
    "The second file, where it differs from the first",
)


class _HeadedOption(click.Option):
    def __init__(self, *declarations: Any, heading: str, **settings: Any) -> None:
        super().__init__(*declarations, **settings)
        self.heading = heading


def option_under(heading: str) -> Callable[..., Decorator]:
    """``click.option``, for options that are listed under this heading."""
    return partial(click.option, cls=_HeadedOption, heading=heading)


class HeadedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in ("Options", *HEADINGS)}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                sections[getattr(param, "heading", "Options")].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)

    def get_short_help_str(self, limit: int = 0) -> str:
        """The whole first sentence, which click then wraps."""
        return super().get_short_help_str(sys.maxsize)
