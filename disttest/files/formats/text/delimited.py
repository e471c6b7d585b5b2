"""Delimited text as a grid."""

import csv
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from disttest.files.formats import limits
from disttest.files.formats.grid import HEAD_ROWS, Cells, Layout, Row, gather, take_head
from disttest.files.formats.spelling import is_number
from disttest.files.formats.text.separators import DECLARATION, find_separator
from disttest.files.formats.text.splitting import (
    mend_tabs,
    read_quoted,
    split_block,
    split_line,
    split_literally,
    split_strictly,
    trim,
)
from disttest.files.messages import Origin, counted
from disttest.files.options import SPACES, Format, Request

# Small enough to stay in the processor's cache, and for one irregular line to slow few others.
_BLOCK_CHARACTERS = 2**16
_MAX_LINES_IN_ROW = 100


@attrs.define
class _Cursor:
    """A place in the text, always at the start of a line."""

    text: str
    origin: Origin
    position: int = 0
    line: int = 1
    long_rows: list[int] = attrs.Factory(list)
    stray_quotes: list[int] = attrs.Factory(list)
    literal_before: int = 0

    def lines(self) -> Iterator[str]:
        """Look at the lines ahead without moving."""
        start = self.position
        while start < len(self.text):
            end = self.text.index("\n", start)
            yield self.text[start:end]
            start = end + 1

    def block(self) -> str:
        """Look at a block of whole lines without moving."""
        end = self.text.find("\n", self.position + _BLOCK_CHARACTERS) + 1 or len(self.text)
        return self.text[self.position : end]

    def move_to(self, line: int) -> "_Cursor":
        while self.line < line and self.position < len(self.text):
            self.position = self.text.index("\n", self.position) + 1
            self.line += 1
        return self

    def rows(self, separator: str, end: int) -> Iterator[Row]:
        """Read the rows that start before a position."""
        while self.position < end:
            line_end = self.text.index("\n", self.position)
            text, line = self.text[self.position : line_end], self.line
            cells = split_strictly(text, separator) or self._long_row(separator)
            if self.line == line:
                self.position, self.line = line_end + 1, line + 1
            yield Row(line, cells or split_line(text, separator))

    def _long_row(self, separator: str) -> list[str] | None:
        """Read a row with line breaks inside quotes, if that is what lies ahead."""
        if separator == SPACES or self.line < self.literal_before:
            return None
        lines: list[str] = []
        cells, is_too_long = None, False
        try:
            cells = next(read_quoted(_kept(self.lines(), lines), separator))
        except csv.Error as error:
            is_too_long = "field limit" in str(error) and len(lines) <= _MAX_LINES_IN_ROW
        if _are_rows(lines, separator):
            self.stray_quotes += [self.line] * bool(cells)
        elif is_too_long or (cells and len(lines) > _MAX_LINES_IN_ROW):
            limit = f"{csv.field_size_limit():,} characters" if is_too_long else f"{_MAX_LINES_IN_ROW} lines"
            problem = f"a quoted cell is past the limit of {limit}; if the quote is stray, remove it"
            raise self.origin.error(problem, self.line)
        elif cells:
            self.long_rows.append(self.line)
            self.move_to(self.line + len(lines))
            return trim(cells, "\n".join(lines))
        # Searching on from each of these lines in turn would take quadratic time.
        self.literal_before = self.line + len(lines) - 1
        return None


def _kept(lines: Iterator[str], seen: list[str]) -> Iterator[str]:
    for line in lines:
        seen.append(line)
        yield f"{line}\n"


def _are_rows(lines: list[str], separator: str) -> bool:
    """Say whether the lines between two quotes look like rows of their own, so that the quotes are stray."""
    first, *rest = [split_literally(line, separator) for line in [*lines[:-1][:HEAD_ROWS], lines[-1]]]
    numeric = [column for column, cell in enumerate(first) if is_number(cell)]

    def is_like_first(cells: list[str]) -> bool:
        if len(cells) != len(first) or len(cells) < 2:
            return False
        if numeric:
            return any(is_number(cells[column]) for column in numeric)
        return separator == "\t" and all(first + cells) and not any(map(is_number, cells))

    return bool(rest) and is_like_first(rest[-1]) and 2 * sum(map(is_like_first, rest)) > len(rest)


@attrs.frozen
class TextGrid:
    """Decoded text, with a line feed at the end of every line."""

    text: str = attrs.field(repr=False)
    origin: Origin
    separator: str
    first_line: int = 1

    def head(self) -> list[Row]:
        """Return the first rows that are not blank."""
        return take_head(self.at(self.first_line).rows(self.separator, len(self.text)))

    def at(self, line: int) -> _Cursor:
        """Return the place in the text where a line starts."""
        return _Cursor(self.text, self.origin).move_to(line)

    def body(self, layout: Layout, columns: Sequence[int]) -> Cells:
        """Return these columns of all the rows of data."""
        cursor = self.at(layout.start)
        lines = [np.empty(0, dtype=np.int64)]
        cells: dict[int, list[str]] = {column: [] for column in columns}
        overlong: list[Row] = []
        marked: list[Row] = []
        while block := cursor.block():
            part = self._read_block(cursor, block, layout, columns)
            lines.append(part.lines)
            overlong += part.overlong
            marked += part.marked
            for column, values in part.columns.items():
                cells[column] += values
        if cursor.long_rows:
            self.origin.note(
                f"a quoted cell runs over several lines, in {counted(len(cursor.long_rows), 'row')}; "
                "if a quote here is stray, the rows up to the next quote are lost",
                cursor.long_rows[0],
            )
        if cursor.stray_quotes:
            text = "a quote here and one further on are read as text, since the lines between fit the table"
            self.origin.note(text, cursor.stray_quotes[0])
        return Cells(np.concatenate(lines), cells, overlong, marked)

    def _read_block(self, cursor: _Cursor, block: str, layout: Layout, columns: Sequence[int]) -> Cells:
        end = cursor.position + len(block)
        cells = split_block(block, self.separator, layout.width, columns)
        if cells is None:
            rows = mend_tabs(cursor.rows(self.separator, end), layout, self.separator)
            return gather(rows, layout, columns)
        first = cursor.line
        cursor.position, cursor.line = end, first + len(cells[columns[0]])
        return Cells(np.arange(first, cursor.line, dtype=np.int64), cells)


def open_text(text: str, form: Format, request: Request, origin: Origin) -> TextGrid:
    """Find the separator of a text."""
    limits.check_lines(text, origin)
    declared = match[1] if (match := DECLARATION.match(text)) else None
    first_line = max(form.first_line, 2 if declared else 1)
    lines = _Cursor(text, origin).move_to(first_line).lines()
    separator = form.separator or declared or find_separator(lines, form, request, origin)
    return TextGrid(text, origin, separator, first_line)
