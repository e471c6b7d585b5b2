"""What a caller asks of a file, checked once: which columns and rows to take, and what the weights are."""

import unicodedata
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.messages import option, quote
from reductions.checks import check_real

Column: TypeAlias = str | int

Where: TypeAlias = str | Sequence[str] | Mapping[str, object] | Mapping[int, object]


def column_name(column: object, argument: str) -> str:
    """Check one column given by a caller, and return it as text."""
    if isinstance(column, bool) or not isinstance(column, str | Integral):
        raise TypeError(f"{argument} takes a column's name or its position from 1, not {quote(column)}")
    return str(column).strip()


def column_names(columns: Column | Sequence[Column] | None, argument: str) -> list[str]:
    """Check the columns given by a caller: none, one or several."""
    if columns is None:
        return []
    if isinstance(columns, str | bytes) or not isinstance(columns, Sequence):
        return [column_name(columns, argument)]
    return [column_name(column, argument) for column in columns]


@attrs.frozen
class Condition:
    """A column must have one of these values or, if `negated`, none of them."""

    column: str
    values: tuple[str, ...]
    negated: bool = False

    def matches(self, cells: list[str]) -> NDArray[np.bool_]:
        """Mark the cells that have one of the values, however their accents are stored."""
        forms = {unicodedata.normalize(form, value) for value in self.values for form in ("NFC", "NFD")}
        found = map(forms.union(self.values).__contains__, map(str.strip, cells))
        return np.fromiter(found, dtype=np.bool_, count=len(cells))

    def __str__(self) -> str:
        return " or ".join(map(quote, self.values))


def parse_where(where: Where | None) -> list[Condition]:
    """Return the conditions that a row must all meet. Several `=` on one column are alternatives."""
    if isinstance(where, Mapping):
        return [Condition(column_name(column, "where"), _texts(value)) for column, value in where.items()]
    if not isinstance(where, Sequence | None):
        raise TypeError(f"where takes a mapping, 'COL=VALUE' or a sequence of those, not {quote(where)}")
    conditions = [_parse(text) for text in ([where] if isinstance(where, str) else where or ())]
    allowed: dict[str, tuple[str, ...]] = {}
    for condition in conditions:
        if not condition.negated:
            allowed[condition.column] = allowed.get(condition.column, ()) + condition.values
    exclusions = [condition for condition in conditions if condition.negated]
    return [Condition(column, values) for column, values in allowed.items()] + exclusions


def _texts(value: object) -> tuple[str, ...]:
    values = value if isinstance(value, list | tuple | set | frozenset) else [value]
    return tuple(str(one).strip() for one in values)


def _parse(text: object) -> Condition:
    column, equals, value = text.partition("=") if isinstance(text, str) else ("", "", "")
    name = column.removesuffix("!").strip()
    if not equals or not name:
        raise ValueError(f"{option('where')} takes COL=VALUE or COL!=VALUE, not {quote(text)}")
    return Condition(name, (value.strip(),), negated=column.endswith("!"))


@attrs.frozen(kw_only=True)
class Request:
    """The arguments of a reader.

    `draws` and `edges` say what each row is, if not an item, and `looked_up` that a function gives weights.
    """

    items: list[str]
    conditions: list[Condition]
    weight: str | None
    chain: str | None
    multiplicity: str | None
    log: bool = False
    beta: float | None = None
    unweighted: bool = False
    integer_ids: bool = False
    draws: bool = False
    edges: bool = False
    looked_up: bool = False

    @classmethod
    def of(cls, item: Column | Sequence[Column] | None, where: Where, **more: Any) -> "Request":
        """Check the columns and the conditions. `more` holds the other fields."""
        for argument in ("weight", "chain", "multiplicity"):
            more[argument] = None if more.get(argument) is None else column_name(more[argument], argument)
        return cls(items=column_names(item, "item"), conditions=parse_where(where), **more)

    def __attrs_post_init__(self) -> None:
        for name in ("log", "unweighted", "integer_ids"):
            if not isinstance(value := getattr(self, name), bool | np.bool_):
                raise TypeError(f"{name} must be True or False, not {quote(value)}")
        if self.beta is not None:
            check_real("beta", self.beta)
            if self.log:
                raise ValueError(
                    f"give {option('log')} for logarithms or {option('beta')} for energies, not both"
                )
        if self.unweighted and (self.weight is not None or (self.gives_logs and not self.looked_up)):
            raise ValueError(f"with {option('unweighted')} there are no weights to name or to scale")

    @property
    def gives_logs(self) -> bool:
        """Whether the weights come out as logarithms."""
        return bool(self.log) or self.beta is not None

    def names(self) -> list[str]:
        """Return every column that is mentioned."""
        named = [name for name in (self.weight, self.chain, self.multiplicity) if name is not None]
        return [*self.items, *named, *(condition.column for condition in self.conditions)]

    @property
    def whole_rows(self) -> bool:
        """Whether each row is one item, and nothing else."""
        return self.unweighted and not self.names()
