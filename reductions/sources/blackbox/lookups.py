"""The user's lookup function, which is given items in the form that the draws came in."""

from collections.abc import Callable
from typing import Any, TypeAlias

import attrs

from reductions.arrays import Items
from reductions.sources.items import shaped_like
from reductions.sources.weights import Weights, as_weights

Lookup: TypeAlias = Callable[[Items], Weights]
#: Given some draws, which show the form that items take, starts one run's lookups.
OpenLookup: TypeAlias = Callable[[Items], Lookup]


@attrs.frozen
class UserLookup:
    function: Callable[[Any], Any]
    #: Whether it returns natural logarithms.
    log: bool

    def __call__(self, items: Items) -> Weights:
        return as_weights(self.function(items), log=self.log, items=items, name="weights from lookup")

    def open(self, drawn: Items) -> Lookup:
        return lambda items: self(shaped_like(items, drawn))


def check_lookup(lookup: object, log: bool) -> UserLookup | None:
    if lookup is None:
        return None
    if not callable(lookup):
        raise TypeError(f"lookup must be a function, not {type(lookup).__name__}")
    return UserLookup(lookup, log)


def check_proposal(proposal: object, lookup: object) -> object:
    """``proposal`` as it is. The jobs turn it into a reference."""
    if isinstance(proposal, str):
        if proposal != "auto":
            raise ValueError(f"proposal must be 'auto', None, a model or a reference, not {proposal!r}")
    elif proposal is not None and lookup is None:
        raise ValueError("proposal needs lookup=, to find the weights of the items that it proposes")
    return proposal
