"""A sheet of an xlsx workbook as a grid."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import IO, Any

import attrs

from disttest.extras import require
from disttest.files.formats import limits
from disttest.files.formats.grid import HEAD_ROWS, Cells, Layout, Row, gather, take_head
from disttest.files.formats.spelling import Stored, fold, is_number, letter_position
from disttest.files.messages import Origin, listing, option, quote
from disttest.files.options import Format

_CELL_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]{0,200}?(?<!/)>""")
_BLOCK_BYTES = 2**22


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
            yield Row(line, [_text(value) for value in values])


def open_sheet(content: bytes, form: Format, origin: Origin) -> SheetGrid:
    """Open the sheet that was asked for, or else the first visible one that has numbers."""
    _check_archive(content, origin)
    calamine = require("python_calamine", "formats")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if form.sheet is None:
            visible = calamine.SheetVisibleEnum.Visible
            names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
            values = _first_table(book, names, origin)
        else:
            values = _values(book, _find_sheet(book.sheet_names, form.sheet, origin))
    except calamine.CalamineError as error:
        raise origin.error(f"the workbook is damaged ({quote(str(error))})") from None
    return SheetGrid(values, Origin(origin.name, "row"), form.first_line)


def _values(book: Any, name: str) -> list[list[object]]:
    sheet = book.get_sheet_by_name(name)
    return list(sheet.to_python(skip_empty_area=False)) if sheet.height else []


def _first_table(book: Any, names: list[str], origin: Origin) -> list[list[object]]:
    filled = [name for name in names if book.get_sheet_by_name(name).height] if len(names) > 1 else names
    if not filled:
        return []
    if len(filled) == 1:
        return _values(book, filled[0])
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
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else Stored(value)
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value).strip()


def _check_archive(content: bytes, origin: Origin) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise origin.error(
                    "this zip archive is no xlsx workbook; unpack it, or save it as xlsx or CSV"
                )
            limits.check_bytes(sum(member.file_size for member in archive.infolist()), origin)
            # Reading each member also proves its stated size.
            for member in archive.infolist():
                with archive.open(member) as file:
                    limits.check_count(_area(file), "cells in a sheet", origin)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise origin.error(f"the workbook is damaged or cut short ({quote(str(error))})") from None


def _area(file: IO[bytes]) -> int:
    """Return the area from A1 to the farthest value: a sheet is loaded as that whole rectangle."""
    rows = columns = 0
    overlap = b""
    while block := file.read(_BLOCK_BYTES):
        if addresses := _CELL_ADDRESS.findall(overlap + block):
            letters, numbers = map(set, zip(*addresses, strict=True))
            columns = max(columns, *(letter_position(text.decode()) for text in letters))
            rows = max(rows, max(map(int, numbers)))
        overlap = block[-256:]
    return rows * columns
