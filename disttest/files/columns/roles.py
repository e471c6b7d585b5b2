"""Which columns hold the items and the weights, when the caller has not said."""

import re

import attrs

from disttest.files.columns.items import spelt_whole
from disttest.files.columns.names import Columns
from disttest.files.columns.rows import Filters, find_filters
from disttest.files.formats.spelling import fold, is_number, names_item, names_weight, words_of
from disttest.files.messages import option
from disttest.files.options import Request

_PADDED = re.compile(r"0\d+")
_INTEGER = re.compile(r"[-+]?\d+")
_INDEX = re.compile(r"step|sweep|iter(?:ation)?|row ?names?|unnamed: 0")
_ENERGY = ("energy", "energies")
#: A stream shows only three rows, and a toy table few more, so weights or items may count up by chance.
_FEW_ROWS, _MANY_ROWS = 3, 10
#: Columns of a log that change its meaning: their usual names, and what follows if no option takes them up.
_LEFT_OUT = {
    "chain": ("chain", "the draws count as independent; if they come from Markov chains"),
    "multiplicity": ("multiplicity|(?:num )?occurrences", "each row is one draw; if it counts them"),
}


@attrs.frozen
class Roles:
    """The index of each column in use. With no `items`, the rows are numbered."""

    items: list[int]
    weight: int | None
    chain: int | None
    multiplicity: int | None
    filters: Filters

    def used(self) -> list[int]:
        """Return the columns to read."""
        single = {self.weight, self.chain, self.multiplicity, *(column for column, _ in self.filters)}
        return sorted({*self.items, *(column for column in single if column is not None)})


def assign_roles(columns: Columns, request: Request) -> Roles:
    """Find the columns that were asked for, and choose the others where one reading is obvious."""
    items = [columns.find(name, option("item")) for name in request.items]
    weight, chain, multiplicity = (
        None if (name := getattr(request, role)) is None else columns.find(name, option(role))
        for role in ("weight", "chain", "multiplicity")
    )
    if columns.counts and request.draws and weight is None:
        multiplicity = 1
    filters = find_filters(columns, request.conditions)
    free = [
        column
        for column in range(columns.layout.width)
        if column not in (*items, weight, chain, multiplicity)
        and (columns.sample(column) or names_weight(columns.name(column)))
        and not (request.draws and _is_left_out(columns, column))
    ]
    pinned = [column for column, condition in filters if not condition.negated]
    if weight is None and not request.unweighted:
        candidates = [column for column in free if column not in pinned] or free
        if not _has_no_weights(columns, candidates, request, counted=multiplicity is not None):
            weight = _choose_weight(columns, candidates, request)
    if weight is not None and weight in (*items, chain, multiplicity):
        raise columns.origin.error(f"column {columns.label(weight)} cannot hold both the weights and labels")
    others = [column for column in free if column != weight]
    items = items or _choose_items(columns, others, request, weighted=weight is not None)
    return Roles(items, weight, chain, multiplicity, filters)


def _is_left_out(columns: Columns, column: int) -> bool:
    for role, (names, consequence) in _LEFT_OUT.items():
        if re.fullmatch(names, words_of(columns.name(column))):
            text = f"this column is not used, so {consequence}, give {option(role)}"
            columns.origin.note(text, column=columns.label(column))
            return True
    return False


def _has_no_weights(columns: Columns, free: list[int], request: Request, *, counted: bool) -> bool:
    """Say whether a log with counts or with lookups has no column that could hold weights."""
    if not (request.looked_up or (counted and not request.gives_logs)):
        return False
    for amount in _uncounted(columns, _amounts(columns, free)):
        # Integers that have nothing but an index beside them are the items, unless named as the weights.
        may_be_items = _holds_integers(columns, amount) and not names_weight(columns.name(amount))
        others = [column for column in free if not (may_be_items and _is_index(columns, column))]
        if request.items or len(others) > 1:
            return False
    if not request.looked_up:
        columns.origin.note(
            f"there are counts and no weights, so each weight is 1, as with {option('unweighted')}"
        )
    return True


def _amounts(columns: Columns, free: list[int]) -> list[int]:
    return [column for column in free if column in columns.layout.numeric and not _holds_ids(columns, column)]


def _choose_weight(columns: Columns, free: list[int], request: Request) -> int:
    layout, amounts = columns.layout, _amounts(columns, free)
    weights = _uncounted(columns, amounts)
    counters = columns.labels([column for column in amounts if column not in weights])
    named = [column for column in free if names_weight(columns.name(column))]
    energies = [column for column in free if fold(columns.name(column)) in _ENERGY]
    if request.beta is not None and len(energies) == 1:
        return energies[0]
    if len(named) == 1 and set(filter(columns.name, weights)) <= set(named):
        return named[0]
    if len(amounts) == len(free) == 2 and not request.items:
        if amounts[1] in weights and (pair := _weight_of_pair(columns, amounts, named, request)) is not None:
            return pair
    elif len(weights) == 1:
        if counters:
            text = f"these are read as the weights, since column {counters} counts the rows"
            columns.origin.note(f"{text}; {option('weight')} settles it", column=columns.labels(weights))
        return weights[0]
    if layout.numeric == [0] == free[:1] and not (layout.headers or _counts_rows(columns, 0)):
        return 0  # These are the only numbers, though they are padded like ids.
    remedy = f"name the weights with {option('weight')}, or give {_unweighted(request)}"
    if weights:
        raise columns.origin.error(f"several columns hold numbers: {columns.labels(amounts)}; {remedy}")
    row = layout.sample[0]
    seen = f"column {counters} only counts the rows" if counters else f"the first row is {row.quoted()}"
    raise columns.origin.error(f"found no column of weights: {seen}; {remedy}; {columns.summary()}", row.line)


