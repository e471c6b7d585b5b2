"""Taking out the rows that are not data: footnotes, rows that `where` excludes, rows with no weight."""

import re
from collections.abc import Sequence

import numpy as np

from disttest.files.columns.names import Columns
from disttest.files.formats.grid import Cells, Row, is_data
from disttest.files.formats.spelling import is_number
from disttest.files.messages import counted, listing, option, quote
from disttest.files.options import Condition

_MAX_FOOTNOTES = 50
_FOOTNOTE = re.compile(
    r"(?:sources?|notes?|quelle|citation|release date|copyright) ?:(?:\s|$)|©", re.IGNORECASE
)


def is_footnote(text: str) -> bool:
    """Say whether a cell starts with a label such as 'Source:'."""
    return bool(_FOOTNOTE.match(text))


def drop_footnotes(cells: Cells, columns: Columns, weight: int | None) -> Cells:
    """Drop the last rows, if none is data and they follow a blank row or a label such as 'Source:'."""
    count = len(cells.lines)
    overlong = {row.line for row in cells.overlong[-_MAX_FOOTNOTES:]}
    start = count
    for index in range(count - 1, max(count - 1 - _MAX_FOOTNOTES, 0), -1):
        texts = [values[index] for values in cells.columns.values()]
        labelled = is_footnote(texts[0])
        complete = all(texts) if weight is None else is_number(cells.columns[weight][index])
        if complete and not labelled and cells.lines[index] not in overlong:
            break
        if labelled or cells.lines[index] > cells.lines[index - 1] + 1:
            start = index
    if start == count:
        return cells
    first = Row(int(cells.lines[start]), [values[start] for values in cells.columns.values()])
    columns.origin.note(
        f"skipped {counted(count - start, 'row')} of footnotes, from {first.quoted()}", first.line
    )
    return Cells(
        cells.lines[:start],
        {column: values[:start] for column, values in cells.columns.items()},
        [row for row in cells.overlong if row.line < first.line],
    )


def note_marked(cells: Cells, columns: Columns) -> None:
    """Say what became of the rows that could be either comments or data."""
    for kept, fate in ((True, "read as data"), (False, "skipped")):
        if rows := [row for row in cells.marked if is_data(row, columns.layout) == kept]:
            columns.origin.note(
                f"{rows[0].quoted()} starts like a comment, but fits the table; "
                f"{counted(len(rows), 'such row')} {fate}",
                rows[0].line,
            )


def refuse_overlong(cells: Cells, columns: Columns) -> None:
    """Refuse a row with too many cells: its values may have slid into the wrong columns."""
    if cells.overlong:
        row = cells.overlong[0]
        raise columns.origin.error(
            f"{row.quoted()} has {len(row.cells)} cells, but the table has "
            f"{counted(columns.layout.width, 'column')}; put quotes around text and numbers that contain "
            f"the separator, or give {option('separator')} or {option('header')}",
            row.line,
        )


def apply_filters(cells: Cells, filters: Sequence[tuple[int, Condition]]) -> Cells:
    """Keep the rows that meet every condition."""
    if not filters:
        return cells
    kept = [condition.matches(cells.columns[column]) != condition.negated for column, condition in filters]
    return cells.select(np.all(kept, axis=0))


def check_filters(cells: Cells, columns: Columns, filters: Sequence[tuple[int, Condition]]) -> None:
    """Report a condition whose value occurs nowhere, which is most often a slip."""
    for column, condition in filters:
        values = cells.columns[column]
        if condition.matches(values).any():
            continue
        found = listing([quote(value) for value in dict.fromkeys(values[:10_000])])
        problem = f"{option('where')} looks for {condition}, which no row has; the values include {found}"
        if not condition.negated:
            raise columns.origin.error(problem, column=columns.label(column))
        columns.origin.note(problem, column=columns.label(column))


def drop_unweighted(cells: Cells, columns: Columns, weight: int) -> Cells:
    """Drop the rows whose weight is empty, and count them in a warning."""
    values = cells.columns[weight]
    if all(values):
        return cells
    filled = np.fromiter(map(bool, values), dtype=np.bool_, count=len(values))
    columns.origin.note(
        f"skipped {counted(int((~filled).sum()), 'row')} with an empty weight, from this one on",
        int(cells.lines[filled.argmin()]),
        columns.label(weight),
    )
    return cells.select(filled)
