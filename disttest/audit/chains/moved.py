"""Set each state of a chain beside one that a symmetric move makes of it.

A state x of a stationary chain is a draw from p. By Barker's rule, (ln w(x) − ln w(y))·P(y was the chain's)
has mean zero, however slowly the chain mixes. Its sum tests the temperature. The same pairs test the columns.
"""

import numpy as np
from scipy import optimize

from disttest.audit.chains.columns import Columns
from disttest.audit.chains.states import LARGEST_GAP, States, Tested, of_power, wrong_power
from reductions.arrays import Floats, Ints, Items
from reductions.bounds.barker import Barker
from reductions.errors import UNKNOWN_ITEM
from reductions.moves.local import Moves
from reductions.sources.meter import Meter
from reductions.sources.space import Space

# These bound time and memory.
#: The cells of one lookup, the pairs that a column needs to be worth scoring, and the most columns compared.
_CELLS_AT_ONCE, _PAIRS_EACH, MOST_RELATED = 2**20, 32, 256


class Moved:
    def __init__(self, states: States, move: Moves, meter: Meter, rng: np.random.Generator) -> None:
        self._states, self._move, self._meter, self._rng = states, move, meter, rng
        self._space = Space.of(states.draws.items)
        self.cells = self._cells(states.draws.items)
        firsts = np.diff(states.chains, prepend=-1) > 0
        fresh = np.ones(self.cells.shape, bool)
        fresh[1:] = (self.cells[1:] != self.cells[:-1]) | firsts[1:, None]
        #: For each state and column, which unbroken stretch of one value it is part of.
        self._stretches = np.cumsum(fresh, axis=0, dtype=np.int32)
        self._changes = self._stretches[-1] - firsts.sum()
        #: How often each column changes in each state's chain, by that chain's place.
        self._paces = np.add.reduceat(fresh, np.flatnonzero(firsts), dtype=np.int32)
        self._chains = np.cumsum(firsts) - 1

    def tested(self, count: int, *, related: bool) -> tuple[Tested, Tested]:
        """The temperature and the columns, by at most ``count`` pairs. No state takes one turn twice."""
        states, (draws, length) = self._states, self.cells.shape
        turns, columns = self._move.sweep * draws, None
        chosen = np.sort(self._rng.choice(turns, min(count, turns), replace=False))
        if self._space.length and count >= _PAIRS_EACH * length:
            columns = Columns(states, self.cells, self._changes, related=related and length <= MOST_RELATED)
        parts = []
        for some in np.array_split(chosen, min(len(chosen), 1 + len(chosen) * length // _CELLS_AT_ONCE)):
            others, positions = self._neighbours(some), some % draws
            gaps = states.draws.log_weights[positions] - self._meter.weigh(others, UNKNOWN_ITEM)
            ours, theirs = self.cells[positions], self._cells(others)
            if columns:
                columns.add(positions, ours, theirs, _stakes(gaps), Barker(gaps))
            slowest = np.where(ours != theirs, self._paces[self._chains[positions]], draws + 1).argmin(axis=1)
            stretches = slowest * (draws + 1) + self._stretches[positions, slowest]
            telling = np.isfinite(gaps) & (gaps != 0)
            parts.append((positions[telling], stretches[telling], gaps[telling]))
        power = self._power(*map(np.concatenate, zip(*parts, strict=True)))
        return power, columns.tested() if columns else Tested()

    def _neighbours(self, chosen: Ints) -> Items:
        turns, positions = np.divmod(chosen, len(self.cells))
        entered = self._move.enter(self._states.draws.items[positions])
        distinct, starts = np.unique(turns, return_index=True)
        groups = zip(np.split(entered, starts[1:]), distinct.tolist(), strict=True)
        moved = [self._move.step(group, self._rng, turn) for group, turn in groups]
        return self._move.leave(np.concatenate(moved))

    def _power(self, positions: Ints, stretches: Ints, gaps: Floats) -> Tested:
        """Chains that seldom move can agree closely by chance, and then their spread understates the error.

        So the pairs of one stretch, of the slowest column in which they differ, are at best one observation.
        """
        states, rule, stakes = self._states, Barker(gaps), _stakes(gaps)
        deviations = np.abs(stakes) * np.sqrt(rule.variances)
        by_stretch = np.bincount(np.unique(stretches, return_inverse=True)[1], deviations)
        if not (floor := (by_stretch**2).sum()):
            return Tested()
        batches, slack = states.batches, states.error * float(np.abs(stakes) @ rule.variances)
        sums = np.bincount(batches.blocks[positions], stakes * rule.swapped, batches.count).astype(float)
        p_value = of_power(batches, sums[:, None], states.draws.log_weights, floor, slack, batches.count)
        fit = optimize.minimize_scalar(
            lambda power: abs(float(stakes @ Barker(power * gaps).swapped)), bounds=(-4, 4)
        )
        tosses = rule.tosses * (deviations @ deviations) / floor
        return Tested(p_value, tosses, wrong_power("states one move away", fit.x))

    def _cells(self, items: Items) -> Items:
        """An item that is no row is one column."""
        if self._space.length is None:
            return items.reshape(len(items), -1)[:, :1]
        return self._space.to_cells(items)[0]


def _stakes(gaps: Floats) -> Floats:
    return np.clip(gaps, -LARGEST_GAP, LARGEST_GAP)