def _unweighted(request: Request) -> str:
    reader = "" if request.draws else " to read_draws (--draws)"
    return f"{option('unweighted')}{reader} if each row is a sample with no weight"


def _weight_of_pair(columns: Columns, pair: list[int], named: list[int], request: Request) -> int | None:
    """Choose between two columns of numbers, if the other one can be ids."""
    if len(named) == 1:
        [other] = set(pair) - set(named)
        return named[0] if request.draws or _holds_integers(columns, other) else None
    layout = columns.layout
    if layout.headers and not layout.commented:
        return None
    if request.draws:
        return pair[1]
    if not _holds_integers(columns, pair[0]):
        return None
    columns.origin.note(
        f"there is no header, so {layout.sample[0].quoted()} is read as item first, weight last; "
        f"{option('weight')} says otherwise, and separator='none' (--separator none) "
        "makes each line one number",
        layout.sample[0].line,
    )
    return pair[1]


def _choose_items(columns: Columns, others: list[int], request: Request, *, weighted: bool) -> list[int]:
    if request.draws or not weighted:
        # A column that only counts the rows would make every draw a new item.
        others = [column for column in others if not _is_index(columns, column)] or others
    if request.draws and not (weighted or request.multiplicity) and len(columns.layout.sample) >= _MANY_ROWS:
        others = _uncounted(columns, others) or others
    if not weighted and others and not columns.layout.headers:
        return others
    named = [column for column in others if fold(columns.name(column)) == "item"]
    texts = [column for column in others if column not in columns.layout.numeric and columns.sample(column)]
    ids = [column for column in others if _holds_ids(columns, column)]
    labelled = [column for column in ids if columns.name(column)]
    is_state = (request.draws or not weighted) and all(_may_be_site(columns, column) for column in others)
    if chosen := named or texts or labelled or ids or (others if is_state else []):
        is_tuple = len(chosen) > 1 and (columns.layout.headers or not (texts or ids))
        if is_tuple or (not (weighted or named) and chosen != others):
            what = "the tuple of the columns" if len(chosen) > 1 else "read from column"
            columns.origin.note(f"an item is {what} {columns.labels(chosen)}; {option('item')} picks others")
        return chosen
    if len(others) == 1 and (request.draws or not weighted or _holds_integers(columns, others[0])):
        return others
    if request.draws or not weighted:
        remedy = f"name it with {option('item')}" + f", or give {_unweighted(request)}" * weighted
        if odd := [column for column in others if not _may_be_site(columns, column)]:
            remedy = f"column {columns.label(odd[0])} does not look like part of one, so {remedy}"
        raise columns.origin.error(
            f"a draw needs an item{' as well as a weight' * weighted}; {remedy}; {columns.summary()}"
        )
    if others:
        columns.origin.note(
            f"no column holds text, so the rows are numbered from 0; {option('item')} names ids"
        )
    return []


def _may_be_site(columns: Columns, column: int) -> bool:
    """Say whether a column may be one spin or token of a state: integers that do not number the steps."""
    cells = columns.sample(column)
    is_whole = all(_INTEGER.fullmatch(spelt_whole(cell)) for cell in cells if is_number(cell))
    return is_whole and (len(cells) < 3 or len(set(cells)) < len(cells))


def _uncounted(columns: Columns, among: list[int]) -> list[int]:
    return [column for column in among if not (_is_index(columns, column) or _counts_rows(columns, column))]


def _counts_rows(columns: Columns, column: int) -> bool:
    """Say whether a column goes up by one from 0 or 1, beside others, and is not named as the weights."""
    name, cells = columns.name(column), list(map(spelt_whole, filter(is_number, columns.sample(column))))
    fewest = _FEW_ROWS if column == 0 else _FEW_ROWS + 1 if columns.layout.headers else _MANY_ROWS
    if len(cells) < fewest or columns.layout.width == 1 or names_weight(name) or fold(name) in _ENERGY:
        return False
    return any(all(cell == str(n).zfill(len(cell)) for n, cell in enumerate(cells, at)) for at in (0, 1))


def _is_index(columns: Columns, column: int) -> bool:
    """Say whether the header shows that a column numbers the rows, even if some were left out."""
    name, cells = columns.name(column), columns.sample(column)
    if name:
        return bool(_INDEX.fullmatch(words_of(name))) and column in columns.layout.numeric
    return _holds_ids(columns, column) and all(map(str.isdecimal, cells)) and len(set(cells)) == len(cells)


def _holds_ids(columns: Columns, column: int) -> bool:
    """Say whether numbers are ids: named so, padded with zeros, or the index that pandas writes."""
    name, is_padded = columns.name(column), any(map(_PADDED.fullmatch, columns.sample(column)))
    if column in columns.index:
        return True
    if name:
        return names_item(name) or (is_padded and not names_weight(name))
    return column == 0 and (is_padded or bool(columns.layout.headers))


def _holds_integers(columns: Columns, column: int) -> bool:
    return all(_INTEGER.fullmatch(cell) for cell in columns.sample(column) if is_number(cell))
