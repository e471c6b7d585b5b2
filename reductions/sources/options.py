"""The keywords that the source constructors share, checked once."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

import attrs
import numpy as np

from reductions.arrays import Items
from reductions.checks import check_function, check_real
from reductions.sources.blackbox.spread import check_executor
from reductions.sources.source import Feed, Move, Source, check_sizes
from reductions.sources.weights import Weights, as_weights


def _as_cost(lookup_cost: object) -> float:
    if (cost := check_real("lookup_cost", lookup_cost)) <= 0:
        raise ValueError(f"lookup_cost is the price of a lookup in draws, and must be positive, not {cost!r}")
    return cost


@attrs.frozen(kw_only=True, eq=False)
class SourceOptions:
    """``from_sampler`` says what each one means."""

    lookup: Callable[[Any], Any] | None = None
    proposal: object = "auto"
    move: Move | None = None
    lookup_cost: float = attrs.field(default=1.0, converter=_as_cost)
    size: int | None = None
    max_size: int | None = None
    log: bool = False
    weight_tolerance: float | None = None
    executor: Executor | None = attrs.field(default=None, converter=check_executor)

    def __attrs_post_init__(self) -> None:
        check_sizes(self.size, self.max_size)
        for name, function in (("lookup", self.lookup), ("move", self.move)):
            if function is not None:
                check_function(name, function)
        if self.move is not None and self.lookup is None:
            raise ValueError("move needs lookup=, to find the weights of the items that it reaches")
        if isinstance(self.proposal, str):
            if self.proposal != "auto":
                raise ValueError(
                    f"proposal must be 'auto', None, a model or a reference, not {self.proposal!r}"
                )
        elif self.proposal is not None and self.lookup is None:
            raise ValueError("proposal needs lookup=, to find the weights of the items that it proposes")
        if self.weight_tolerance is not None and check_real("weight_tolerance", self.weight_tolerance) < 0:
            raise ValueError(f"weight_tolerance must not be negative, not {self.weight_tolerance!r}")

    def describe(self, source: Source) -> None:
        """Give ``source`` the attributes of the same names."""
        source.carry_from(self)
        source.size, source.max_size = check_sizes(self.size, self.max_size)
        source.weight_tolerance = float(self.weight_tolerance or 0)

    @property
    def weigh(self) -> "UserLookup | None":
        return None if self.lookup is None else UserLookup(self.lookup, self.log)


def shared_keywords(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a constructor's ``locals()`` that are fields of ``SourceOptions``."""
    return {name: arguments[name] for name in attrs.fields_dict(SourceOptions) if name in arguments}


@attrs.frozen
class UserLookup:
    """The user's lookup function with its answers checked, in a form that can be sent to a worker."""

    function: Callable[[Any], Any]
    log: bool

    def __call__(self, items: Items) -> Weights:
        found = self.function(items)
        if np.isscalar(found) or getattr(found, "ndim", 1) == 0:
            raise TypeError(
                f"lookup gets a batch of items and must return one weight for each, but for a batch of "
                f"{len(items):,} it returned a single {type(found).__name__}. If f weighs one item, pass "
                "lookup=lambda items: [f(item) for item in items]"
            )
        return as_weights(found, log=self.log, items=items, name="weights from lookup")

    def open(self) -> Feed:
        return Feed(weights=self)
