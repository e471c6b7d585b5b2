"""A look through a workbook before calamine loads it, since calamine aborts Python where it cannot."""

import contextlib
import io
import re
import zipfile
from xml.parsers import expat

import attrs

from disttest.files.formats import limits
from disttest.files.formats.content import open_archive, reading
from disttest.files.formats.spelling import letter_position, letters_of
from disttest.files.messages import Origin

_ADDRESS = re.compile(r"\$?([A-Za-z]{1,7})\$?(\d{1,12})")
_STYLE_OF_NEGATIVE = re.compile(
    rb"""\ss=["']\d+["'](?=[^<>]{0,200}>(?:\s*<[\w:/]*f\b[^<]*)*\s*<[\w:]*v>\s*-)"""
)
# What a sheet takes once loaded: its whole rectangle, and each text in calamine and again in Python.
_BYTES_PER_CELL, _COPIES_OF_TEXT = 40, 3
_SMALL_AREA, _SPARSEST = 2**21, 100


def made_safe(content: bytes, origin: Origin) -> bytes:
    """Refuse a workbook that would not fit once loaded, and return one that calamine can read."""
    archive, has_false_dates = open_archive(content, origin), False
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
        has_false_dates |= survey.has_false_dates
    with reading("workbook", origin):
        return _without_false_dates(archive) if has_false_dates else content


def _without_false_dates(archive: zipfile.ZipFile) -> bytes:
    """Take the format off negative numbers: calamine panics at a large one that is formatted as a date."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as copy:
        for name in set(archive.namelist()):
            copy.writestr(name, _STYLE_OF_NEGATIVE.sub(b"", archive.read(name)))
    return content.getvalue()


@attrs.define
class _Survey:
    """Measures one part of a workbook as it streams by. `shared` has the length of each shared string."""

    origin: Origin
    shared: list[int]
    tag: str = ""
    is_shared: bool = False
    is_styled: bool = False
    has_false_dates: bool = False
    row: int = 0
    column: int = 0
    filled: int = 0
    characters: int = 0
    #: The lowest cell with a value, as (row, column), and the rightmost, as (column, row).
    lowest: tuple[int, int] = (0, 0)
    rightmost: tuple[int, int] = (0, 0)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.tag = tag = tag.rpartition(":")[2]
        if tag == "c":
            address = _ADDRESS.match(attributes.get("r", ""))
            self.row = int(address[2]) if address else self.row
            self.column = letter_position(address[1]) if address else self.column + 1
            self.is_shared, self.is_styled = attributes.get("t") == "s", "s" in attributes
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
        elif self.tag == "v" and self.is_styled and text.lstrip().startswith("-"):
            with contextlib.suppress(ValueError):
                self.has_false_dates |= float(text) < -1e9

    def check_area(self) -> None:
        area = self.lowest[0] * self.rightmost[0]
        if area > max(_SMALL_AREA, _SPARSEST * self.filled):
            cells = (f"{letters_of(column)}{row}" for column, row in (self.rightmost, self.lowest[::-1]))
            raise self.origin.error(
                f"there are {area:,} cells in a sheet with {self.filled:,} values, which lie as far out as "
                f"{' and '.join(dict.fromkeys(cells))}; delete any stray cell, or save it as CSV"
            )
        limits.check_count(area, "cells in a sheet", self.origin)
        limits.check_bytes(_BYTES_PER_CELL * area + _COPIES_OF_TEXT * self.characters, self.origin)


def _integer(text: str, default: int) -> int:
    return int(text) if text.strip().isdecimal() and len(text) < 99 else default
