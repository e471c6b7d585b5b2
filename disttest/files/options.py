"""What a caller says about how a file is written, checked once."""

import codecs
import os
from numbers import Integral
from typing import IO, TypeAlias

import attrs

from disttest.files.messages import option, quote

FilePath: TypeAlias = str | os.PathLike[str] | IO[bytes]

SPACES = " "
"""The separator that stands for any run of spaces and tabs."""

UNSPLIT = "\n"
"""The separator of a file with one column: no line contains it."""

_SEPARATOR_NAMES = {
    "tab": "\t",
    "\\t": "\t",
    "space": SPACES,
    "comma": ",",
    "semicolon": ";",
    "none": UNSPLIT,
}


def _invalid(name: str, expected: str, value: object) -> ValueError:
    return ValueError(f"{option(name)} must be {expected}, not {quote(value)}")


def _encoding(value: str | None) -> str | None:
    if value is None:
        return None
    try:
        "a".encode(value)
    except (LookupError, TypeError, ValueError):
        raise _invalid("encoding", "a text encoding such as 'utf-8' or 'cp1252'", value) from None
    return codecs.lookup(value).name


def _separator(value: str | None) -> str | None:
    if value is None:
        return None
    if isinstance(value, str) and value.lower() in _SEPARATOR_NAMES:
        return _SEPARATOR_NAMES[value.lower()]
    if not isinstance(value, str) or len(value) != 1 or value in '"\r\n':
        raise _invalid("separator", "one character, 'tab', 'space', 'comma', 'semicolon' or 'none'", value)
    return value


def _decimal(value: str | None) -> str | None:
    if value not in (None, ".", ","):
        raise _invalid("decimal", "'.' or ','", value)
    return value


def _header(value: bool | int | None) -> bool | int | None:
    if value is None or isinstance(value, bool):
        return value
    if not isinstance(value, Integral) or int(value) < 1:
        raise _invalid("header", "a line number from 1, True or False", value)
    return int(value)


def _sheet(value: str | int | None) -> str | None:
    if isinstance(value, bool) or not isinstance(value, str | Integral | None):
        raise _invalid("sheet", "a name or a position from 1", value)
    return None if value is None else str(value)


@attrs.frozen(kw_only=True)
class Format:
    """What the caller says about a file. None leaves the matter to detection."""

    encoding: str | None = attrs.field(default=None, converter=_encoding)
    separator: str | None = attrs.field(default=None, converter=_separator)
    decimal: str | None = attrs.field(default=None, converter=_decimal)
    header: bool | int | None = attrs.field(default=None, converter=_header)
    sheet: str | None = attrs.field(default=None, converter=_sheet)

    @property
    def first_line(self) -> int:
        """The first line that can belong to the table."""
        return int(self.header or 1)
