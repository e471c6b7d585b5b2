"""A table of weights, one row to an item."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.bulk.packed import PackedIds, PackedTable
from disttest.files.columns.items import first_occurrences
from disttest.files.columns.records import Records, read_records
from disttest.files.columns.warnings import warn_about_table
from disttest.files.columns.weights import WeightColumn
from disttest.files.formats import open_file
from disttest.files.messages import counted
from disttest.files.options import Column, FilePath, Format, Request, Where
from reductions.sources.table import TableSource

_MIN_REPEATS_IN_LOG = 3


def read_table(
    path: FilePath,
    *,
    item: Column | Sequence[Column] | None = None,
    weight: Column | None = None,
    log: bool = False,
    beta: float | None = None,
    unweighted: bool = False,
    integer_ids: bool = False,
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
        Delimited text, JSON, JSON Lines, npy, npz, xlsx or Parquet, gzipped or not. It is read once, so it
        may be a pipe, or a file opened with ``"rb"``.
    item
        The column of ids, or several, which give tuples. A column is a name in the header, else a
        position from 1, else a spreadsheet's letter. By default, the columns that hold text.
    weight
        The column of weights. By default, the only column of numbers that are not ids.
    log
        Whether the column holds natural logarithms.
    beta
        The column holds energies E, and ln w = −βE.
    unweighted
        There is no column of weights: each row is an item of weight 1.
    integer_ids
        Read ``7`` as an integer, and ``1 -1 1`` or several such columns as a row, as a sampler has them.
    where
        The rows to keep: ``"COL=VALUE"``, ``"COL!=VALUE"``, a sequence of those, or a mapping.
    encoding, separator, decimal
        How the text is written. Detected by default.
    header
        The line of the header, True for the first row, or False for none. Detected by default.
    sheet
        A workbook's sheet, by name or position from 1, or the key that a JSON document has the table under.

    Returns
    -------
    TableSource
        Ids are text, as written, or else rows of an array. The weights of a repeated id add up.

    Raises
    ------
    ValueError
        If the file is malformed or ambiguous. The message names the place, and the option that settles it.

    Warns
    -----
    DisttestWarning
        For whatever was guessed, skipped or merged.
    """
    request = Request.of(locals())
    form = Format(encoding=encoding, separator=separator, decimal=decimal, header=header, sheet=sheet)
    records = read_records(*open_file(path, form, request), request, form)
    items, weights = records.items, records.weights
    if weights.values.max() == (-np.inf if weights.log else 0):
        raise records.columns.origin.error("every weight is zero", column=records.weight_label)
    warn_about_table(records, request)
    if isinstance(items, PackedIds):
        return PackedTable(np.asarray(weights.values, np.float64), items, log=weights.log)
    if items is not None and (first := first_occurrences(items)) is not None:
        is_first = first == np.arange(len(first))
        _note_repeats(records, first, is_first)
        items, weights = items[is_first], _add_up(weights, (np.cumsum(is_first) - 1)[first])
    return TableSource(weights.values, items, log=weights.log, columns=records.item_names(request))


def _note_repeats(records: Records, first: NDArray[np.int64], is_first: NDArray[np.bool_]) -> None:
    origin, values = records.columns.origin, records.weights.values
    repeats, index = int((~is_first).sum()), int(is_first.argmin())
    text = (
        f"{records.quoted(index)} is also on {origin.unit} {records.lines[first[index]]}; the weights of "
        f"repeated ids were added up ({counted(len(first), 'row')}, {counted(len(first) - repeats, 'item')})"
    )
    if repeats >= _MIN_REPEATS_IN_LOG and (values == values[first]).all():
        text += (
            ". Each id always has the same weight, so this looks like a log of draws, not a table: "
            "if it is one, use read_draws (--draws)"
        )
    origin.note(text, int(records.lines[index]), records.columns.labels(records.roles.items))


def _add_up(weights: WeightColumn, groups: NDArray[np.int64]) -> WeightColumn:
    """Return the sums in the dtype of the weights, whose rounding they keep."""
    if not weights.log:
        with np.errstate(over="ignore"):
            sums = np.bincount(groups, weights.values).astype(weights.values.dtype)
        if np.isfinite(sums).all():
            return WeightColumn(sums, log=False)
    logs = np.full(groups.max() + 1, -np.inf)
    np.logaddexp.at(logs, groups, weights.logs())
    return WeightColumn(logs.astype(weights.values.dtype), log=True)
