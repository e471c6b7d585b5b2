"""A reference as a law on numbered cells, so that draws can be counted against it.

Nothing here depends on the draws that are to be judged.
"""

import contextlib
import math
from collections.abc import Callable, Hashable

import attrs
import numpy as np

from disttest.references import exact
from disttest.references.frozen import ScipyReference
from disttest.references.matching import KindCheck
from disttest.references.tables import TableReference
from reductions.arrays import Floats, Ints, Items, log_sum
from reductions.counts.law import Law, likeliest_first
from reductions.oracles.reference import Reference, UniformReference
from reductions.proposals.spaces import UniformModel
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import as_items, hashables, item_at, join_items
from reductions.sources.levels import LevelSource
from reductions.sources.table import TableSource

#: A less likely item is lumped with those that are not listed, so that no probability underflows.
_LOG_LEAST = -690.0
# These set the cost, and what is left out of the list is charged to the distance.
#: The most values of a distribution that are listed, and the first and the most draws that list a model.
_MOST_VALUES, _FIRST_DRAWS, _MOST_DRAWS = 2**21, 2**10, 2**20
#: Counts may say little of a space with more rows than this, or of a list that leaves out more than that.
_FEW_ROWS, _LITTLE_LEFT = 2**12, 0.01
#: Any seed will do that the user's own draws are unlikely to share.
_SEED = 0x6C69_7374_696E_6721


@attrs.frozen
class Listing:
    law: Law
    #: The cell of each of some distinct items, or −1 for one that is forbidden.
    cells: Callable[[Items], Ints]
    #: The item in a cell, or None where the cells have no names.
    item: Callable[[int], Hashable | None] = lambda cell: None
    #: Whether the cells are in the order of the items' values. Otherwise the likeliest come first.
    by_value: bool = False
    #: The reference itself, where its draws may show what counts cannot.
    rival: Reference | None = None
    #: The same, where its items are all 64-bit numbers, so that a very unlikely one is evidence by itself.
    numeric: Reference | None = None
    #: Its items, where they are a range of equally likely integers.
    span: range | None = None

    def forbids(self, items: Items) -> bool | None:
        """Whether most of these distinct items are forbidden. None where the cells have no names."""
        return None if self.anonymous else bool(np.mean(self.cells(items) < 0) > 1 / 2)

    @property
    def anonymous(self) -> bool:
        """Whether any item may take a cell, so that only the user's word limits their number."""
        return self.cells is _in_order


def listing_of(reference: Reference) -> Listing:
    if isinstance(reference, UniformReference):
        return Listing(Law.flat(reference.size), _in_order)
    if isinstance(reference, UniformModel):
        return _of_space(reference)
    if isinstance(reference, TableReference):
        if isinstance(reference.table, LevelSource):
            return _of_levels(reference.table, reference)
        return of_table(reference.table, reference.log_probabilities)
    if isinstance(reference, ScipyReference):
        family = getattr(reference.distribution, "dist", reference.distribution)
        low, high = reference.distribution.support()
        if getattr(family, "name", "") == "randint" and low % 1 == 0:
            return _of_range(reference, int(low), int(high))
        items, logs, whole = _values_of(reference, getattr(family, "xk", None))
    else:
        items, logs, whole = *_draws_of(reference), False
    table = TableSource(logs, items, log=True)
    found = of_table(table, reference.log_probabilities, whole=whole, rounding=reference.rounding)
    numeric = reference if isinstance(reference, ScipyReference) else None
    return attrs.evolve(found, rival=reference if found.law.rest > _LITTLE_LEFT else None, numeric=numeric)


def of_table(
    table: TableSource, score: Callable[[Items], Floats], *, whole: bool = True, rounding: float = 0.0
) -> Listing:
    """Unless it is ``whole``, its weights are probabilities. ``score`` gives −∞ for what is forbidden."""
    logs = table.log_weights - (exact.log_total(table) if whole else 0)
    rounding = max(rounding, table.look_up(table.items[logs.argmax() :][:1]).rounding)
    by_value = value_order(table.items)
    order = likeliest_first(logs) if by_value is None else by_value
    order = order[logs[order] > _LOG_LEAST]
    p, lumped = np.exp(logs[order]), not whole or len(order) < int((logs > -math.inf).sum())
    ordered = by_value is not None or (len(p) > 0 and p[0] > p[-1])
    p = np.append(p, [max(1 - p.sum(), math.exp(_LOG_LEAST))] * lumped)
    cell_at = np.full(table.size + 1, len(order))
    cell_at[order] = np.arange(len(order))
    return Listing(
        Law(p / p.sum(), np.ones(len(p)), lumped, bool(ordered), rounding),
        lambda items: np.where(score(items) > -math.inf, cell_at[table.look_up(items).keys], -1),
        lambda cell: item_at(table.items, int(order[cell])) if cell < len(order) else None,
        by_value is not None,
    )


