"""A reader's arguments, checked once.

`Format` says how the file is written. `Request` says what to take from it, and what the weights are.
"""

import codecs
import os
import unicodedata
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import IO, Any, TypeAlias

import attrs
import numpy as np
from attrs.converters import optional
from numpy.typing import NDArray

from disttest.files.messages import option, quote
from reductions.checks import check_real

FilePath: TypeAlias = str | os.PathLike[str] | IO[bytes]

Column: TypeAlias = str | int

Where: TypeAlias = str | Sequence[str] | Mapping[str, object] | Mapping[int, object]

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


def _encoding(value: str) -> str:
    try:
        "a".encode(value)
    except (LookupError, TypeError, ValueError):
        raise _invalid("encoding", "a text encoding such as 'utf-8' or 'cp1252'", value) from None
    return codecs.lookup(value).name


def _separator(value: str) -> str:
    if isinstance(value, str) and value.lower() in _SEPARATOR_NAMES:
        return _SEPARATOR_NAMES[value.lower()]
    if not isinstance(value, str) or len(value) != 1 or value in '"\r\n':
        raise _invalid("separator", "one character, 'tab', 'space', 'comma', 'semicolon' or 'none'", value)
    return value


def _decimal(value: str) -> str:
    if value not in (".", ","):
        raise _invalid("decimal", "'.' or ','", value)
    return value


def _header(value: bool | int) -> bool | int:
    if isinstance(value, bool):
        return value
    if not isinstance(value, Integral) or int(value) < 1:
        raise _invalid("header", "a line number from 1, True or False", value)
    return int(value)


def _sheet(value: str | int) -> str:
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise _invalid("sheet", "a name or a position from 1", value)
    return str(value)


@attrs.frozen(kw_only=True)
class Format:
    """What the caller says about a file. None leaves the matter to detection."""

    encoding: str | None = attrs.field(default=None, converter=optional(_encoding))
    separator: str | None = attrs.field(default=None, converter=optional(_separator))
    decimal: str | None = attrs.field(default=None, converter=optional(_decimal))
    header: bool | int | None = attrs.field(default=None, converter=optional(_header))
    sheet: str | None = attrs.field(default=None, converter=optional(_sheet))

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
    if isinstance(columns, str | bytes) or not isinstance(columns, Sequence | None):
        return [column_name(columns, argument)]
    return [column_name(column, argument) for column in columns or ()]


@attrs.frozen
class Condition:
    """A column must have one of these values or, if `negated`, none of them."""

    column: str
    values: tuple[str, ...]
    negated: bool = False

    def matches(self, cells: list[str]) -> NDArray[np.bool_]:
        """Mark the cells that have one of the values, however their accents are stored."""
        forms = {unicodedata.normalize(form, value) for value in self.values for form in ("NFC", "NFD")}
        found = map(forms.union(self.values).__contains__, map(str.strip, cells))
        return np.fromiter(found, dtype=np.bool_, count=len(cells))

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


@attrs.frozen(kw_only=True)
class Request:
    """The arguments of a reader.

    `draws` and `edges` say what each row is, if not an item, and `looked_up` that a function gives weights.
    """

    items: list[str]
    conditions: list[Condition]
    weight: str | None
    chain: str | None
    multiplicity: str | None
    log: bool = False
    beta: float | None = None
    unweighted: bool = False
    integer_ids: bool = False
    draws: bool = False
    edges: bool = False
    looked_up: bool = False

    @classmethod
    def of(cls, arguments: Mapping[str, Any], **fields: Any) -> "Request":
        """Check those of a reader's ``locals()`` that make a request. `fields` says what each row is."""
        for name in ("weight", "chain", "multiplicity"):
            fields[name] = None if arguments.get(name) is None else column_name(arguments[name], name)
        for name in arguments.keys() & {"log", "beta", "unweighted", "integer_ids"}:
            fields[name] = arguments[name]
        fields["looked_up"] = arguments.get("lookup") is not None
        items = column_names(arguments["item"], "item")
        return cls(items=items, conditions=parse_where(arguments["where"]), **fields)

    def __attrs_post_init__(self) -> None:
        for name in ("log", "unweighted", "integer_ids"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise TypeError(f"{name} must be True or False, not {quote(value)}")
        if self.beta is not None:
            check_real("beta", self.beta)
            if self.log:
                raise ValueError(
                    f"give {option('log')} for logarithms or {option('beta')} for energies, not both"
                )
        if self.unweighted and (self.weight is not None or (self.gives_logs and not self.looked_up)):
            raise ValueError(f"with {option('unweighted')} there are no weights to name or to scale")

    @property
    def gives_logs(self) -> bool:
        """Whether the weights come out as logarithms."""
        return bool(self.log) or self.beta is not None

    def names(self) -> list[str]:
        """Return every column that is mentioned."""
        named = [name for name in (self.weight, self.chain, self.multiplicity) if name is not None]
        return [*self.items, *named, *(condition.column for condition in self.conditions)]

    @property
    def whole_rows(self) -> bool:
        """Whether each row is one item, and nothing else."""
        return self.unweighted and not self.names()
