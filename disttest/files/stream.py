"""Draws that another program writes, read only as they are needed."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.items import labels
from disttest.files.columns.layout import find_layout
from disttest.files.columns.names import Columns
from disttest.files.columns.records import weight_parser
from disttest.files.columns.roles import Roles, assign_roles
from disttest.files.columns.rows import apply_filters, drop_unweighted, refuse_overlong
from disttest.files.columns.weights import WeightParser
from disttest.files.formats.grid import HEAD_ROWS, Row, gather, is_comment, take_head
from disttest.files.formats.text.decoding import live_lines
from disttest.files.formats.text.separators import declared_separator, detect_separator
from disttest.files.formats.text.splitting import mend_tabs, split_line
from disttest.files.messages import Origin, option
from disttest.files.options import SPACES, Column, Format, Request, Where
from reductions.sources.sampler import from_stream
from reductions.sources.source import Source

_ROWS_TO_SEE_LAYOUT = 3
_MAX_BATCH = 2**14
_SKIPPED_BEFORE_NOTE = 100_000


def stream_draws(
    binary_file: IO[bytes],
    *,
    item: Column | Sequence[Column] | None = None,
    weight: Column | None = None,
    size: int | None = None,
    max_size: int | None = None,
    log: bool = False,
    where: Where = (),
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | int | None = None,
) -> Source:
    """Make a source of a live stream of text with one line for each draw. The stream may be endless.

    The call reads up to the third row of data, to see the layout. After that a line is read only when a
    draw is asked for, and each line is used once. The file is left open.

    Parameters
    ----------
    binary_file
        Such as ``sys.stdin.buffer``, or the ``stdout`` of a subprocess.
    item, weight, size, max_size, log, where, encoding, separator, decimal, header
        As for `read_draws`, but legacy encodings are not detected.
    """
    if not hasattr(binary_file, "readline"):
        raise TypeError(f"binary_file must be an open file, not {type(binary_file).__name__}")
    request = Request.of(item, weight, where, log=log, draws=True)
    form = Format(encoding=encoding, separator=separator, decimal=decimal, header=header)
    name = getattr(binary_file, "name", None)
    origin = Origin(name if isinstance(name, str) else "<stream>")
    reader = _open_reader(live_lines(binary_file, form.encoding, origin), request, form, origin)
    return from_stream(reader.read, size=size, max_size=max_size, log=True)


@attrs.define
class _Reader:
    rows: Iterator[Row]
    columns: Columns
    roles: Roles
    parser: WeightParser
    skipped: int = 0

    def read(self, count: int) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """Return the next items and their log weights: fewer than asked only at the end."""
        items, logs = [np.empty(0, dtype=object)], [np.empty(0)]
        while count and (rows := list(islice(self.rows, min(count, _MAX_BATCH)))):
            cells = gather(rows, self.columns.layout, self.roles.used())
            refuse_overlong(cells, self.columns)
            cells = apply_filters(cells, self.roles.filters)
            cells = drop_unweighted(cells, self.columns, self.roles.weight)
            self._watch(rows, kept=len(cells.lines))
            if len(cells.lines):
                items.append(labels(cells, self.columns, self.roles.items))
                logs.append(self.parser.parse(cells.columns[self.roles.weight], cells.lines).logs())
                count -= len(cells.lines)
        return np.concatenate(items), np.concatenate(logs)

    def _watch(self, rows: list[Row], kept: int) -> None:
        """Say so once if the stream goes on and on without a draw, since the wait may never end."""
        before, self.skipped = self.skipped, 0 if kept else self.skipped + len(rows)
        if before < _SKIPPED_BEFORE_NOTE <= self.skipped:
            text = f"no draw in the last {self.skipped:,} lines; check {option('where')}"
            self.columns.origin.note(text, rows[-1].line)


def _open_reader(lines: Iterator[str], request: Request, form: Format, origin: Origin) -> _Reader:
    numbered = islice(enumerate(lines, 1), form.first_line - 1, None)
    seen = _first_lines(numbered)
    declared = declared_separator(seen[0][1]) if seen else None
    seen = seen[1:] if declared else seen
    separator = form.separator or declared or detect_separator((text for _, text in seen), form, origin)
    head = [Row(line, split_line(text, separator)) for line, text in seen]
    columns = Columns(find_layout(take_head(head), form.header, request.names(), separator, origin), origin)
    roles = assign_roles(columns, request)
    rows = chain(
        (row for row in head if row.line >= columns.layout.start),
        (Row(line, split_line(text, separator)) for line, text in numbered),
    )
    parser = weight_parser(columns, roles, request, form, separator)
    return _Reader(mend_tabs(rows, columns.layout, separator), columns, roles, parser)


def _first_lines(numbered: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """Read until a few lines in a row have digits in them."""
    seen: list[tuple[int, str]] = []
    rows = run = 0
    for line, text in numbered:
        words = split_line(text.translate(dict.fromkeys(map(ord, ",;|"), " ")), SPACES)
        if not any(words):
            continue
        seen.append((line, text))
        if not is_comment(words):
            rows, run = rows + 1, run + 1 if any(character.isdigit() for character in text) else 0
        if run == _ROWS_TO_SEE_LAYOUT or rows == HEAD_ROWS:
            break
    return seen
