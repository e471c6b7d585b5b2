"""Taking out the rows that are not data: footnotes, rows that `where` excludes, rows with no weight."""

import re
from itertools import compress
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.names import Columns
from disttest.files.formats.grid import Cells, Row, is_data
from disttest.files.formats.spelling import is_number, plain_spelling
from disttest.files.messages import counted, listing, option, quote
from disttest.files.options import Condition

Filters: TypeAlias = list[tuple[int, Condition]]

_MAX_FOOTNOTES = 50
FOOTNOTE = re.compile(
    r"(?:sources?|notes?|quelle|citation|release date|copyright) ?:(?:\s|$)|©", re.IGNORECASE
)


def data_rows(cells: Cells, columns: Columns, filters: Filters, weight: int | None) -> Cells:
    """Keep the rows of a whole file that are data and meet every condition."""
    _note_marked(cells, columns)
    cells = cells if columns.typed else _drop_footnotes(cells, columns, weight)
    refuse_overlong(cells, columns)
    _check_filters(cells, columns, filters)
    cells = apply_filters(cells, filters)
    if not len(cells.lines):
        raise columns.origin.error(f"no row meets all of {option('where')}")
    return cells


def _drop_footnotes(cells: Cells, columns: Columns, weight: int | None) -> Cells:
    """Drop the last rows, if none is data and they follow a blank row or a label such as 'Source:'."""
    count = len(cells.lines)
    overlong = {row.line for row in cells.overlong[-_MAX_FOOTNOTES:]}
    start = count
    for index in range(count - 1, max(count - 1 - _MAX_FOOTNOTES, 0), -1):
        texts = [values[index] for values in cells.columns.values()]
        labelled = FOOTNOTE.match(texts[0])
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
    above = [row for row in cells.overlong if row.line < first.line]
    return attrs.evolve(cells.select(cells.lines < first.line), overlong=above)


def _note_marked(cells: Cells, columns: Columns) -> None:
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


def find_filters(columns: Columns, conditions: list[Condition]) -> Filters:
    """Pair each condition with its column."""
    return [(columns.find(condition.column, option("where")), condition) for condition in conditions]


def apply_filters(cells: Cells, filters: Filters) -> Cells:
    """Keep the rows that meet every condition."""
    kept = [condition.matches(cells.text(column)) != condition.negated for column, condition in filters]
    return cells.select(np.all(kept, axis=0)) if filters else cells


def _check_filters(cells: Cells, columns: Columns, filters: Filters) -> None:
    """Report a condition whose value occurs nowhere, or also in another spelling: most often a slip."""
    for column, condition in filters:
        values = list(dict.fromkeys(cells.text(column)))
        matches, wanted = condition.matches(values), set(map(plain_spelling, condition.values))
        if matches.any():
            others = compress(values[:10_000], ~matches)
            if near := [value for value in others if plain_spelling(value) in wanted]:
                text = f"{option('where')} looks for {condition}, which {quote(near[0])} does not match"
                columns.origin.note(text, column=columns.label(column))
            continue
        found = listing([quote(value) for value in values[:10_000]])
        problem = f"{option('where')} looks for {condition}, which no row has; the values include {found}"
        if not condition.negated:
            raise columns.origin.error(problem, column=columns.label(column))
        columns.origin.note(problem, column=columns.label(column))


def drop_padding(cells: Cells, columns: Columns, items: list[int], counts: int | None) -> Cells:
    """Drop the blanks below items that end before the table does. Blanks among them may be an item."""
    filled = np.any([cells.filled(column) for column in (*items, counts) if column is not None], axis=0)
    is_ragged = filled[0] and not filled[filled.argmin() :].any()
    return drop_empty(cells, columns, items[0], filled, "item") if is_ragged else cells


def drop_empty(cells: Cells, columns: Columns, column: int, filled: NDArray[np.bool_], noun: str) -> Cells:
    """Drop the rows that are not filled, and count them in a warning."""
    if filled.all():
        return cells
    text = f"skipped {counted(int((~filled).sum()), 'row')} with an empty {noun}, from this one on"
    columns.origin.note(text, int(cells.lines[filled.argmin()]), columns.label(column))
    return cells.select(filled)
