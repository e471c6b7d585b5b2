"""Typed rows, and their text as results.csv."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

Row: TypeAlias = dict[str, Any]
Rows: TypeAlias = Sequence[Row]
#: Each column's type: ``"text"``, ``"integer"`` or ``"real"``.
Columns: TypeAlias = Mapping[str, str]
#: What a manifest records of the arguments that gave the rows.
Parameters: TypeAlias = Mapping[str, Any]

#: A spreadsheet runs a cell that starts with one of these. An apostrophe before it keeps it text.
_GUARDED = ("=", "+", "-", "@", "\t", "\r", " ", "'")


def to_fields(row: Row, columns: Columns) -> list[str]:
    """Six significant digits are more than any trial count supports, and hide differences in rounding."""
    return [_field(row.get(name), kind) for name, kind in columns.items()]


def _field(value: Any, kind: str) -> str:
    if value is None:
        return ""
    if kind == "text":
        return f"'{value}" if value.startswith(_GUARDED) else str(value)
    return str(int(value)) if kind == "integer" else f"{value + 0.0:.6g}"


def from_fields(fields: Sequence[str], columns: Columns) -> Row:
    return {name: _value(field, kind) for field, (name, kind) in zip(fields, columns.items(), strict=True)}


def _value(field: str, kind: str) -> Any:
    if not field:
        return None
    return field.removeprefix("'") if kind == "text" else int(field) if kind == "integer" else float(field)


def to_csv(rows: Iterable[Row], columns: Columns) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *(to_fields(row, columns) for row in rows)])
    return text.getvalue().encode()


def from_csv(content: bytes, columns: Columns) -> list[Row]:
    header, *lines = list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline=""))) or [[]]
    if header != list(columns):
        raise ValueError("its header is not the manifest's list of columns")
    return [from_fields(fields, columns) for fields in lines]


def grouped(rows: Iterable[Row], *names: str) -> dict[tuple[Any, ...], list[Row]]:
    """The rows by their values in the named columns, in order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in names), []).append(row)
    return groups
