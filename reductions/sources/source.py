"""What every source is: a way to draw, perhaps two more kinds of access, and what is known of n."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any

import attrs
import numpy as np

from reductions.arrays import Floats, Items
from reductions.checks import check_choice, check_count
from reductions.errors import show_count
from reductions.sources.batch import Batch
from reductions.sources.space import Kinds, Space
from reductions.sources.weights import Weights

ACCESS = ("proportional", "hybrid", "dual")
_CARRIED = ("size", "max_size", "proposal", "move", "lookup_cost", "weight_tolerance")

#: Asked for a count, gives at most that many draws.
Draw = Callable[[int], Batch]
#: ``move(items, rng) -> items``, which takes x to y as often as it takes y to x.
Move = Callable[[Any, np.random.Generator], Any]


@attrs.frozen
class Feed:
    """One run's access to a source. Its functions are closures, so that no attribute leads to a table."""

    draw: Draw
    uniform: Draw | None = None
    lookup: Callable[[Items], Batch] | None = None
    #: The same draws as ``draw`` with their order lost, where that is quicker.
    unordered: Draw | None = None
    #: The log weights of ``lookup``, with nothing kept and so nothing compared: for the steps of a walk.
    weigh: Callable[[Items], Floats] | None = None
    #: Told how far two log weights of one item may differ and only count as rounding.
    allow_noise: Callable[[float], None] = lambda difference: None
    #: Where there is no sampler: the same with their precision, and a way to make draws of some of them.
    weights: Callable[[Items], Weights] | None = None
    enter: Callable[[Items, Weights], Batch] | None = None


class Source(ABC):
    """Items with weights, reached by drawing. Estimators reach it through a ``Meter``."""

    #: The number of items n, zero weights included, where it is known.
    size: int | None = None
    #: An upper bound on n, where one is known. It equals ``size`` where that is.
    max_size: int | None = None
    has_uniform: bool = False
    has_lookup: bool = False
    #: False for a target known only by its weights. It may have a promised bound on ln(w/q) for its proposal.
    has_sampler: bool = True
    log_ceiling: float | None = None
    #: False for runs, which are weights alone.
    has_items: bool = True
    #: The most draws and lookups of a run that is given no ``max_draws``, where that is less than usual.
    default_budget: int | None = None
    #: What lookups may be compared with to find W: "auto" to learn it, None, or as the user gave it.
    proposal: object = None
    #: The user's own local move, if any.
    move: Move | None = None
    #: The price of one lookup, in draws.
    lookup_cost: float = 1.0
    #: The relative difference that the user allows between two weights of one item.
    weight_tolerance: float = 0.0
    #: Whether it came with no weights, so that each of its ``size`` items should be as likely as any other.
    unweighted: bool = False
    #: Whether its weights are probabilities, so that W is 1.
    normalised: bool = False
    #: Whether the library makes the draws itself, from weights that it holds, so that they are honest.
    simulated: bool = False
    #: What is known of its items before any run. A sampler adds the naming of its rows when it first draws.
    space: Space = Space()

    @abstractmethod
    def open(self, rng: np.random.Generator) -> Feed:
        """Start a run."""

    @property
    def kinds(self) -> Kinds | None:
        return self.space.kinds

    @property
    def columns(self) -> tuple[Hashable, ...]:
        return self.space.naming.columns

    @property
    def access(self) -> str:
        return "dual" if self.has_lookup else "hybrid" if self.has_uniform else "proportional"

    def restrict(self, access: str, *, size_known: bool = True, max_size: int | None = None) -> "Source":
        """The same source with less access.

        ``size_known=False`` hides n and any bound on it. ``max_size`` then gives a bound in its place.
        """
        return _Restricted(self, access, *self._restricted_sizes(access, size_known, max_size))

    def carry_from(self, origin: object) -> None:
        """Copy what the user said of a source, from that source or from its ``SourceOptions``."""
        for name in _CARRIED:
            setattr(self, name, getattr(origin, name))
        self.unweighted = isinstance(origin, Source) and origin.unweighted

    def _restricted_sizes(
        self, access: str, size_known: bool, max_size: int | None
    ) -> tuple[int | None, int | None]:
        check_choice("access", access, ACCESS)
        if not {"proportional": True, "hybrid": self.has_uniform, "dual": self.has_lookup}[access]:
            lacking = "uniform draws" if access == "hybrid" else "lookups"
            raise ValueError(f"access={access!r} needs {lacking}, and this source has {self.access} access")
        size, bound = check_sizes(self.size, max_size)
        if size_known:
            return size, min(filter(None, (bound, self.max_size)), default=None)
        return check_sizes(None, max_size)

    def __repr__(self) -> str:
        if self.max_size is None:
            size = "unknown size"
        else:
            size = f"{'' if self.size else 'at most '}{show_count(self.max_size)} items"
        return f"<Source: {self.access} access, {size}>"


def check_sizes(size: object, max_size: object) -> tuple[int | None, int | None]:
    """``size`` and the best bound on it."""
    bound = None if max_size is None else check_count("max_size", max_size)
    if size is None:
        return None, bound
    known = check_count("size", size)
    if bound is not None and bound < known:
        raise ValueError(f"max_size={show_count(bound)} is less than the size, {show_count(known)}")
    return known, known


class _Restricted(Source):
    def __init__(self, source: Source, access: str, size: int | None, max_size: int | None) -> None:
        self.carry_from(source)
        self.size, self.max_size, self.simulated = size, max_size, source.simulated
        self.has_uniform = source.has_uniform and access != "proportional"
        self.has_lookup, self.normalised = access == "dual", source.normalised
        self.proposal, self.move = (source.proposal, source.move) if self.has_lookup else (None, None)
        self._open: Callable[[np.random.Generator], Feed] = lambda rng: source.open(rng)
        self._space: Callable[[], Space] = lambda: source.space

    @property
    def space(self) -> Space:  # type: ignore[override]
        return self._space()

    def open(self, rng: np.random.Generator) -> Feed:
        feed = self._open(rng)
        return attrs.evolve(
            feed,
            uniform=feed.uniform if self.has_uniform else None,
            lookup=feed.lookup if self.has_lookup else None,
            weigh=feed.weigh if self.has_lookup else None,
        )
