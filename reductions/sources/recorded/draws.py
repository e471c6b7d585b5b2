"""A log from items, with their weights or their counts or both."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from reductions.arrays import Ints, Items, read_only
from reductions.checks import check_count
from reductions.errors import BadWeight, located, show_count, show_item, warn
from reductions.sources.batch import Batch
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import as_items, hashables
from reductions.sources.options import SourceOptions, UserLookup, shared_keywords
from reductions.sources.recorded.chains import without_twins
from reductions.sources.recorded.log import DrawLog
from reductions.sources.source import Kind, Move
from reductions.sources.space.naming import columns_of
from reductions.sources.weights import (
    AGAINST_A_LAW,
    Weights,
    as_vector,
    as_weights,
    require_drawable,
    require_positive,
)

#: A log holds every draw, so counts may not stand for more than this many bytes of them.
MAX_COUNTED_BYTES = 2**31


def from_draws(
    items: Any,
    weights: Any = None,
    *,
    counts: Any = None,
    chain: Any = None,
    lookup: Callable[[Any], Any] | None = None,
    proposal: Any = "auto",
    move: Move | None = None,
    lookup_cost: float = 1.0,
    size: int | None = None,
    max_size: int | None = None,
    log: bool = False,
    weight_tolerance: float | None = None,
) -> DrawLog:
    """A source made of recorded draws, in any order.

    A job on a log uses all of it, and reports the interval that it supports.

    Parameters
    ----------
    items
        What each draw gave, or a ``Counter`` of that.
    weights
        The weight of each entry of ``items``, or a mapping from item to weight. Without them the weights
        come from ``lookup``, or else are all 1.
    counts
        How many times each entry was drawn.
    chain
        For Markov chains, a label for each entry that says which chain made it. The chains must be
        independent of each other, and the results are asymptotic. One chain serves ``check_sampler`` only.
    lookup, proposal, move, lookup_cost, size, max_size, log, weight_tolerance
        As for ``from_sampler``.

    Examples
    --------
    >>> len(from_draws(["a", "b", "a"], [3.0, 1.0, 3.0]))
    3
    >>> len(from_draws(Counter(a=20, b=5), {"a": 3.0, "b": 1.0}))
    25
    """
    options = SourceOptions(**shared_keywords(locals()))
    if isinstance(items, Counter):
        if counts is not None:
            raise ValueError("counts cannot be given with a Counter: its values are the counts")
        items, counts = list(items), list(items.values())
        weights = weights.to_dict() if hasattr(weights, "to_dict") else weights
    elif weights is None and counts is None and getattr(items, "name", None) == "count":
        warn("the values of the Series 'count' were taken as items: for counts, pass its index and counts=")
    elif isinstance(items, Mapping):
        raise TypeError(
            "items must be a sequence, an array or a Counter, not a plain mapping: "
            "wrap counts in collections.Counter, and give a table of weights to from_weights"
        )
    listed = as_items(items)
    times = None if counts is None else _as_counts(counts, listed)
    used = np.arange(len(listed)) if times is None else np.flatnonzero(times)
    drawn = listed[used]
    with located(lambda position: _place(position, chain, len(listed))):
        checked = require_positive(_weights_of(listed, used, weights, options.weigh, log))
        with _among(used):
            require_drawable(checked.logs(), drawn, "weights")
            found = DrawLog(drawn, checked, options)
    if isinstance(weights, Mapping):
        found.undrawn = _undrawn(as_items(list(weights)), list(weights.values()), drawn, log)
    elif weights is not None and len(used) < len(listed):
        found.undrawn = _undrawn(listed, weights, drawn, log)
    each = slice(None) if times is None else np.repeat(np.arange(len(used)), times[used])
    found.draws, found.ordered = found.draws[each], times is None
    found.unweighted = weights is None and lookup is None
    found.space = found.space.named(drawn, columns_of(items))
    if chain is not None:
        chains, found.notes = without_twins(_as_chains(chain, len(listed), used)[each], found.draws.keys)
        found.chains, found.kind = read_only(chains), Kind.CHAINS
    return found


@contextmanager
def _among(positions: Ints) -> Iterator[None]:
    """Turn the position of a bad weight among some of the entries into its position among all."""
    try:
        yield
    except BadWeight as error:
        error.position = int(positions[error.position])
        raise


def _place(position: int, chain: Any, length: int) -> str:
    if chain is None or len(labels := hashables(as_items(chain, "chain"))) != length:
        return f"entry {position:,} of items"
    return f"draw {labels[:position].count(labels[position]):,} of chain {show_item(labels[position])}"


def _weights_of(items: Items, used: Ints, weights: Any, lookup: UserLookup | None, log: bool) -> Weights:
    """The weights of ``items[used]``."""
    if weights is None and lookup is not None and len(used):
        codes, fresh = Catalogue().add(items[used])
        with _among(used[fresh]):
            return lookup(items[used[fresh]]).at(codes)
    if weights is None:
        if not len(used):
            raise ValueError("items is empty: a log needs at least one draw")
        return as_weights(np.full(len(used), 0.0 if log else 1.0), log=log)
    if isinstance(weights, Mapping):
        table = dict(zip(hashables(as_items(list(weights))), weights.values(), strict=True))
        try:
            listed = [table[item] for item in hashables(items[used])]
        except KeyError as error:
            item = show_item(error.args[0])
            raise ValueError(f"weights has no entry for the item {item}{AGAINST_A_LAW}") from None
        with _among(used):
            return as_weights(listed, log=log, items=items[used])
    return as_weights(weights, log=log, items=items).at(used)


def _undrawn(named: Items, weights: Any, drawn: Items, log: bool) -> Batch | None:
    """The named items of positive weight that never came. None if the entries for those are no weights."""
    (catalogue := Catalogue()).add(drawn)
    keys, fresh = catalogue.add(named)
    try:
        checked = as_weights(weights, log=log, items=named)
    except (TypeError, ValueError):
        return None
    return checked.batch(named, checked.logs(), keys)[fresh & (checked.logs() > -np.inf)]


def _as_counts(counts: Any, items: Items) -> Ints:
    times = as_vector(counts, "counts")
    if len(times) != len(items):
        raise ValueError(f"the lengths differ: {len(items):,} items but {len(times):,} counts")
    plain = times.dtype.kind in "iuf" and (np.isfinite(times) & (times >= 0) & (times == times.round())).all()
    if plain:
        total = int(times.sum(dtype=np.float64))
    else:
        total = sum(check_count(f"counts[{at}]", count, minimum=0) for at, count in enumerate(times.tolist()))
    if total == 0:
        raise ValueError("counts add up to 0: a log needs at least one draw")
    most = MAX_COUNTED_BYTES // (items[:1].nbytes + 16)
    if total > most:
        raise ValueError(
            f"counts add up to {show_count(total)} draws, and a log of such items holds at most {most:,}: "
            "thin them at random (numpy's binomial), or use from_weights if they are weights"
        )
    return times.astype(np.int64)


def _as_chains(chain: Any, length: int, used: Ints) -> Ints:
    labels = as_items(chain, "chain")
    if len(labels) != length:
        raise ValueError(f"the lengths differ: {length:,} items but {len(labels):,} chain labels")
    return Catalogue().add(labels[used])[0]
