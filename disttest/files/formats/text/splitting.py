"""Lines of text to cells: one line with care, or a block of regular lines at speed."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from disttest.files.formats.grid import COMMENT_MARKS, Layout, Row
from disttest.files.formats.spelling import is_number
from disttest.files.options import SPACES, UNSPLIT

BLANKS = " \t\u00a0"
_WORD = re.compile(r"[^ \t]+")
_SPACE_RUN = re.compile("  +")


def read_quoted(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """Read rows by the rules of CSV. Raises `csv.Error` where the quotes break those rules."""
    delimiter = "\0" if separator == UNSPLIT else separator
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)


def trim(cells: list[str], written: str = "") -> list[str]:
    """Remove the blanks around each cell, except those that are inside quotes in the `written` row."""
    trimmed = [cell.strip(BLANKS) for cell in cells]
    if '"' not in written or trimmed == cells:
        return trimmed
    quoted = ('"{}"'.format(cell.replace('"', '""')) in written for cell in cells)
    return [cell if kept else bare for cell, bare, kept in zip(cells, trimmed, quoted, strict=True)]


def split_strictly(line: str, separator: str) -> list[str] | None:
    """Split a line, or return None if its quotes do not pair up."""
    if '"' not in line:
        return split_literally(line, separator)
    if separator == SPACES:
        line = line.replace("\t", " ").strip(" ")
    try:
        return trim(next(read_quoted([line], separator)), line)
    except csv.Error:
        return None


def split_line(line: str, separator: str) -> list[str]:
    """Split a line. Quotes that do not pair up are part of the text."""
    cells = split_strictly(line, separator)
    if cells is not None:
        return cells
    # Blanks after a closing quote are the common way to break the rules.
    tight = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line)
    return split_strictly(tight, separator) or split_literally(line, separator)


def split_literally(line: str, separator: str) -> list[str]:
    """Split a line whose quotes are part of its text."""
    if separator == SPACES:
        return _WORD.findall(line) or [""]
    return trim(line.split(separator))


def mend_tabs(rows: Iterable[Row], layout: Layout, separator: str) -> Iterator[Row]:
    """Split the rows in which spaces stand for tabs. Only where every column is numbers is that certain."""
    is_certain = separator == "\t" and len(layout.numeric) == layout.width
    for row in rows:
        words = _WORD.findall(row.cells[0]) if is_certain and len(row.cells) == 1 else []
        yield Row(row.line, words) if len(words) == layout.width and all(map(is_number, words)) else row


def split_block(
    block: str, separator: str, width: int, columns: Iterable[int]
) -> dict[int, list[str]] | None:
    """Return some columns of whole lines, or None unless each line is one row of exactly this width."""
    if separator == SPACES and '"' not in block:
        block = _single_spaced(block)
    elif separator == SPACES and block != _single_spaced(block):
        return None
    blank_or_comment = rf"\n(?:[{BLANKS}]*+[{COMMENT_MARKS}`]|[{BLANKS}{re.escape(separator)}]*?\n)"
    if re.search(blank_or_comment, f"\n{block}"):
        return None
    cells = _quoted_cells(block, separator, width) if '"' in block else _plain_cells(block, separator, width)
    if cells is None:
        return None
    if '"' not in block and any(blank in block for blank in BLANKS if blank != separator):
        return {column: trim(cells[column::width]) for column in columns}
    return {column: cells[column::width] for column in columns}


def _single_spaced(block: str) -> str:
    block = block.replace("\t", " ")
    if "  " in block:
        block = _SPACE_RUN.sub(" ", block)
    return block.replace("\n ", "\n").replace(" \n", "\n").lstrip(" ")


def _plain_cells(block: str, separator: str, width: int) -> list[str] | None:
    if not separator.isascii():
        return None
    codes = np.frombuffer(block.encode(), dtype=np.uint8)
    breaks = codes[(codes == ord(separator)) | (codes == ord("\n"))].tobytes()
    if breaks != (separator * (width - 1) + "\n").encode() * (len(breaks) // width):
        return None
    return block[:-1].replace("\n", separator).split(separator)


def _quoted_cells(block: str, separator: str, width: int) -> list[str] | None:
    lines = block[:-1].split("\n")
    try:
        rows = list(read_quoted(lines, separator))
    except csv.Error:
        return None
    if len(rows) != len(lines) or set(map(len, rows)) != {width} or not all(map(any, rows)):
        return None
    cells = list(chain.from_iterable(rows))
    return cells if cells == trim(cells) else list(chain.from_iterable(map(trim, rows, lines)))
