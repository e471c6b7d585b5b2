"""A relabelling that keeps the draws' weight and takes them where none goes, as flipping a magnet does.

Half of the draws choose the relabellings, and a score. Each other draw is paired with its image, and all is
staked on the one that scores higher. This needs no good proposal, which a floor on long rows may lack.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from reductions.arrays import Floats, Items
from reductions.bounds.barker import Barker
from reductions.moves.local import ColumnChanges, default_moves
from reductions.moves.relabellings import relabellings
from reductions.moves.walk import Weigh
from reductions.sources.batch import Batch
from reductions.sources.space.cells import Cells

#: The most images that are weighed, and the least share of the draws' weight that they must have to matter.
_WEIGHED, _MATTERS = 128, 0.1


class Mirror(NamedTuple):
    values: tuple[Any, Any]
    #: The mean weight of an image against its draw's, and one image with its log weight.
    gain: float
    image: Items
    log_weight: float


def unvisited_mirror(
    weigh: Weigh, draws: Batch, rate: float, error: float, rng: np.random.Generator
) -> Mirror | None:
    """Independent draws from p give one with chance at most ``rate``, if each ln w is within ``error``."""
    order = rng.permutation(len(draws))
    training, held = draws[order[::2]], draws[order[1::2]]
    moves = default_moves(training.items, weigh) if len(held) else None
    if not isinstance(moves, ColumnChanges):
        return None
    space, seen = moves.space, moves.space.to_cells(training.items)[0]
    tried = [one for one in relabellings(space, moves.alphabets) if len(one.columns) > 1]
    cells, fits = space.to_cells(held.items)
    for relabel in tried if fits.all() else ():
        leads = _leads(seen[:, relabel.columns], cells[:, relabel.columns], *relabel.values)
        if (leads < 0).any() or len(ahead := held[np.flatnonzero(leads > 0)[:_WEIGHED]]) == 0:
            continue
        log_weights = weigh(images := relabel(ahead.items))
        log_gains, at = log_weights - ahead.log_weights, int(log_weights.argmax())
        gain = float(np.exp(np.minimum(log_gains - 2 * error, 2)).mean())
        log_wealth = Barker(-log_gains).log_wealth(math.inf, error=error)
        if gain >= _MATTERS and log_wealth >= math.log(len(tried) / rate):
            return Mirror(relabel.values, gain, images[at : at + 1], float(log_weights[at]))
    return None


def _leads(seen: Cells, cells: Cells, first: Any, second: Any) -> Floats:
    """By how much each row outscores its image, under the frequencies of each column alone."""
    log_odds = np.log(((seen == first).sum(axis=0) + 1) / ((seen == second).sum(axis=0) + 1))
    return np.asarray(((cells == first).astype(float) - (cells == second)) @ log_odds)
