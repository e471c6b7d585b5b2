"""Draws that another program writes, read only as they are needed."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.items import are_integers, as_integers, labels
from disttest.files.columns.layout import find_columns
from disttest.files.columns.records import RecordReader
from disttest.files.columns.rows import apply_filters, refuse_overlong
from disttest.files.draws import Lookup, scaled_lookup
from disttest.files.formats.content import origin_of
from disttest.files.formats.grid import HEAD_ROWS, Cells, Grid, Row, gather, is_comment
from disttest.files.formats.kinds import refuse_other_text
from disttest.files.formats.text.decoding import live_lines
from disttest.files.formats.text.delimited import open_text
from disttest.files.formats.text.splitting import mend_tabs, split_line
from disttest.files.formats.typed.documents import are_json_lines, lines_frame
from disttest.files.messages import Origin, option
from disttest.files.options import SPACES, Column, Format, Request, Where
from reductions.sources.items import join_items
from reductions.sources.options import shared_keywords
from reductions.sources.sampler import from_stream
from reductions.sources.source import Move, Source

Lines: TypeAlias = list[tuple[int, str]]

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
    beta: float | None = None,
    unweighted: bool = False,
    integer_ids: bool = False,
    weight_tolerance: float | None = None,
    lookup: Lookup | None = None,
    proposal: Any = "auto",
    move: Move | None = None,
    lookup_cost: float = 1.0,
    where: Where = (),
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | int | None = None,
) -> Source:
    """Make a source of a live stream of text or JSON Lines, one line for each draw. It may be endless.

    The call reads up to the third row of data, to see the layout. After that a line is read only when a
    draw is asked for, and each line is used once. The file is left open.

    Parameters
    ----------
    binary_file
        Such as ``sys.stdin.buffer``, or the ``stdout`` of a subprocess.
    item, weight, size, max_size, log, beta, unweighted, integer_ids, weight_tolerance, lookup, proposal
        As for `read_draws`.
    move, lookup_cost
        As for `from_sampler`.
    where, encoding, separator, decimal, header
        As for `read_table`, but legacy encodings are not detected.
    """
    request = Request.of(locals(), draws=True)
    form = Format(encoding=encoding, separator=separator, decimal=decimal, header=header)
    origin = origin_of(binary_file)
    lookup = scaled_lookup(lookup, request, in_logs=True)
    stream = _open_stream(live_lines(binary_file, form.encoding, origin), request, form, origin, lookup)
    log = True  # The stream and its lookup give logarithms, whatever the file holds.
    source = from_stream(stream.read, **shared_keywords(locals()))
    source.unweighted = lookup is None and stream.reader.roles.weight is None
    return source


@attrs.define
class _Stream:
    lines: Iterator[tuple[int, str]]
    split: Callable[[Lines], Cells]
    reader: RecordReader
    lookup: Lookup | None
    has_integers: bool
    skipped: int = 0

    def read(self, count: int) -> tuple[NDArray[Any], Any]:
        """Return the next items and their log weights: fewer than asked only at the end."""
        parts, logs = [], []
        while count and (lines := list(islice(self.lines, min(count, _MAX_BATCH)))):
            cells = self.split(lines)
            refuse_overlong(cells, self.reader.columns)
            records = self.reader.read(apply_filters(cells, self.reader.roles.filters))
            self._watch(lines, kept=len(records.lines))
            if len(records.lines):
                assert isinstance(records.items, np.ndarray)  # Draws always have a column of items.
                parts.append(as_integers(records.items) if self.has_integers else records.items)
                logs.append(records.weights.logs())
                count -= len(records.lines)
        if not parts:
            return np.empty(0, dtype=object), np.empty(0)
        items = join_items(parts)
        if self.lookup is not None and self.reader.roles.weight is None:
            return items, self.lookup(items.copy())
        return items, np.concatenate(logs)

    def _watch(self, lines: Lines, kept: int) -> None:
        """Say so once if the stream goes on and on without a draw, since the wait may never end."""
        before, self.skipped = self.skipped, 0 if kept else self.skipped + len(lines)
        if before < _SKIPPED_BEFORE_NOTE <= self.skipped:
            text = f"no draw in the last {self.skipped:,} lines; check {option('where')}"
            self.reader.columns.origin.note(text, lines[-1][0])


def _open_stream(
    lines: Iterator[str], request: Request, form: Format, origin: Origin, lookup: Lookup | None
) -> _Stream:
    numbered = islice(enumerate(lines, 1), form.first_line - 1, None)
    seen = _first_lines(numbered)
    grid: Grid
    if form.separator is None and are_json_lines([text for _, text in seen], origin):
        grid = lines_frame(seen, request, origin)
    else:
        texts = dict(seen)
        start = "".join(texts.get(line, "") + "\n" for line in range(1, max(texts, default=1) + 1))
        if form.separator is None:
            refuse_other_text(start, origin)
        grid = open_text(start, form, request, origin)
    reader = RecordReader.of(find_columns(grid, form, request), request, form, grid.separator)
    layout, roles = reader.columns.layout, reader.roles

    def split(lines: Lines) -> Cells:
        if grid.separator is None:
            names = [reader.columns.name(column) for column in range(layout.width)]
            return lines_frame(lines, request, origin, names).body(layout, roles.used())
        rows = [Row(line, split_line(text, grid.separator)) for line, text in lines]
        for row in rows:
            if len(row.cells) < layout.width and row.cells[-1].startswith('"'):
                raise origin.error(
                    "a quoted cell runs past its line, but a stream has one row to a line", row.line
                )
        return gather(mend_tabs(rows, layout, grid.separator), layout, roles.used())

    first = [(line, text) for line, text in seen if line >= layout.start]
    has_integers = lookup is not None and are_integers(labels(split(first), reader.columns, roles.items))
    return _Stream(chain(first, numbered), split, reader, lookup, has_integers)


def _first_lines(numbered: Iterator[tuple[int, str]]) -> Lines:
    """Read until a few lines in a row have digits in them."""
    seen: Lines = []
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
