"""A short cut through pyarrow for large tables of perfectly regular text.

It reports nothing and decides nothing. At the first thing that would need a note or an error it gives up,
and the table is read the general way, so the result never depends on whether pyarrow is installed.
"""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from itertools import pairwise
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.bulk.packed import PackedIds, mix_in, text_lengths
from disttest.files.columns.names import Columns
from disttest.files.columns.roles import Roles
from disttest.files.columns.rows import FOOTNOTE
from disttest.files.columns.weights import WeightColumn, from_energies
from disttest.files.formats.grid import COMMENT_MARKS, Grid
from disttest.files.formats.spelling import decimal_marks
from disttest.files.formats.text.delimited import TextGrid
from disttest.files.formats.text.splitting import BLANKS
from disttest.files.options import SPACES, UNSPLIT, Request

_SMALLEST_TEXT = 2**22
_BLOCK_CHARACTERS = 2**20
_MAX_THREADS = 4
_MAY_UNDERFLOW = re.compile(rb"[eE]-\d{3}|0{99}")


class _IrregularError(Exception):
    """The text needs the general reader."""


class _Part(NamedTuple):
    ids: list[Any]
    hashes: NDArray[np.uint64]
    weights: NDArray[np.float64]


def read_bulk(
    grid: Grid, columns: Columns, roles: Roles, decimal: str | None, request: Request
) -> tuple[PackedIds | NDArray[Any] | None, WeightColumn] | None:
    """Read every row, or return None if the general reader must. Ids stay packed if they are distinct."""
    if not isinstance(grid, TextGrid) or len(grid.text) < _SMALLEST_TEXT:
        return None
    if request.draws or request.integer_ids or roles.weight is None:
        return None
    if roles.filters or not grid.separator.isascii():
        return None
    log = request.gives_logs
    try:
        arrow, csv = import_module("pyarrow"), import_module("pyarrow.csv")
    except ImportError:
        return None
    try:
        mark = decimal or _decimal_mark(columns.sample(roles.weight), grid.separator)
        reader = _BlockReader(arrow, csv, grid.separator, columns.layout.width, roles, mark, log)
        ids, hashes, weights = _join(_read_parts(grid.text, grid.at(columns.layout.start).position, reader))
    except (_IrregularError, arrow.ArrowInvalid):
        return None
    if request.beta is not None:
        weights = from_energies(weights, request.beta).astype(np.float64, copy=False)
        if not weights.max() < np.inf:
            return None
    if not roles.items:
        return None, WeightColumn(weights, log)
    packed = PackedIds([arrow.chunked_array(chunks) for chunks in ids])
    hashes.sort()
    return packed[:] if (hashes[1:] == hashes[:-1]).any() else packed, WeightColumn(weights, log)


def _join(parts: Iterable[_Part]) -> _Part:
    """Append the parts as they come, so that each one's memory serves the next."""
    ids, hashes, weights = [], bytearray(), bytearray()
    for part in parts:
        ids.append(part.ids)
        hashes += part.hashes.data
        weights += part.weights.data
    return _Part(list(zip(*ids, strict=True)), np.frombuffer(hashes, np.uint64), np.frombuffer(weights))


def _decimal_mark(sample: list[str], separator: str) -> str | None:
    """Return the mark that the first rows show, or None if the weights had better be whole numbers."""
    shown = (marks[0] for marks in map(decimal_marks, sample) if len(marks) == 1)
    return next(shown, "." if separator == "," else None)


def _read_parts(text: str, start: int, reader: "_BlockReader") -> Iterator[_Part]:
    tail = text[-_BLOCK_CHARACTERS:]
    end = len(text) - len(tail) + len(tail.rstrip("\n")) + 1
    last_row = text[text.rfind("\n", 0, end - 1) + 1 : end]
    cells = map(str.strip, [last_row, *last_row.split(reader.separator)])
    if end <= start or any(map(FOOTNOTE.match, cells)):
        raise _IrregularError
    cuts = [start]
    while cuts[-1] < end:
        cuts.append(text.find("\n", cuts[-1] + _BLOCK_CHARACTERS, end) + 1 or end)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_THREADS)) as pool:
        yield from pool.map(lambda cut: reader.read(text[cut[0] : cut[1]].encode()), pairwise(cuts))


@attrs.frozen
class _BlockReader:
    arrow: Any
    csv: Any
    separator: str
    width: int
    roles: Roles
    decimal: str | None
    log: bool

    def read(self, block: bytes) -> _Part:
        if self._needs_care(block):
            raise _IrregularError
        table = self._parse(block)
        weights = self._weights(table.column(str(self.roles.weight)).chunk(0), block)
        ids = [table.column(str(column)).chunk(0) for column in self.roles.items]
        if any(blank.encode()[-1] in block for blank in BLANKS if blank != self.separator):
            ids = [import_module("pyarrow.compute").utf8_trim(texts, BLANKS) for texts in ids]
        hashes = np.zeros(len(weights), dtype=np.uint64)
        for texts in ids:
            if not text_lengths(texts).all():
                raise _IrregularError
            mix_in(hashes, texts)
        return _Part(ids, hashes, weights)

    def _needs_care(self, block: bytes) -> bool:
        """Look for quotes, comments, uneven spacing, and the hexadecimal integers that Arrow would take."""
        # The search for one byte is many times quicker than that for two, and mostly settles it.
        for mark in map(str.encode, COMMENT_MARKS + "`"):
            if mark in block and re.search(rb"(?m)^[ \t\xc2\xa0]*" + mark, block):
                return True
        if self.separator == SPACES and (b"\t" in block or self._has_spare_spaces(block)):
            return True
        if self.decimal is None and any(x in block and b"0" + x in block for x in (b"x", b"X")):
            return True
        return b'"' in block

    def _has_spare_spaces(self, block: bytes) -> bool:
        gaps = np.frombuffer(block, dtype=np.uint8) <= ord(" ")
        return bool(gaps[0] or (gaps[1:] & gaps[:-1]).any())

    def _parse(self, block: bytes) -> Any:
        types = {str(column): self.arrow.large_string() for column in self.roles.items}
        types[str(self.roles.weight)] = self.arrow.float64() if self.decimal else self.arrow.int64()
        names = [str(column) for column in range(self.width)]
        return self.csv.read_csv(
            self.arrow.BufferReader(block),
            self.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            self.csv.ParseOptions(
                delimiter='"' if self.separator == UNSPLIT else self.separator,
                quote_char=False,
                ignore_empty_lines=False,
            ),
            self.csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=[],
                decimal_point=self.decimal or ".",
                check_utf8=False,
            ),
        )

    def _weights(self, array: Any, block: bytes) -> NDArray[np.float64]:
        kind = np.float64 if self.decimal else np.int64
        values = np.frombuffer(array.buffers()[1], dtype=kind, count=len(array))
        lowest = values.min()
        if not values.max() < np.inf or (lowest < 0 and not self.log):
            raise _IrregularError
        if self.decimal and not self.log and lowest < sys.float_info.min and _MAY_UNDERFLOW.search(block):
            raise _IrregularError
        return values.astype(np.float64, copy=False)
