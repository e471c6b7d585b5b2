"""A sheet of an xlsx workbook as a grid."""

import inspect
import io
from collections.abc import Iterator, Sequence
from typing import Any

import attrs

from disttest.files.formats.content import reading
from disttest.files.formats.grid import HEAD_ROWS, Cells, Layout, Row, gather, take_head
from disttest.files.formats.spelling import fold, is_number, spell
from disttest.files.formats.workbook.survey import made_safe
from disttest.files.messages import Origin, listing, option, quote
from disttest.files.options import Format
from disttest.system.extras import require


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
    content = made_safe(content, origin)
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


def _sheet(book: Any, name: str) -> Any:
    """The versions of calamine that can skip merged ranges warn unless they are told whether to."""
    takes = inspect.signature(book.get_sheet_by_name).parameters
    return book.get_sheet_by_name(name, **dict.fromkeys({"load_merged_cells"} & takes.keys(), False))


def _values(book: Any, name: str) -> list[list[object]]:
    sheet = _sheet(book, name)
    return list(sheet.to_python(skip_empty_area=False)) if sheet.height else []


def _first_table(book: Any, names: list[str], origin: Origin) -> list[list[object]]:
    filled = [name for name in names if _sheet(book, name).height] if len(names) > 1 else names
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
