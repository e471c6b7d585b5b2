"""A sheet of an xlsx workbook as a grid."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any
from xml.parsers import expat

import attrs

from disttest.extras import require
from disttest.files.formats import limits
from disttest.files.formats.content import open_archive, reading
from disttest.files.formats.grid import HEAD_ROWS, Cells, Layout, Row, gather, take_head
from disttest.files.formats.spelling import fold, is_number, letter_position, spell
from disttest.files.messages import Origin, listing, option, quote
from disttest.files.options import Format

_ADDRESS = re.compile(r"\$?([A-Za-z]{1,7})\$?(\d{1,12})")
# What a sheet takes once loaded: its whole rectangle, and each text in calamine and again in Python.
_BYTES_PER_CELL, _COPIES_OF_TEXT = 40, 3
_SMALL_AREA, _SPARSEST = 2**21, 100


@attrs.frozen
class SheetGrid:
    """The values of a sheet, from its cell A1."""

    values: list[list[object]] = attrs.field(repr=False)
    origin: Origin
    first_line: int
    separator: None = None

    def head(self) -> list[Row]:
        """Return the first rows that are not blank."""
        return take_head(self._rows(self.first_line))

    def body(self, layout: Layout, columns: Sequence[int]) -> Cells:
        """Return these columns of all the rows of data."""
        return gather(self._rows(layout.start), layout, columns)

    def _rows(self, start: int) -> Iterator[Row]:
        for line, values in enumerate(self.values[start - 1 :], start):
            yield Row(line, list(map(_text, values)))


def open_sheet(content: bytes, form: Format, origin: Origin) -> SheetGrid:
    """Open the sheet that was asked for, or else the first visible one that has numbers."""
    _check_size(open_archive(content, origin), origin)
    calamine = require("python_calamine", "formats")
    with reading("workbook", origin, calamine.CalamineError, OverflowError):
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if form.sheet is None:
            visible = calamine.SheetVisibleEnum.Visible
            names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
            values = _first_table(book, names, origin)
        else:
            values = _values(book, _find_sheet(book.sheet_names, form.sheet, origin))
    return SheetGrid(values, Origin(origin.name, "row"), form.first_line)


def _values(book: Any, name: str) -> list[list[object]]:
    sheet = book.get_sheet_by_name(name)
    return list(sheet.to_python(skip_empty_area=False)) if sheet.height else []


def _first_table(book: Any, names: list[str], origin: Origin) -> list[list[object]]:
    filled = [name for name in names if book.get_sheet_by_name(name).height] if len(names) > 1 else names
    if len(filled) < 2:
        return _values(book, filled[0]) if filled else []
    chosen = next((name for name in filled if _has_numbers(_values(book, name))), filled[0])
    origin.note(
        f"read the sheet {quote(chosen)} out of {listing([quote(name) for name in filled])}; "
        f"{option('sheet')} picks another"
    )
    return _values(book, chosen)


def _has_numbers(values: list[list[object]]) -> bool:
    return sum(any(is_number(_text(value)) for value in row) for row in values[:HEAD_ROWS]) > 1


def _find_sheet(names: list[str], wanted: str, origin: Origin) -> str:
    for name in names:
        if fold(name) == fold(wanted):
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    found = listing([quote(name) for name in names])
    raise origin.error(f"{option('sheet')} is {quote(wanted)}, but the sheets are {found}")


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip()
    return str(value).upper() if isinstance(value, bool) else spell(value)


def _check_size(archive: zipfile.ZipFile, origin: Origin) -> None:
    """Refuse a workbook that would not fit once loaded. calamine cannot be stopped, and aborts Python."""
    if "xl/workbook.xml" not in archive.namelist():
        raise origin.error("this zip archive is no xlsx workbook or npz file; unpack it, or save it as CSV")
    shared: list[int] = []
    for name in sorted(archive.namelist(), key=lambda name: "sharedstrings" not in name.lower()):
        survey, parser = _Survey(origin, shared), expat.ParserCreate()
        parser.StartElementHandler, parser.CharacterDataHandler = survey.start, survey.text
        parser.buffer_text = True
        with reading("workbook", origin, expat.ExpatError, LookupError), archive.open(name) as file:
            if re.search(rb"<(?:\w+:)?(?:worksheet|sst)\b", file.peek(2**12)):  # type: ignore[attr-defined]
                parser.ParseFile(file)
        survey.check_area()


@attrs.define
class _Survey:
    """Measures one part of a workbook as it streams by. `shared` has the length of each shared string."""

    origin: Origin
    shared: list[int]
    tag: str = ""
    is_shared: bool = False
    row: int = 0
    column: int = 0
    filled: int = 0
    characters: int = 0
    #: The last row and the last column that have a value, each with the place of such a value.
    lowest: tuple[int, int] = (0, 0)
    rightmost: tuple[int, int] = (0, 0)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.tag = tag = tag.rpartition(":")[2]
        if tag == "c":
            address = _ADDRESS.match(attributes.get("r", ""))
            self.row = int(address[2]) if address else self.row
            self.column = _position(address[1]) if address else self.column + 1
            self.is_shared = attributes.get("t") == "s"
        elif tag in ("v", "is"):
            self.filled += 1
            self.lowest = max(self.lowest, (self.row, self.column))
            self.rightmost = max(self.rightmost, (self.column, self.row))
        elif tag == "row":
            self.row, self.column = _integer(attributes.get("r", ""), self.row + 1), 0
        elif tag == "si":
            self.shared.append(0)

    def text(self, text: str) -> None:
        if self.tag == "t" and not self.filled and self.shared:
            self.shared[-1] += len(text.encode())
        elif self.tag == "v" and self.is_shared and (index := _integer(text, 0)) < len(self.shared):
            self.characters += self.shared[index]
            limits.check_bytes(_COPIES_OF_TEXT * self.characters, self.origin)

    def check_area(self) -> None:
        area = self.lowest[0] * self.rightmost[0]
        if area > max(_SMALL_AREA, _SPARSEST * self.filled):
            corners = dict.fromkeys([_address(*self.rightmost[::-1]), _address(*self.lowest)])
            raise self.origin.error(
                f"there are {area:,} cells in a sheet with {self.filled:,} values, since one lies as far out "
                f"as {' and one as '.join(corners)}; delete any stray cell, or save the sheet as CSV"
            )
        limits.check_count(area, "cells in a sheet", self.origin)
        limits.check_bytes(_BYTES_PER_CELL * area + _COPIES_OF_TEXT * self.characters, self.origin)


_position = lru_cache(2**14)(letter_position)


def _integer(text: str, default: int) -> int:
    return int(text) if text.strip().isdecimal() and len(text) < 99 else default


def _address(row: int, column: int) -> str:
    letters = ""
    while column:
        column, digit = divmod(column - 1, 26)
        letters = chr(ord("A") + digit) + letters
    return f"{letters}{row}"
