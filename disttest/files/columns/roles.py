"""Which columns hold the items and the weights, when the caller has not said."""

import re

import attrs

from disttest.files.columns.names import Columns, names_item, names_weight
from disttest.files.formats.spelling import fold, is_number
from disttest.files.messages import option
from disttest.files.options import Condition, Request

_PADDED = re.compile(r"0\d+")
_INTEGER = re.compile(r"[-+]?\d+")


@attrs.frozen
class Roles:
    """The index of each column in use. With no `items`, the rows are numbered."""

    items: list[int]
    weight: int
    chain: int | None
    filters: list[tuple[int, Condition]]

    def used(self) -> list[int]:
        """Return the columns to read."""
        chain = [] if self.chain is None else [self.chain]
        return sorted({*self.items, self.weight, *chain, *(column for column, _ in self.filters)})


def find_filters(columns: Columns, conditions: list[Condition]) -> list[tuple[int, Condition]]:
    """Pair each condition with its column."""
    return [(columns.find(condition.column, option("where")), condition) for condition in conditions]


def assign_roles(columns: Columns, request: Request) -> Roles:
    """Find the columns that were asked for, and choose the others where one reading is obvious."""
    items = [columns.find(name, option("item")) for name in request.items]
    chain = None if request.chain is None else columns.find(request.chain, option("chain"))
    filters = find_filters(columns, request.conditions)
    free = [
        column
        for column in range(columns.layout.width)
        if column not in (*items, chain) and (columns.sample(column) or names_weight(columns.name(column)))
    ]
    if request.draws and chain is None:
        free = _without_chain(columns, free)
    if request.weight is not None:
        weight = columns.find(request.weight, option("weight"))
    else:
        pinned = [column for column, condition in filters if not condition.negated]
        weight = _choose_weight(columns, [column for column in free if column not in pinned] or free, request)
    if weight in (*items, chain):
        raise columns.origin.error(f"column {columns.label(weight)} cannot hold both the weights and labels")
    others = [column for column in free if column != weight]
    return Roles(items or _choose_items(columns, others, request), weight, chain, filters)


def _without_chain(columns: Columns, free: list[int]) -> list[int]:
    chains = [column for column in free if fold(columns.name(column)) == "chain"]
    if chains:
        columns.origin.note(
            f"this column is not used, so the draws count as independent; "
            f"if they come from Markov chains, give {option('chain')}",
            column=columns.label(chains[0]),
        )
    return [column for column in free if column not in chains]


def _choose_weight(columns: Columns, free: list[int], request: Request) -> int:
    numeric = [column for column in free if column in columns.layout.numeric]
    named = [column for column in free if names_weight(columns.name(column))]
    amounts = [column for column in numeric if not _holds_ids(columns, column)]
    if len(named) == 1 and set(amounts) <= set(named):
        return named[0]
    if len(amounts) == 1:
        return amounts[0]
    if len(amounts) == len(free) == 2 and not request.items:
        pair = _weight_of_pair(columns, amounts, named, request)
        if pair is not None:
            return pair
    if amounts:
        raise columns.origin.error(
            f"several columns hold numbers: {columns.labels(amounts)}; "
            f"name the weights with {option('weight')}"
        )
    if len(numeric) == 1 and not columns.name(numeric[0]):
        return numeric[0]
    raise columns.origin.error(
        f"found no column of weights in the first rows; name it with {option('weight')}; {columns.summary()}",
        columns.layout.start,
    )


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


def _choose_items(columns: Columns, others: list[int], request: Request) -> list[int]:
    named = [column for column in others if fold(columns.name(column)) == "item"]
    texts = [column for column in others if column not in columns.layout.numeric and columns.sample(column)]
    ids = [column for column in others if _holds_ids(columns, column)]
    labelled = [column for column in ids if columns.name(column)]
    if chosen := named or texts or labelled or ids:
        if len(chosen) > 1 and columns.layout.headers:
            text = (
                f"an item is the tuple of the columns {columns.labels(chosen)}; {option('item')} picks others"
            )
            columns.origin.note(text)
        return chosen
    if len(others) == 1 and (request.draws or _holds_integers(columns, others[0])):
        return others
    if request.draws:
        raise columns.origin.error(
            f"a draw needs an item as well as a weight; name it with {option('item')}; {columns.summary()}"
        )
    if others:
        columns.origin.note(
            f"no column holds text, so the rows are numbered from 0; {option('item')} names ids"
        )
    return []


def _holds_ids(columns: Columns, column: int) -> bool:
    """Say whether numbers are ids: named so, padded with zeros, or the unnamed index that pandas writes."""
    name, cells = columns.name(column), columns.sample(column)
    if name:
        return names_item(name) or (not names_weight(name) and _is_padded(cells))
    return column == 0 and (bool(columns.layout.headers) or _is_padded(cells))


def _is_padded(cells: list[str]) -> bool:
    return any(map(_PADDED.fullmatch, cells))


def _holds_integers(columns: Columns, column: int) -> bool:
    return all(_INTEGER.fullmatch(cell) for cell in columns.sample(column) if is_number(cell))
