"""Black boxes: the user's own sampling functions."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from reductions.checks import check_function
from reductions.sources.blackbox.run import BlackBox, Sampler, UserSampler
from reductions.sources.options import SourceOptions, shared_keywords
from reductions.sources.source import Move, Source


def from_sampler(
    draw: Sampler,
    *,
    uniform: Sampler | None = None,
    lookup: Callable[[Any], Any] | None = None,
    proposal: Any = "auto",
    move: Move | None = None,
    lookup_cost: float = 1.0,
    size: int | None = None,
    max_size: int | None = None,
    log: bool = False,
    weight_tolerance: float | None = None,
    executor: Executor | None = None,
) -> Source:
    """A source made of the user's own functions.

    Parameters
    ----------
    draw
        ``draw(count, rng) -> (items, weights)``: independent draws in proportion to the weights.
    uniform
        The same for uniform draws from all n items, those of weight zero included.
    lookup
        ``lookup(items) -> weights``, with zero for an item that the source does not have.
    proposal
        A known distribution that overlaps the source's, through which lookups find W with no repeats:
        a model or any reference, ``"auto"`` to learn one from the draws, or None for none.
    move
        ``move(items, rng) -> items``: a random local change, chosen for each item independently, which
        takes x to y as often as it takes y to x. It needs ``lookup``.
    lookup_cost
        The price of one lookup, in draws.
    size, max_size
        The number of items, or an upper bound on it. Any Python integer will do.
    log
        Whether the weights are natural logarithms.
    weight_tolerance
        The relative difference allowed between two weights of one item. Intervals widen by it.
        Without it, differences up to 10⁻³ or ε/100 pass, and intervals widen by the largest seen.
    executor
        Any ``concurrent.futures.Executor``, over which each request is spread in up to 64 pieces. The
        functions must then take all their randomness from ``rng``.

    Examples
    --------
    >>> from_sampler(lambda count, rng: (rng.integers(100, size=count), np.ones(count)), max_size=500)
    <Source: proportional access, at most 500 items>
    """
    check_function("draw", draw)
    if uniform is not None:
        check_function("uniform", uniform)
    uniformly = None if uniform is None else UserSampler(uniform, "uniform", log)
    return BlackBox(UserSampler(draw, "draw", log), uniformly, SourceOptions(**shared_keywords(locals())))


def from_stream(
    read: Callable[[int], Any],
    *,
    lookup: Callable[[Any], Any] | None = None,
    proposal: Any = "auto",
    move: Move | None = None,
    lookup_cost: float = 1.0,
    size: int | None = None,
    max_size: int | None = None,
    log: bool = False,
    weight_tolerance: float | None = None,
) -> Source:
    """A source whose ``read(count) -> (items, weights)`` gives fewer than ``count`` only at its end."""
    draw = UserSampler(lambda count, rng: read(count), "draw", log, may_end=True)
    return BlackBox(draw, None, SourceOptions(**shared_keywords(locals())))