def value_order(items: Items) -> Ints | None:
    """The order that sorts numbers, or text that spells them. None for any other items."""
    if items.ndim == 1:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return np.argsort(items.astype(np.float64) if items.dtype == object else items, kind="stable")
    return None


def _in_order(items: Items) -> Ints:
    """Cells with no names are given out in any order, and that of the values reads best."""
    order = value_order(items)
    return np.arange(len(items)) if order is None else np.argsort(order)


def _of_levels(table: LevelSource, reference: Reference) -> Listing:
    logs = table.log_weights - exact.log_total(table)
    kept, firsts = (logs > _LOG_LEAST) & (table.counts > 0), np.cumsum(table.counts) - table.counts
    lumped = bool((~kept & (logs > -math.inf) & (table.counts > 0)).any())
    p = np.exp(np.append(logs[kept], [_LOG_LEAST] * lumped))
    law = Law(p, np.append(table.counts[kept], [1] * lumped).astype(float), lumped, ordered=True)
    # The sizes are floats, which may round the count of a vast level, so a cell is kept within its own.
    level_at = np.where(kept, np.cumsum(kept) - 1, len(p) - 1)

    def cells(items: Items) -> Ints:
        allowed, keys = reference.log_probabilities(items) > -math.inf, table.look_up(items).keys
        own = np.searchsorted(firsts, keys, "right") - 1
        found = np.minimum(law.starts[level_at[own]] + keys - firsts[own], law.starts[level_at[own] + 1] - 1)
        return np.where(allowed, found, -1)

    def item(cell: int) -> int | None:
        level = int(law.levels(np.array([cell]))[0])
        return int(firsts[kept][level] + cell - law.starts[level]) if level < kept.sum() else None

    return Listing(law, cells, item, by_value=True)


def _of_range(reference: ScipyReference, low: int, high: int) -> Listing:
    """By its ends alone, since scipy's formula overflows on a wide one."""
    # So many cells are as good as more, and each item's cell is then an int64.
    step = 1 + (high - low) // 2**61

    def cells(items: Items) -> Ints:
        if items.ndim == 1 and items.dtype == np.int64 and step == 1:
            return np.where((low <= items) & (items <= high), items - low, -1)
        values = hashables(items)
        if not any(isinstance(value, int) for value in values):
            # Items of another type get their error.
            reference.log_probabilities(items[:100])
        return np.array(
            [(x - low) // step if isinstance(x, int) and low <= x <= high else -1 for x in values]
        )

    law = Law.flat((high - low) // step + 1, ordered=True)
    return Listing(law, cells, lambda cell: low + cell * step, by_value=True, span=range(low, high + 1))


def _of_space(space: UniformModel) -> Listing:
    check = KindCheck(space.kinds or {}, None)

    def score(items: Items) -> Floats:
        check(items, space.log_probabilities)
        return space.log_probabilities(items)

    if space.size <= _FEW_ROWS:
        return of_table(TableSource(np.ones(space.size), np.concatenate(list(space.every_item()))), score)
    return Listing(
        Law.flat(space.size),
        lambda items: np.where(allowed := score(items) > -math.inf, np.cumsum(allowed) - 1, -1),
        rival=space,
    )


def _values_of(reference: ScipyReference, given: Floats | None) -> tuple[Items, Floats, bool]:
    """The values that it was given as, or a window about its middle; and whether those are all."""
    low, high = map(float, reference.distribution.support())
    if given is not None:
        return (items := as_items(given + (low - given[0]))), reference.log_probabilities(items), True
    middle, radius = np.sort(reference.draw(15, np.random.default_rng(_SEED)).items)[7], 16
    middle = middle if low == -math.inf else middle + (low % 1 and (low - middle) % 1)
    while True:
        below, above = int(min(radius, middle - low)), int(min(radius, high - middle))
        logs = reference.log_probabilities(items := as_items(middle + np.arange(-below, above + 1)))
        whole = len(items) > high - low
        if whole or log_sum(logs) > -reference.rounding or 2 * len(items) > _MOST_VALUES:
            return items, logs, whole
        radius *= 2


def _draws_of(model: Reference) -> tuple[Items, Floats]:
    """The distinct items among its own draws, for as long as more draws list much more of it."""
    rng, catalogue, parts, masses = np.random.default_rng(_SEED), Catalogue(), [], [0.0, 0.0]
    drawn = 0
    while True:
        sample = model.draw(count := drawn or _FIRST_DRAWS, rng)
        drawn += count
        _, fresh = catalogue.add(sample.items)
        parts.append((sample.items[fresh], sample.log_probabilities[fresh]))
        masses.append(mass := masses[-1] + float(np.exp(parts[-1][1]).sum()))
        gaining = 1 - mass < 0.7 * (1 - masses[-3]) or (
            mass > 1.8 * masses[-2] and 8 * drawn < mass * _MOST_DRAWS
        )
        if not gaining or 1 - mass <= model.rounding + 1e-9 or drawn >= _MOST_DRAWS:
            return join_items([items for items, _ in parts]), np.concatenate([logs for _, logs in parts])
