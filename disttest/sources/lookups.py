"""``from_lookup``: a source with no sampler."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from disttest.references import as_reference
from reductions.checks import check_function
from reductions.errors import warn
from reductions.oracles.reference import UniformReference
from reductions.sources.lookup import LookupSource
from reductions.sources.options import SourceOptions, shared_keywords
from reductions.sources.source import Move, Source


def from_lookup(
    lookup: Callable[[Any], Any],
    proposal: Any,
    *,
    log: bool = False,
    ceiling: float | None = None,
    move: Move | None = None,
    size: int | None = None,
    max_size: int | None = None,
    weight_tolerance: float | None = None,
    executor: Executor | None = None,
) -> Source:
    """A target that is known only by its weights.

    ``estimate_total`` sums a whole space exactly, if the budget covers it. Otherwise, without a ceiling, W
    gets an estimate and a lower bound, and so does the distance to a model. With one, every interval has both
    ends and every job runs. Unless ``max_draws`` is given, a run stops at 10⁷ lookups for a space or with a
    move, and otherwise at 10⁵, or at 10⁶ with a ceiling.

    Parameters
    ----------
    lookup
        ``lookup(items) -> weights``, with zero for an item outside the target.
    proposal
        A normalised distribution q to draw from: ``all_rows``, ``all_permutations``, a model or a table.
    ceiling
        A promise that w(x) ≤ ceiling·q(x) for every item, which is checked on every draw from q. It is on the
        weights' scale: for a masked decoder it is 1, or 0 with ``log=True``.
    log, move, size, max_size, weight_tolerance, executor
        As for ``from_sampler``.

    Examples
    --------
    >>> import disttest as dt
    >>> no_two_ones = lambda rows: 1.0 * ~(rows[:, 1:] & rows[:, :-1]).any(axis=1)
    >>> round(dt.estimate_total(dt.from_lookup(no_two_ones, dt.all_rows([0, 1], 10))).estimate)
    144
    """
    check_function("lookup", lookup)
    if proposal is None or isinstance(proposal, str | UniformReference) or callable(proposal):
        raise TypeError(
            f"proposal must be a distribution that can be drawn from and scored, not {proposal!r}: "
            "build one with all_rows, all_permutations or from_model"
        )
    if isinstance(proposal, range):
        warn(f"the proposal {proposal} is read as weights: for those integers, give all_rows({proposal}, 1)")
    proposal = as_reference(proposal, size)
    return LookupSource(SourceOptions(**shared_keywords(locals())), ceiling)
