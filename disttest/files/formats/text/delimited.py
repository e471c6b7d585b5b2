"""Delimited text as a grid."""

import csv
from collections.abc import Iterator, Sequence
from itertools import islice

import attrs
import numpy as np

from disttest.files.formats.grid import Cells, Layout, Row, gather, take_head
from disttest.files.formats.text.separators import declared_separator, detect_separator
from disttest.files.formats.text.splitting import (
    mend_tabs,
    read_quoted,
    split_block,
    split_line,
    split_strictly,
    trim,
)
from disttest.files.messages import Origin, counted
from disttest.files.options import SPACES, Format

# Small enough to stay in the processor's cache, and for one irregular line to slow few others.
_BLOCK_CHARACTERS = 2**16
_MAX_LINES_IN_ROW = 100


@attrs.define
class _Cursor:
    """A place in the text, always at the start of a line."""

    text: str
    position: int = 0
    line: int = 1
    long_rows: list[int] = attrs.Factory(list)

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
        if separator == SPACES:
            return None
        try:
            cells = next(
                read_quoted((f"{line}\n" for line in islice(self.lines(), _MAX_LINES_IN_ROW)), separator)
            )
        except csv.Error:
            return None
        self.long_rows.append(self.line)
        self.move_to(self.line + 1 + sum(cell.count("\n") for cell in cells))
        return trim(cells)


@attrs.frozen
class TextGrid:
    """Decoded text, with a line feed at the end of every line."""

    text: str = attrs.field(repr=False)
    origin: Origin
    separator: str
    first_line: int = 1

    def head(self) -> list[Row]:
        """Return the first rows that are not blank."""
        return take_head(_Cursor(self.text).move_to(self.first_line).rows(self.separator, len(self.text)))

    def position_of(self, line: int) -> int:
        """Return where in the text a line starts."""
        return _Cursor(self.text).move_to(line).position

    def body(self, layout: Layout, columns: Sequence[int]) -> Cells:
        """Return these columns of all the rows of data."""
        cursor = _Cursor(self.text).move_to(layout.start)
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


def open_text(text: str, form: Format, origin: Origin, *, numbers: bool) -> TextGrid:
    """Find the separator of a text. `numbers` says that each row holds one."""
    declared = declared_separator(text[: text.index("\n")])
    first_line = max(form.first_line, 2 if declared else 1)
    lines = _Cursor(text).move_to(first_line).lines()
    separator = form.separator or declared or detect_separator(lines, form, origin, numbers=numbers)
    return TextGrid(text, origin, separator, first_line)
