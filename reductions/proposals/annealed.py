"""Annealed importance sampling (Neal, 2001) as one more proposal, whose scores are random.

A forward path starts from q and takes one Metropolis step at each β, with the target q·(w/q)^β. Its weight R
is the product of (w/q)^Δβ along the way. The same steps in reverse, from a draw of p, give that path with R/W
times the probability. So R is w/q on the space of paths, and a bridge can use ln w − ln R as if it were ln q.
"""

import itertools
import math

import attrs
import numpy as np

from reductions.arrays import Floats, Ints, Items
from reductions.moves.local import Moves
from reductions.moves.walk import Walkers, Weigh
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.sources.items import join_items

#: The most entries that the walkers of one call hold between them.
_MOST_ENTRIES = 2**18


@attrs.frozen(eq=False)
class Flat(Reference):
    """The uniform law on the items that ``moves`` scatters over. A walk among them need not score it."""

    moves: Moves
    example: Items

    @property
    def log_size(self) -> float:
        assert self.moves.log_size is not None
        return self.moves.log_size

    def log_probabilities(self, items: Items) -> Floats:
        return np.where(self.moves.holds(items), -self.log_size, -np.inf)

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        states = self.moves.scatter(np.repeat(self.moves.enter(self.example[:1]), count, axis=0), rng)
        return Sample(self.moves.leave(states), np.full(count, -self.log_size))


@attrs.frozen(eq=False)
class Annealed(Reference):
    """``betas`` rises from 0 to 1, and is fixed before any path that a conclusion rests on."""

    weigh: Weigh
    moves: Moves
    start: Reference
    betas: Floats
    #: For the reverse paths, which ``log_probabilities`` runs.
    rng: np.random.Generator

    @property
    def rounding(self) -> float:
        return self.start.rounding

    @property
    def steps(self) -> int:
        """About the lookups of one path."""
        return len(self.betas)

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        """The ends of forward paths. One that was not walked has R = 0, whatever its weight."""
        ends, log_weights, log_ratios = self.forward(count, rng)
        alive = log_ratios[-1] > -np.inf
        unwalked = np.where(self.moves.fits(ends), 0.0, np.inf)
        return Sample(ends, np.subtract(log_weights, log_ratios[-1], out=unwalked, where=alive))

    def log_probabilities(self, items: Items) -> Floats:
        scores = np.where(self.moves.fits(items), self.start.log_probabilities(items), -np.inf)
        for part in self._parts(np.flatnonzero(scores > -np.inf)):
            walkers = self.walkers(items[part])
            alive = walkers.log_ratios > -np.inf
            log_weights, log_ratio = walkers.log_weights, np.zeros(len(part))
            for turn in range(self.steps - 1, 0, -1):
                log_ratio += (self.betas[turn] - self.betas[turn - 1]) * walkers.log_ratios
                if turn > 1:
                    walkers.step(self.betas[turn - 1], self.rng, turn - 1)
            scores[part] = np.where(alive, log_weights - np.where(alive, log_ratio, 0), -np.inf)
        return scores

    def forward(self, count: int, rng: np.random.Generator, stages: int = 1) -> tuple[Items, Floats, Floats]:
        """The end of each path, its log weight, and ln R after each of ``stages`` equal parts of the way."""
        starts = self.start.draw(count, rng).items
        # A path that starts at weight zero has R = 0, and need not be walked. Both directions also leave
        # out the items that the moves cannot take, such as those of another length.
        alive = (self.weigh(starts) > -np.inf) & self.moves.fits(starts)
        ends, order = [starts[~alive]], [np.flatnonzero(~alive)]
        log_weights, log_ratios = np.full(count, -np.inf), np.full((stages, count), -np.inf)
        for part in self._parts(np.flatnonzero(alive)):
            walkers, log_ratio = self.walkers(starts[part]), np.zeros(len(part))
            for stage, (first, last) in enumerate(itertools.pairwise(self.stage_ends(stages))):
                for turn in range(first + 1, last + 1):
                    log_ratio += (self.betas[turn] - self.betas[turn - 1]) * walkers.log_ratios
                    if turn < self.steps - 1:
                        walkers.step(self.betas[turn], rng, turn)
                log_ratios[stage, part] = log_ratio
            log_weights[part] = walkers.log_weights
            ends.append(walkers.items)
            order.append(part)
        items = join_items([part for part in ends if len(part)])
        return items[np.argsort(np.concatenate(order))], log_weights, log_ratios

    def stage_ends(self, stages: int) -> list[int]:
        return [(self.steps - 1) * stage // stages for stage in range(stages + 1)]

    def walkers(self, items: Items) -> Walkers:
        log_q = -self.start.log_size if isinstance(self.start, Flat) else self.start.log_probabilities
        return Walkers(self.weigh, self.moves, self.moves.enter(items), log_q)

    def _parts(self, places: Ints) -> list[Ints]:
        count = math.ceil(len(places) / (32 + _MOST_ENTRIES // self.moves.sweep))
        return np.array_split(places, count) if count else []
