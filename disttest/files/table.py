"""A table of weights, one row to an item."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.doubts import note_total_row
from disttest.files.columns.items import first_occurrences
from disttest.files.columns.packed import PackedIds, PackedTable
from disttest.files.columns.records import Records, read_records
from disttest.files.columns.weights import Weights
from disttest.files.messages import counted, quote
from disttest.files.options import Column, FilePath, Format, Request, Where
from reductions.sources.table import TableSource

_MIN_REPEATS_IN_LOG = 3


def read_table(
    path: FilePath,
    *,
    item: Column | Sequence[Column] | None = None,
    weight: Column | None = None,
    log: bool = False,
    where: Where = (),
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | int | None = None,
    sheet: str | int | None = None,
) -> TableSource:
    """Read a table of items and their weights.

    Parameters
    ----------
    path
        Delimited text, xlsx or Parquet, gzipped or not. It is read once, so it may be a pipe.
    item
        The column of ids, or several, which give tuples. A column is a name in the header, else a
        position from 1, else a spreadsheet's letter. By default, the columns that hold text.
    weight
        The column of weights. By default, the only column of numbers that are not ids.
    log
        Whether the column holds natural logarithms.
    where
        The rows to keep: ``"COL=VALUE"``, ``"COL!=VALUE"``, a sequence of those, or a mapping.
    encoding, separator, decimal
        How the text is written. Detected by default.
    header
        The line of the header, True for the first row, or False for none. Detected by default.
    sheet
        A workbook's sheet, by name or position from 1.

    Returns
    -------
    TableSource
        Ids are text, as written. The weights of a repeated id add up.

    Raises
    ------
    ValueError
        If the file is malformed or ambiguous. The message names the place, and the option that settles it.

    Warns
    -----
    DisttestWarning
        For whatever was guessed, skipped or merged.
    """
    request = Request.of(item, weight, where, log=log, draws=False)
    form = Format(encoding=encoding, separator=separator, decimal=decimal, header=header, sheet=sheet)
    records = read_records(path, request, form)
    items, weights = records.items, records.weights
    if weights.values.max() == (-np.inf if weights.log else 0):
        raise records.columns.origin.error(
            "every weight is zero", column=records.columns.label(records.roles.weight)
        )
    note_total_row(records)
    if isinstance(items, PackedIds):
        return PackedTable(weights.values, items, log=weights.log)
    if items is not None and (first := first_occurrences(items)) is not None:
        is_first = first == np.arange(len(first))
        _note_repeats(records, first, is_first, items[is_first.argmin()])
        items, weights = items[is_first], _add_up(weights, (np.cumsum(is_first) - 1)[first])
    return TableSource(weights.values, items, log=weights.log)


def _note_repeats(
    records: Records, first: NDArray[np.int64], is_first: NDArray[np.bool_], example: object
) -> None:
    origin, values = records.columns.origin, records.weights.values
    repeats, index = int((~is_first).sum()), int(is_first.argmin())
    text = (
        f"{quote(example)} is also on {origin.unit} {records.lines[first[index]]}; the weights of "
        f"repeated ids were added up ({counted(len(first), 'row')}, {counted(len(first) - repeats, 'item')})"
    )
    if repeats >= _MIN_REPEATS_IN_LOG and (values == values[first]).all():
        text += (
            ". Each id always has the same weight, so this looks like a log of draws, not a table: "
            "if it is one, use read_draws (--draws)"
        )
    origin.note(text, int(records.lines[index]), records.columns.labels(records.roles.items))


def _add_up(weights: Weights, groups: NDArray[np.int64]) -> Weights:
    if not weights.log:
        sums = np.bincount(groups, weights.values).astype(np.float64)
        if np.isfinite(sums).all():
            return Weights(sums, log=False)
    logs = np.full(groups.max() + 1, -np.inf)
    np.logaddexp.at(logs, groups, weights.logs())
    return Weights(logs, log=True)
