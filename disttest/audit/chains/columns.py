"""Does each column follow its weights, given the rest of the state?

For a state x and its neighbour y, any score that changes sign with the two has mean zero once it is
multiplied by the chance that y was the chain's. A column scores the pairs that differ in it: by the change in
ln w, by which values it leaves and takes, and by whether it ceases or comes to equal each other column.
"""

from typing import Any

import numpy as np

from disttest.audit.chains.states import States, Tested
from disttest.results.faults import Fault
from reductions.arrays import Floats, Ints, Items, Mask
from reductions.bounds.barker import Barker
from reductions.bounds.batch_means import sums_by, t_test
from reductions.errors import show_item
from reductions.sources.source import Source

#: The most ranges for a column's values, and the most columns in which a scored pair differs.
_RANGES, _MOST_CHANGED = 8, 4
#: A column is judged if it changes so often, which is 50 visits to each of two values.
_FEWEST_CHANGES = 100
#: A column that never changes is named if its pairs would have changed it so often, by Barker's rule.
_CHANGES_DUE = 25


def column_name(log: Source, column: int) -> str:
    return show_item(log.columns[column]) if log.columns else str(column)


class Columns:
    """For each block of draws and each column, the sums of its scores."""

    def __init__(self, states: States, cells: Items, changes: Ints, *, related: bool) -> None:
        """``changes`` says how often each column does. Only ``related`` columns are compared."""
        self._states, self._changes, self._related = states, changes, related
        self._codes: dict[Any, int] = {}
        numbers, length = self._numbers(cells), cells.shape[1]
        alphabets = [np.unique(column) for column in numbers.T]
        ranges = min(_RANGES, max(2, *map(len, alphabets)))
        self._cuts = np.array([own[(np.arange(1, ranges) * len(own) - 1) // ranges] for own in alphabets])
        ranks = sum(numbers > cuts for cuts in self._cuts.T)
        self._brief = states.batches.are_brief(states.batches.sums(np.asarray(ranks)))
        #: The change in ln w is the first score. Then come one for each range, and one for each other column.
        self._first_other = 1 + ranges
        width = self._first_other + (length if related else 0)
        self._sums = np.zeros((states.batches.count * length, width))
        # The variances of the sums if the pairs were independent, and what numerical error could add to them.
        self._independent, self._slack = np.zeros((2, length, width))
        self._due = np.zeros(length)

    def add(self, positions: Ints, ours: Items, theirs: Items, stakes: Floats, rule: Barker) -> None:
        """The cells of some states and of their neighbours, with the change in ln w as it is staked."""
        pairs, columns = np.nonzero(ours != theirs)
        near = np.bincount(pairs)[pairs] <= _MOST_CHANGED
        pairs, columns = pairs[near], columns[near]
        old, new, length = ours[pairs, columns], theirs[pairs, columns], len(self._due)
        scores = np.zeros((len(pairs), self._sums.shape[1]), np.float32)
        scores[:, 0] = stakes[pairs]
        for values, sign in (old, 1), (new, -1):
            ranks = (self._numbers(values)[:, None] > self._cuts[columns]).sum(axis=1)
            scores[np.arange(len(pairs)), 1 + ranks] += sign
        # These scores find a wrong neighbour, which hardly moves the mean change in ln w.
        if self._related:
            was_equal, is_equal = ours[pairs] == old[:, None], theirs[pairs] == new[:, None]
            scores[:, self._first_other :] = was_equal.view(np.int8) - is_equal
        blocks, variances = self._states.batches.blocks[positions[pairs]], rule.variances[pairs]
        places, inverse = np.unique(blocks * length + columns, return_inverse=True)
        self._sums[places] += sums_by(inverse, scores, len(places), rule.swapped[pairs])
        self._independent += sums_by(columns, scores**2, length, variances)
        self._slack += self._states.error * sums_by(columns, np.abs(scores), length, variances)
        self._due += np.bincount(columns, rule.swapped[pairs], length)

    def tested(self) -> Tested:
        batches, shape, unsettled = self._states.batches, self._independent.shape, self._never_changing()
        sums = self._sums.reshape(batches.count, -1)
        spread, totals = batches.spread(sums, np.repeat(self._brief, shape[1])), sums.sum(axis=0)
        judged: Mask = (self._independent > 0) & (self._changes >= _FEWEST_CHANGES)[:, None]
        if not (freedom := spread.freedom * judged.ravel()).any():
            return Tested(unsettled=unsettled)
        # No score is taken to be steadier than is typical of its column, since rare events show no spread.
        ratios = spread.variances.reshape(shape) / np.maximum(self._independent, 1e-100)
        dispersions = np.array(
            [max(1, np.median(row[own])) if own.any() else 1 for row, own in zip(ratios, judged, strict=True)]
        )
        variances = np.maximum(spread.at(-totals), (dispersions[:, None] * self._independent).ravel())
        p_values = t_test(np.maximum(np.abs(totals) - self._slack.ravel(), 0), variances, freedom)
        worst = int(p_values.argmin())
        fault = self._misfit(*divmod(worst, shape[1]), too_often=totals[worst] > 0)
        of_ranges = (self._independent * (freedom.reshape(shape) > 0))[:, 1 : self._first_other]
        # The variance of one toss is a quarter.
        tosses = 4 * of_ranges.max(axis=1) @ (1 / dispersions)
        return Tested(float(p_values[worst]), float(tosses), fault, unsettled=unsettled)

    def _never_changing(self) -> str:
        due = np.where(self._changes == 0, self._due, 0)
        name = column_name(self._states.log, int(due.argmax()))
        return Fault.COLUMN_CONSTANT.say(column=name) if due.max() >= _CHANGES_DUE else ""

    def _misfit(self, column: int, score: int, *, too_often: bool) -> str:
        log, often = self._states.log, "often" if too_often else "seldom"
        if score >= self._first_other:
            how = f"equals column {column_name(log, score - self._first_other)} too {often}"
        else:
            how = "takes some values too often" if score else f"takes its heavier values too {often}"
        return Fault.COLUMN_MISFIT.say(column=column_name(log, column), how=how)

    def _numbers(self, cells: Items) -> Items:
        if cells.dtype != object:
            return cells
        return np.reshape(
            [self._codes.setdefault(cell, len(self._codes)) for cell in cells.flat], cells.shape
        )
