"""The user's lookup function, which is given items in the form that the draws came in."""

from collections.abc import Callable
from typing import Any

import attrs

from reductions.arrays import Items
from reductions.sources.items import shaped_like
from reductions.sources.weights import Weights, as_weights


@attrs.frozen
class Lookup:
    function: Callable[[Any], Any]
    #: Whether it returns natural logarithms.
    log: bool

    def weights(self, items: Items, drawn: Items) -> Weights:
        """The checked weights of ``items``. ``drawn`` shows the form of the draws, and may be empty."""
        returned = self.function(shaped_like(items, drawn))
        return as_weights(returned, log=self.log, items=items, name="weights from lookup")


def check_lookup(lookup: object, log: bool) -> Lookup | None:
    if lookup is None:
        return None
    if not callable(lookup):
        raise TypeError(f"lookup must be a function, not {type(lookup).__name__}")
    return Lookup(lookup, log)


def check_proposal(proposal: object, lookup: object) -> object:
    """``proposal`` as it is. The jobs turn it into a reference."""
    if isinstance(proposal, str):
        if proposal != "auto":
            raise ValueError(f"proposal must be 'auto', None, a model or a reference, not {proposal!r}")
    elif proposal is not None and lookup is None:
        raise ValueError("proposal needs lookup=, to find the weights of the items that it proposes")
    return proposal
