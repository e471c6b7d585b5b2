"""The user's own move, checked; and the choice between it and the default."""

import math
from collections.abc import Callable

import numpy as np

from reductions.arrays import Floats, Items
from reductions.errors import show_item
from reductions.moves.local import Moves, States, default_moves
from reductions.moves.walk import Walkers, Weigh
from reductions.oracles.reference import Reference
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import as_items, item_at, join_items, shaped_like
from reductions.sources.source import Move
from reductions.sources.space import Space

#: The pairs of items that are tried, the tries of each way in one round, and the most entries moved.
_PAIRS, _TRIES, _MOST_ENTRIES = 32, 64, 2**24
#: The most rounds of the checks of symmetry and independence, and the chance that one refuses a sound move.
_ROUNDS, _CALLS, _RATE = 32, 12, 1e-9

#: The walks that look for a drift, their most lookups, and how many values' counts they follow.
_WALKS, _DRIFT_LOOKUPS, _COUNTED = 1024, 2**15, 8


class UserMoves(Moves):
    def __init__(self, move: Move, draws: Items) -> None:
        self._move, self._space = move, Space.of(draws)
        self.sweep = self._space.length or 16

    def step(self, states: States, rng: np.random.Generator, turn: int | None = None) -> States:
        moved = as_items(self._move(states.copy(), rng), "items from move")
        if (moved.ndim, moved.dtype) != (states.ndim, states.dtype) and (
            moved.ndim == states.ndim or object in (moved.dtype, states.dtype)
        ):
            moved = shaped_like(moved, states)
        if len(moved) != len(states):
            raise ValueError(f"move was given {len(states):,} items and returned {len(moved):,}")
        fits = self._space.layout is None or moved.ndim == 2 or self._space.to_cells(moved)[1].all()
        if moved.shape != states.shape or not fits:
            raise ValueError(
                f"move turned {show_item(item_at(states, 0))} into {show_item(item_at(moved, 0))}, and so "
                "changed the shape of the items: "
                "it must return items of the same kind and length as it is given"
            )
        return moved

    def check_independence(self, draws: Items, rng: np.random.Generator) -> None:
        """Walks that share their random choices depend on each other, and no bound would hold for them.

        Move two copies of an item in each of two calls. If each copy is moved by itself, the four results are
        exchangeable, so agreement within the calls less agreement across them is symmetric about zero.
        """
        starts = draws[np.tile(rng.integers(len(draws), size=_PAIRS * _TRIES // 4), 2)]
        lead, squares = 0, 0
        for _ in range(min(_CALLS, 1 + _MOST_ENTRIES // (2 * len(starts) * self.sweep))):
            codes = Catalogue().add(join_items([self.step(starts, rng), self.step(starts, rng)]))[0]
            a, b, c, d = codes.reshape(4, -1)
            leads = (a == b).astype(int) + (c == d) - (a == d) - (c == b)
            lead, squares = lead + int(leads.sum()), squares + int(leads @ leads)
            if lead > math.sqrt(2 * squares * math.log(_CALLS / _RATE)):
                raise ValueError(
                    "move changed copies of one item alike within a call, and differently in the next. It "
                    "probably makes one random choice for all the items: make one for each, as in "
                    "rng.integers(columns, size=len(items))"
                )

    def check_symmetry(self, draws: Items, rng: np.random.Generator) -> None:
        """Take pairs x and y = move(x), and count how often further tries lead from each to the other.

        For a symmetric move the two counts of a pair are exchangeable, so by Hoeffding's inequality the sums
        differ by more than √(2·sum·ln(1/δ)) with probability at most δ. Other moves favour the way out.
        """
        starts = draws[rng.integers(len(draws), size=_PAIRS)]
        ends, tried = self.step(starts, rng), np.repeat(np.arange(_PAIRS), _TRIES)
        catalogue, out, back = Catalogue(), 0, 0
        first, second = catalogue.add(join_items([starts, ends]))[0].reshape(2, -1)[:, tried]
        for _ in range(min(_ROUNDS, 1 + _MOST_ENTRIES // (2 * len(tried) * self.sweep))):
            out += int(((catalogue.find(self.step(starts[tried], rng)) == second) & (first != second)).sum())
            back += int(((catalogue.find(self.step(ends[tried], rng)) == first) & (first != second)).sum())
            if out - back > math.sqrt(2 * (out + back) * math.log(_ROUNDS / _RATE)):
                raise ValueError(
                    f"move is not symmetric: it led from some items to their neighbours {out:,} times, and "
                    f"back {back:,} times in as many tries. It must take x to y as often as it takes y to x"
                )
            if back > 1000:
                return

    def check_drift(self, weigh: Weigh, start: Reference, lookups: float, rng: np.random.Generator) -> None:
        """A move that changes many entries seldom leads to one item twice, so the last check cannot judge it.

        Walk from draws of a known q, by Metropolis steps for q on the items that have weight. If the move is
        symmetric, the two ends of a walk are exchangeable. So the change in any number along it is symmetric
        about zero, and Hoeffding's inequality bounds the sum of the changes, given their sizes.
        """
        items = start.draw(int(min(_WALKS, 1 + lookups / 3, 32 + _MOST_ENTRIES // self.sweep)), rng).items
        if not len(items := items[weigh(items) > -np.inf]):
            return
        walkers, values = Walkers(weigh, self, items, start.log_probabilities), self._space.alphabets[:1]
        counted = values[0][-_COUNTED:, None] if values else np.empty((0, 1))

        def measures() -> Floats:
            counts = [(self._space.to_cells(walkers.items)[0] == value).sum(axis=1) for value in counted]
            return np.array([walkers.log_weights, walkers.log_weights - walkers.log_ratios, *counts])

        before = measures()
        for turn in range(max(1, min(self.sweep, int(min(lookups, _DRIFT_LOOKUPS) / len(items)) - 2))):
            # At β = 0 itself, a walker would step onto weight zero.
            walkers.step(1e-300, rng, turn)
        names = ["log weight", "log probability under the proposal"]
        names += [f"count of entries that are {show_item(value)}" for (value,) in counted.tolist()]
        changes = np.round(measures() - before, 6)
        for name, change in zip(names, changes, strict=True):
            if abs(change.sum()) > math.sqrt(2 * (change @ change) * math.log(2 * len(names) / _RATE)):
                raise ValueError(
                    f"move is not symmetric: in {len(change):,} walks that should have had no drift, the "
                    f"{name} changed by {change.mean():+.3g} on average. It probably favours some values, as "
                    "redrawing from a prior does: it must take x to y as often as it takes y to x"
                )


def moves_for(
    move: Move | None, draws: Items, rng: np.random.Generator, weigh: Callable[[Items], object] | None = None
) -> Moves | None:
    """The user's move if there is one, and else the default for these draws, if they have one."""
    if move is None:
        return default_moves(draws, weigh)
    moves = UserMoves(move, draws)
    moves.check_independence(draws, rng)
    moves.check_symmetry(draws, rng)
    return moves
