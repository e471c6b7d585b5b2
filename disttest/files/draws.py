"""A log of draws, one row to a draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.doubts import note_total_row
from disttest.files.columns.items import first_occurrences
from disttest.files.columns.records import Records, read_records
from disttest.files.messages import counted, option, quote
from disttest.files.options import Column, FilePath, Format, Request, Where
from reductions.errors import InconsistentWeights
from reductions.sources.recorded import DrawLog, from_draws


def read_draws(
    path: FilePath,
    *,
    item: Column | Sequence[Column] | None = None,
    weight: Column | None = None,
    chain: Column | None = None,
    size: int | None = None,
    max_size: int | None = None,
    log: bool = False,
    where: Where = (),
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | int | None = None,
    sheet: str | int | None = None,
) -> DrawLog:
    """Read a log with one row for each draw. Rows keep their order, and repeats are not merged.

    Parameters
    ----------
    path, item, weight, log, where, encoding, separator, decimal, header, sheet
        As for `read_table`. Two columns of numbers with no header are the item, then the weight.
    chain
        For Markov chains, the column that says which chain made each draw.
    size, max_size
        The number of items that could have been drawn, or an upper bound on it.

    Raises
    ------
    ValueError
        As for `read_table`, and for a weight of zero or two weights for one item.

    Warns
    -----
    DisttestWarning
        For whatever was guessed or skipped, and if the file looks like a table of weights.
    """
    request = Request.of(item, weight, where, log=log, draws=True, chain=chain)
    form = Format(encoding=encoding, separator=separator, decimal=decimal, header=header, sheet=sheet)
    records = read_records(path, request, form)
    items, weights, origin = records.items, records.weights, records.columns.origin
    assert isinstance(items, np.ndarray)  # Draws always have a column of items.
    try:
        draws = from_draws(
            items, weights.values, chain=records.chains, size=size, max_size=max_size, log=weights.log
        )
    except InconsistentWeights as error:
        raise _two_weights(records, items, error.position) from None
    except ValueError as error:
        raise origin.error(str(error)) from None
    note_total_row(records)
    if len(items) > 1 and first_occurrences(items) is None:
        origin.note(
            f"no id repeats in {counted(len(items), 'row')}{_ordering(items, weights.values)}, so this "
            "looks like a table of weights, not a log of draws: if it is one, use read_table "
            "(leave out --draws)"
        )
    return draws


def _two_weights(records: Records, items: NDArray[Any], position: int) -> InconsistentWeights:
    origin, values = records.columns.origin, records.weights.values
    first = items.tolist().index(items[position])
    place = origin.place(int(records.lines[position]), records.columns.label(records.roles.weight))
    noun = "log weight" if records.weights.log else "weight"
    return InconsistentWeights(
        f"{place}: {quote(items[position])} has the {noun} {values[position]}, but {values[first]} on "
        f"{origin.unit} {records.lines[first]}; an item has one weight, so check {option('item')}, "
        "or use read_table (leave out --draws) if these are amounts to add up",
        position,
    )


def _ordering(items: NDArray[Any], weights: NDArray[np.float64]) -> str:
    steps = np.diff(weights)
    if len(items) > 3 and steps.any() and ((steps >= 0).all() or (steps <= 0).all()):
        return ", which are sorted by weight"
    if len(items) > 3 and (items[:-1] < items[1:]).all():
        return ", which are sorted by id"
    return ""
