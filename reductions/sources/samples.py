"""Plain samples: draws with no weights, from whatever law they follow."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from reductions.checks import takes
from reductions.errors import warn
from reductions.sources.batch import Batch
from reductions.sources.blackbox.ledger import check_distinct
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import as_items, hashables
from reductions.sources.items.foreign import is_sequence
from reductions.sources.lookup import require_sampler
from reductions.sources.recorded import DrawLog, from_draws
from reductions.sources.sampler import from_sampler
from reductions.sources.source import Kind, Source, check_sizes, check_source
from reductions.sources.space import Space
from reductions.sources.space.naming import columns_of

#: So many entries of a log are catalogued at once, which bounds the memory that it takes.
_AT_ONCE = 2**20


def from_samples(
    samples: Any, *, counts: Any = None, size: int | None = None, max_size: int | None = None
) -> Source:
    """A source of draws with no weights, which jobs judge by how often each item comes.

    Parameters
    ----------
    samples
        The draws in the order that they came, or a ``Counter`` of them. It may also be a function
        ``draw(count, rng) -> items``, of which a job asks what it needs, or a source, whose weights are
        then disregarded.
    counts
        How many times each entry of ``samples`` was drawn.
    size, max_size
        The number of items that may come, or an upper bound on it.

    Examples
    --------
    >>> from_samples([3, 1, 6, 6, 2], size=6)
    <Source: plain samples, 6 items>
    >>> from_samples(lambda count, rng: rng.poisson(4, count))
    <Source: plain samples, unknown size>
    """
    if counts is not None and not is_sequence(samples):
        raise ValueError("counts goes with a sequence of items, and says how many times each was drawn")
    samples, counts = _by_label(samples, counts)
    if isinstance(samples, Source):
        check_source("samples", samples)
        require_sampler(samples, "from_samples")
        source: Source = samples.as_samples()
        if size is not None or max_size is not None:
            source = _resized(source, *check_sizes(size, max_size))
    elif isinstance(samples, Mapping):
        source = from_draws(Counter(samples), size=size, max_size=max_size).as_samples()
    elif is_sequence(samples) and counts is None and getattr(samples, "name", None) != "count":
        source = _SampleLog(samples, size, max_size)
    elif is_sequence(samples):
        source = from_draws(samples, counts=counts, size=size, max_size=max_size).as_samples()
    elif callable(samples) and takes(samples, 2):
        source = from_sampler(_with_ones(samples), size=size, max_size=max_size).as_samples()
    else:
        found = "a function with other arguments" if callable(samples) else type(samples).__name__
        raise TypeError(
            f"samples must be a sequence, an array, a Counter or a function draw(count, rng), not {found}"
        )
    source.unweighted = False
    return source


def _resized(plain: Source, size: int | None, max_size: int | None) -> Source:
    """``plain`` must be a copy, as ``as_samples`` makes."""
    if plain.simulated and size != plain.size:
        # It draws by its own size, and never counts the distinct items.
        draw = _with_ones(lambda count, rng: plain.open(rng).draw(count).items)
        return from_sampler(draw, size=size, max_size=max_size).as_samples()
    plain.size, plain.max_size = size, max_size
    _check_size(plain)
    return plain


def _check_size(source: Source) -> None:
    """Against the draws that were made beforehand."""
    if source.max_size is not None and source.max_size < len(draws := source.draws):
        distinct = 1 + int(np.count_nonzero(np.diff(np.sort(draws.keys))))
        check_distinct(draws.items, distinct, source.size, source.max_size)


def _by_label(samples: Any, counts: Any) -> tuple[Any, Any]:
    """The result of pandas's ``value_counts`` is a mapping from items to counts, whichever argument it is."""
    given = samples if counts is None else counts
    if getattr(given, "name", None) != "count" or not getattr(given, "is_monotonic_decreasing", False):
        return samples, counts
    if counts is None and type(given.index).__name__ != "RangeIndex":
        warn("the Series 'count' was read as counts of its index: if it holds samples, pass its to_numpy()")
        return given.index, given.to_numpy()
    if counts is not None and not hasattr(samples, "to_numpy"):
        # The samples may list the same items in another order.
        labels, samples = as_items(given.index), as_items(samples)
        if set(hashables(labels)) == set(hashables(samples)):
            return given.index, given.to_numpy()
    return samples, counts


class _SampleLog(DrawLog):
    """It keeps no weights, and integers are their own keys, so a long one takes little memory."""

    kind, chains, notes, _open_lookup = Kind.SAMPLE_LOG, None, (), None

    def __init__(self, samples: Any, size: int | None, max_size: int | None) -> None:
        self.size, self.max_size = check_sizes(size, max_size)
        keys = items = as_items(samples, "samples").copy()
        if not len(items):
            raise ValueError("samples is empty: it needs at least one draw")
        if items.ndim > 1 or items.dtype == object:
            catalogue, parts = Catalogue(), np.array_split(items, 1 + items.size // _AT_ONCE)
            keys = np.concatenate([catalogue.add(part)[0] for part in parts if len(part)])
        self.draws = Batch(items, np.broadcast_to(0.0, len(items)), keys)
        _check_size(self)
        self.space = Space.of(items).named(items, columns_of(samples))


def _with_ones(draw: Callable[[int, np.random.Generator], Any]) -> Callable[[int, np.random.Generator], Any]:
    def with_ones(count: int, rng: np.random.Generator) -> Any:
        items = draw(count, rng)
        items = list(items) if is_sequence(items) and not hasattr(items, "__len__") else items
        if (length := len(items) if is_sequence(items) and getattr(items, "ndim", 1) > 0 else None) != count:
            found = "a single value" if length is None else f"{length:,}"
            raise ValueError(
                f"draw(count, rng) must return count items and nothing else, but for a count of {count:,} it "
                f"returned {found}. If it returns weights too, give it to from_sampler"
            )
        return items, np.ones(count)

    return with_ones
