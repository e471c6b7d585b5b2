"""A log of draws, one row to a draw."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.items import are_integers, as_integers, first_occurrences
from disttest.files.columns.records import Records, read_records
from disttest.files.columns.warnings import warn_about_draws
from disttest.files.columns.weights import from_energies
from disttest.files.formats import open_file
from disttest.files.messages import option
from disttest.files.options import Column, FilePath, Format, Request, Where
from reductions.errors import InconsistentWeights
from reductions.sources.journal import read_journal
from reductions.sources.options import shared_keywords
from reductions.sources.recorded import DrawLog, from_draws
from reductions.sources.source import Move
from reductions.sources.weights import as_weights

Lookup = Callable[[Any], Any]


def read_draws(
    path: FilePath,
    *,
    item: Column | Sequence[Column] | None = None,
    weight: Column | None = None,
    multiplicity: Column | None = None,
    chain: Column | None = None,
    size: int | None = None,
    max_size: int | None = None,
    log: bool = False,
    beta: float | None = None,
    unweighted: bool = False,
    integer_ids: bool = False,
    weight_tolerance: float | None = None,
    lookup: Lookup | None = None,
    proposal: Any = "auto",
    move: Move | None = None,
    lookup_cost: float = 1.0,
    where: Where = (),
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | int | None = None,
    sheet: str | int | None = None,
) -> DrawLog:
    """Read a log with one row for each draw. Rows keep their order, and repeats are not merged.

    A file that `record` wrote needs no options, and gives the items as they were drawn.

    Parameters
    ----------
    path, item, weight, log, beta, unweighted, integer_ids, where, encoding, separator, decimal, header, sheet
        As for `read_table`. Two columns of numbers with no header are the item, then the weight.
    multiplicity
        The column that says how many times each row was drawn.
    chain
        For Markov chains, the column that says which chain made each draw.
    size, max_size, weight_tolerance, proposal, move, lookup_cost
        As for `from_draws`.
    lookup
        ``lookup(items) -> weights``, to which `log` and `beta` apply too. It supplies the weights if the file
        has none. It implies `integer_ids` if all the ids are such.

    Raises
    ------
    ValueError
        As for `read_table`, and for a weight of zero or two weights for one item.

    Warns
    -----
    DisttestWarning
        For whatever was guessed or skipped, and if the file looks like a table of weights.
    """
    request = Request.of(locals(), draws=True)
    form = Format(encoding=encoding, separator=separator, decimal=decimal, header=header, sheet=sheet)
    access = shared_keywords(locals())
    opened, origin = open_file(path, form, request)
    if isinstance(opened, bytes):
        if request.conditions or request.chain or request.multiplicity or request.unweighted:
            origin.note(
                "a log that record wrote is read as it is; the options for columns and rows do not apply"
            )
        with origin.naming():
            access |= {"lookup": scaled_lookup(lookup, request, True), "log": True}
            return read_journal(io.BytesIO(opened), **access)
    records = read_records(opened, origin, request, form)
    items, weights = records.items, records.weights
    assert isinstance(items, np.ndarray)  # Draws always have a column of items.
    items = as_integers(items) if lookup is not None and are_integers(items) else items
    values, in_logs = (None, request.gives_logs) if records.roles.weight is None else weights
    access |= {"lookup": scaled_lookup(lookup, request, in_logs), "log": in_logs}
    try:
        with origin.naming():
            draws = from_draws(items, values, counts=records.counts, chain=records.chains, **access)
    except InconsistentWeights as error:
        raise _two_weights(records, items, error) from None
    draws.space = draws.space.named(draws.draws.items, records.item_names(request))
    warn_about_draws(records, items, request)
    return draws


def scaled_lookup(lookup: Lookup | None, request: Request, in_logs: bool) -> Lookup | None:
    """Return a lookup whose results are on the scale of the weights as they were read."""
    if lookup is None or not callable(lookup) or (request.beta is None and request.log == in_logs):
        return lookup
    return partial(_log_weights, lookup, request.beta)


def _log_weights(lookup: Lookup, beta: float | None, items: Any) -> Any:
    if beta is not None:
        return from_energies(lookup(items), beta)
    return as_weights(lookup(items), log=False, items=items, name="weights from lookup").logs()


def _two_weights(records: Records, items: NDArray[Any], error: InconsistentWeights) -> InconsistentWeights:
    origin, values, at = records.columns.origin, records.weights.values, error.position
    occurrences = first_occurrences(items)
    first = at if occurrences is None else occurrences[at]
    remedy = f"check {option('item')}, or use read_table (leave out --draws) if these are amounts to add up"
    if error.tolerance is not None:
        allowance = f"weight_tolerance={error.tolerance:g} (--weight-tolerance {error.tolerance:g})"
        remedy += f"; if the difference is only rounding, {allowance} allows it"
    return InconsistentWeights(
        f"{origin.place(int(records.lines[at]), records.weight_label)}: {records.quoted(at)} has the "
        f"{'log ' * records.weights.log}weight {values[at]}, but {values[first]} on {origin.unit} "
        f"{records.lines[first]}; an item has one weight, so {remedy}",
        at,
        error.tolerance,
    )
