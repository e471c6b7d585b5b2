"""Notice chains that are not independent of each other: copies, or the time steps of fewer chains."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from reductions.arrays import Ints, Items
from reductions.errors import warn
from reductions.sources.batch import Batch

#: Two chains are twins if their last moves, up to this many, went to the same items at the same times.
_MOVES = 32
#: With fewer moves or draws than these, independent chains may well do so.
_FEWEST_MOVES, _FEWEST_DRAWS = 4, 32
#: Chains are compared entry by entry up to so many entries, but at least so many chains are.
_MOST_ENTRIES, _FEWEST_COMPARED = 2**23, 256


def without_twins(chains: Ints, keys: Ints) -> tuple[Ints, tuple[str, ...]]:
    """The labels with twins as one chain, and a note if there are any. Chains from one seed become twins."""
    lengths = np.bincount(chains)
    runs = np.split(keys[np.argsort(chains, kind="stable")], np.cumsum(lengths)[:-1])
    labels: dict[bytes | int, int] = {}
    merged = np.array([labels.setdefault(_ending(run) or at, len(labels)) for at, run in enumerate(runs)])
    if len(labels) == len(runs):
        return chains, ()
    cause = "make the same moves at the same times, as from one seed: give each a seed of its own"
    if len(labels) == 1:
        raise ValueError(f"it takes several independent chains to gauge the error, and all of these {cause}")
    warn(note := f"the {len(runs):,} chains count as {len(labels):,}, since some {cause}")
    return np.asarray(merged[chains]), (note,)


def _ending(run: Ints) -> bytes:
    moves = np.flatnonzero(np.diff(run))[-_MOVES:]
    telling = len(moves) >= _FEWEST_MOVES and len(run) >= _FEWEST_DRAWS
    return np.concatenate((moves, run[moves + 1])).tobytes() if telling else b""


def swapped_axes(draws: Batch, count: int) -> tuple[str, ...]:
    """A chain stays at or near where it was, while a chain is no more like the next than like any other."""
    keys, logs = draws.keys.reshape(count, -1), draws.log_weights.reshape(count, -1)
    stays = (np.diff(keys, axis=0) == 0).mean() > (np.diff(keys, axis=1) == 0).mean() + 0.1
    entries = draws.items.reshape(count, -1) if draws.items.ndim > 1 else keys
    entries = entries[: max(_FEWEST_COMPARED, _MOST_ENTRIES // entries.shape[1])]
    if not (
        stays
        or _like_the_next(logs, lambda one, other: np.abs(one - other))
        or _like_the_next(entries, np.not_equal)
    ):
        return ()
    return (
        f"states was read as {count:,} chains of {keys.shape[1]:,} draws, but each chain is like the next, "
        "so the interval is probably too narrow. It must be shaped (chains, draws, …): if it is shaped "
        "(draws, chains, …), as emcee's is, use swapaxes(0, 1) on it and on weights",
    )


def _like_the_next(chains: Items, differences: Callable[[Items, Items], Any]) -> bool:
    """For independent chains each sign has mean zero, and their sum a deviation of about √count at most."""
    near, far = (
        differences(chains, np.roll(chains, lag, axis=0)).sum(axis=1) for lag in (1, len(chains) // 3)
    )
    return bool(np.sign(far - near).sum() > 5 * math.sqrt(len(chains)))
