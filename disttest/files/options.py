"""What a caller says about a file, checked once: how it is written, and which columns and rows to take."""

import codecs
import os
import unicodedata
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.messages import option, quote

FilePath: TypeAlias = str | os.PathLike[str]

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
Column: TypeAlias = str | int

Where: TypeAlias = str | Sequence[str] | Mapping[str, object] | Mapping[int, object]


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


def column_name(column: object, argument: str) -> str:
    """Check one column given by a caller, and return it as text."""
    if isinstance(column, bool) or not isinstance(column, str | Integral):
        raise TypeError(f"{argument} takes a column's name or its position from 1, not {quote(column)}")
    return str(column).strip()


def column_names(columns: Column | Sequence[Column] | None, argument: str) -> list[str]:
    """Check the columns given by a caller: none, one or several."""
    if columns is None:
        return []
    if isinstance(columns, str | bytes) or not isinstance(columns, Sequence):
        return [column_name(columns, argument)]
    return [column_name(column, argument) for column in columns]


@attrs.frozen
class Condition:
    """A column must have one of these values or, if `negated`, none of them."""

    column: str
    values: tuple[str, ...]
    negated: bool = False

    def matches(self, cells: list[str]) -> NDArray[np.bool_]:
        """Mark the cells that have one of the values, however their accents are stored."""
        forms = {unicodedata.normalize(form, value) for value in self.values for form in ("NFC", "NFD")}
        return np.fromiter(
            map(forms.union(self.values).__contains__, cells), dtype=np.bool_, count=len(cells)
        )

    def __str__(self) -> str:
        return " or ".join(map(quote, self.values))


def parse_where(where: Where | None) -> list[Condition]:
    """Return the conditions that a row must all meet. Several `=` on one column are alternatives."""
    if isinstance(where, Mapping):
        return [Condition(column_name(column, "where"), _texts(value)) for column, value in where.items()]
    if not isinstance(where, Sequence | None):
        raise TypeError(f"where takes a mapping, 'COL=VALUE' or a sequence of those, not {quote(where)}")
    conditions = [_parse(text) for text in ([where] if isinstance(where, str) else where or ())]
    allowed: dict[str, tuple[str, ...]] = {}
    for condition in conditions:
        if not condition.negated:
            allowed[condition.column] = allowed.get(condition.column, ()) + condition.values
    exclusions = [condition for condition in conditions if condition.negated]
    return [Condition(column, values) for column, values in allowed.items()] + exclusions


def _texts(value: object) -> tuple[str, ...]:
    values = value if isinstance(value, list | tuple | set | frozenset) else [value]
    return tuple(str(one).strip() for one in values)


def _parse(text: object) -> Condition:
    column, equals, value = text.partition("=") if isinstance(text, str) else ("", "", "")
    name = column.removesuffix("!").strip()
    if not equals or not name:
        raise ValueError(f"{option('where')} takes COL=VALUE or COL!=VALUE, not {quote(text)}")
    return Condition(name, (value.strip(),), negated=column.endswith("!"))


@attrs.frozen
class Request:
    """The columns and rows that a caller asks for. `draws` says that each row is one draw."""

    items: list[str]
    weight: str | None
    chain: str | None
    conditions: list[Condition]
    log: bool
    draws: bool

    @classmethod
    def of(
        cls,
        item: Column | Sequence[Column] | None,
        weight: Column | None,
        where: Where,
        *,
        log: bool,
        draws: bool,
        chain: Column | None = None,
    ) -> "Request":
        """Check a reader's arguments."""
        if not isinstance(log, bool | np.bool_):
            raise TypeError(f"log must be True or False, not {quote(log)}")
        return cls(
            column_names(item, "item"),
            None if weight is None else column_name(weight, "weight"),
            None if chain is None else column_name(chain, "chain"),
            parse_where(where),
            bool(log),
            draws,
        )

    def names(self) -> list[str]:
        """Return every column that is mentioned."""
        named = [name for name in (self.weight, self.chain) if name is not None]
        return [*self.items, *named, *(condition.column for condition in self.conditions)]
