"""A learned q for the bridge: fitted to the pilot's draws each time they double, and judged on later ones.

Where lookups are cheap, a few draws seed Metropolis walks, and the fit is to the states of those walks.
"""

import math

from reductions.arrays import Items
from reductions.estimators.bridge.bridge import BridgeClosed
from reductions.estimators.bridge.candidate import BridgeCandidate
from reductions.estimators.bridge.learned import LearnedBridge, made_up_weigher, trial_weigher
from reductions.estimators.candidate import Fallback, Race
from reductions.estimators.supplies.supply import Supply
from reductions.moves.user import moves_for
from reductions.moves.walk import walked
from reductions.proposals.learn import (
    MOST_CELLS,
    can_learn,
    fit_proposal,
    look_up_proposal,
    warn_if_unlearnable,
)
from reductions.sources.batch import Batch, join
from reductions.sources.meter import Meter
from reductions.sources.space import Space

# These set the cost, and play no part in the proof.
_LAST_FIT = 2**15
#: A fit is judged until this many draws overlap, or a quarter as many as it was fitted to have been tried.
_JUDGED = 16
#: The draws that seed the first walks, and the states that they give at least, a sweep apart.
_SEEDS, _WALKED_ROWS = 16, 2048
_ROWS_PER_BIT = 8
#: The most lookups that all the walks of one run take.
_MOST_WALKED = 8 * 10**6
#: The lookups that a fit must leave for the bridge.
_SPARED = 512


def may_learn(meter: Meter) -> bool:
    """Whether the access allows it, and the kind of the last item drawn."""
    return meter.facts.learns and (len(meter.example) == 0 or can_learn(meter.example))


def training_size(drawn: Batch, wanted: int) -> int:
    """One doubling within this reaches all that a fit can read, whatever the type of a cell."""
    return min(wanted, _LAST_FIT, 2 * MOST_CELLS // (Space.of(drawn.items[:1]).length or 1))


def walks_pay(meter: Meter) -> bool:
    """Whether a state of a walk costs much less than a draw, for items like the last one drawn."""
    if meter.facts.lookup_cost >= 1 or not (len(meter.example) and may_learn(meter)):
        return False
    return meter.facts.lookup_cost * (Space.of(meter.example).length or 1) < 1 / 16


def least_cost(meter: Meter, epsilon: float, delta: float) -> float:
    """With cheap lookups, even a perfect q leaves so many draws, to show that it misses little of p."""
    return 1.5 * math.log(2 / delta) / epsilon if walks_pay(meter) else 0


class Training(BridgeCandidate):
    """Its bridge is to the latest fit."""

    def __init__(self, supply: Supply, fallback: Fallback) -> None:
        super().__init__(supply, fallback)
        self._drawn: list[Batch] = []
        self._count, self._due = 0, supply.first_fit
        #: The states that the next walks would give, their lookups, and the lookups left for all walks.
        self._walk_rows, self._walk_lookups, self._walk_budget = 0, 0, _MOST_WALKED
        #: Whether there may be another fit.
        self._fitting = supply.first_fit > 0 and may_learn(self._meter)
        #: Whether q may yet be read off the lookups, and how many the last attempt took.
        self._reading, self._read = True, 0
        #: How many states the latest fit was made from.
        self._fitted_to = 0
        #: Whether a fit has had so many states that more are unlikely to mend it.
        self._ample = False
        #: Whether the lookup has failed on an item that was made up.
        self.refused = False

    @property
    def _judging(self) -> bool:
        if (bridge := self.bridge) is None:
            return False
        enough, most = (_JUDGED // 2, _SEEDS) if self._walk_rows else (_JUDGED, 48)
        return bridge.overlap < enough and bridge.probes < max(most, self._due / 8)

    @property
    def is_improving(self) -> bool:
        return self._judging or (self._fitting and not self._ample)

    def is_worth_more(self, saving: float) -> bool:
        """Doubling costs as many draws as were fitted, and is taken to save half of what any fit could."""
        doubling = self._due + (self._walk_lookups + self._read) * self._meter.facts.lookup_cost
        return self._judging or (self._fitting and doubling < saving)

    def plan_step(self, race: Race, count: int, epsilon: float, delta: float) -> int:
        """It fits first, if it is time."""
        if self._fitting and self._count >= self._due:
            try:
                self._fit(join(self._drawn))
            except BridgeClosed:
                self.refused = True
                self._close()
        if self._judging:
            return _SEEDS if self._walk_rows else max(24, self._due // 64)
        return min(count, self._due - self._count) if self._fitting else count

    def step(self, drawn: Batch) -> None:
        try:
            if self.bridge and (self._judging or not self._fitting):
                self.bridge.probe(drawn)
        except BridgeClosed:
            self.bridge, self.refused = None, True
            self._close()
        if not (self._fitting and may_learn(self._meter)) or self.objection:
            return self._close()
        if not self._count and walks_pay(self._meter):
            length = Space.of(drawn.items[:1]).length or 1
            self._due = min(self._due, _SEEDS)
            self._plan_walks(training_size(drawn, max(_WALKED_ROWS, 2 * length)), length)
        self._drawn.append(drawn)
        self._count += len(drawn)

    def _plan_walks(self, rows: int, length: int) -> None:
        lookups = min(rows * length, self._walk_budget, self._meter.remaining // 2)
        # With few lookups left, the states of a walk would be little more than copies of their seeds.
        self._walk_rows, self._walk_lookups = (rows, lookups) if 4 * lookups >= rows * length else (0, 0)

    def _fit(self, drawn: Batch) -> None:
        self._drawn, self._due = [drawn], 2 * len(drawn)
        meter, drawn = self._meter, drawn[: self._supply.apart]
        items, log_weights = drawn.items, drawn.log_weights
        weigh, trying = made_up_weigher(meter), trial_weigher(meter)
        moves = moves_for(meter.facts.move, items, meter.rng, trying) if self._walk_rows else None
        left, learned = meter.remaining, None
        if self._reading:
            learned = look_up_proposal(items, log_weights, trying, left - _SPARED, meter.rng)
        self._read = left - meter.remaining
        self._reading &= learned is not None or not self._read
        if moves is not None and not learned:
            items, log_weights = walked(weigh, moves, items, self._walk_rows, self._walk_lookups, meter.rng)
            self._walk_budget -= self._walk_lookups
            self._plan_walks(training_size(drawn, 2 * self._walk_rows), moves.sweep)
        # Once the walks have ended, the draws must outnumber half their states to be worth a fit.
        if learned or 2 * len(items) >= self._fitted_to:
            if (learned := learned or fit_proposal(items, log_weights, meter.rng)) is None:
                mind_limits(meter, items)
                return self._close()
            self.bridge = LearnedBridge(self._supply, learned, drawn.items, confined=moves is None)
            self.bridge.name = f"a proposal learned from {len(items):,} states"
            self._fitted_to, self.fitted = len(items), learned
            space = Space.of(items[:256])
            bits = sum(1 if space.same_multiset else len(values) - 1 for values in space.alphabets)
            self._ample = len(items) >= _ROWS_PER_BIT * bits and len(drawn) >= 8 * _SEEDS
        if self._due > min(self._supply.most_piloted, training_size(drawn, self._due)):
            self._close()

    def _close(self) -> None:
        self._fitting, self._drawn = False, []


def mind_limits(meter: Meter, items: Items) -> None:
    """Tell a user who counts on a learned proposal if these items show that there will be none."""
    if meter.facts.learns:
        warn_if_unlearnable(items)
