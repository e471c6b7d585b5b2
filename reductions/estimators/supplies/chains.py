"""Independent Markov chains, which are replicates for the jackknife. Asymptotic only.

A learned q comes from a third of the chains. Each other chain gives a mean of the bridge's terms under p,
and gets draws of its own from q.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np

from reductions.arrays import Ints, safe_log
from reductions.bounds.batch_means import MAX_GROUPS, effective_size
from reductions.estimators.bridge.bridge import Bridge, meeting_point, terms
from reductions.estimators.bridge.plan import BridgePlan, plan_bridge
from reductions.estimators.bridge.training import may_learn
from reductions.estimators.candidate import Fallback
from reductions.estimators.repeats.chains import FEW_SHARED, chain_totals
from reductions.estimators.supplies.log import CONTINUOUS, NO_END, LogSupply
from reductions.estimators.supplies.supply import Course
from reductions.estimators.total import Total
from reductions.sources.batch import Batch, join
from reductions.sources.listeners import without_repeats
from reductions.sources.meter import Meter
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source
from reductions.sources.space import Space

#: The fewest chains that give a t interval, the fewest draws from q for each, and the most of its own used
#: unless ε calls for more.
_FEWEST_CHAINS, _FEWEST_PROPOSED, _MOST_DRAWN = 3, 64, 2**13
#: Chains are short if they have under this many times the independent draws that ε would take. Then q gets
#: up to so many draws, in so many bytes.
_SHORT, _MOST_PROPOSED, _MOST_BYTES = 8, 2**15, 2**25
#: The most entries that are read to judge what the chains are worth.
_MOST_CELLS = 2**21
#: The multiples of the chains' length for which the accuracy is forecast.
_LONGER = np.geomspace(1.1, 1e8, 400).tolist()


def _worth(draws: Batch, chains: Ints) -> float:
    """By how long each entry keeps its value. Only rows are bridged to a learned q, so others need none."""
    places = np.argsort(chains, kind="stable")[:: 1 + draws.items.size // _MOST_CELLS]
    items = draws.items[places[:: 1 + len(places) // _MOST_DRAWN]]
    if (space := Space.of(items)).layout is None:
        return math.inf
    cells = space.to_cells(items)[0]
    return effective_size((cells == cells[0]).astype(float))


class ChainSupply(LogSupply):
    assumptions: tuple[str, ...] = (
        "the chains are independent of each other, and each is stationary from its first recorded draw",
        "the chains are long and many enough for a t interval: the guarantee is asymptotic",
        "no mode of any weight was missed by every chain, which nothing in the draws can show",
    )
    asymptotic, coverage = True, ()

    def __init__(self, meter: Meter, draws: Batch, log: Source) -> None:
        assert isinstance(log, DrawLog) and log.chains is not None
        super().__init__(meter, draws)
        self.groups = np.asarray(log.chains % MAX_GROUPS)
        shared = chain_totals(draws, self.groups, meter.max_size)
        #: The estimates with each group left out, by the method that ``Total.method`` names.
        self.replicates = {"chains": shared}
        count = len(shared.log_without)
        self._trainers = max(0, min(math.ceil(count / 3), count - _FEWEST_CHAINS)) if may_learn(meter) else 0
        # Shuffled, so that any part of them is spread over the chains' whole length.
        order = meter.rng.permutation(len(draws))
        trains = self.groups[order] < self._trainers
        self._split(int(trains.sum()))
        self._others, self.apart = order[~trains], self.first_fit
        self.worth = _worth(draws, log.chains) if meter.has_lookup else math.inf
        self._unread = draws[np.concatenate((order[trains][: self.first_fit], self._others[:256]))]
        may_bridge = count >= _FEWEST_CHAINS and not shared.stuck
        self.most_piloted = min(self.most_piloted, self.left) if may_bridge else 0

    @classmethod
    def read(cls, source: Source, meter: Meter) -> Batch:
        """In the order that their labels follow."""
        super().read(source, meter)
        return source.draws

    def fallback(self, epsilon: float, delta: float) -> Fallback:
        shared = self.replicates["chains"] = attrs.evolve(self.replicates["chains"], delta=delta)
        return Fallback(shared.total(), trusted=not self._barely_overlap)

    def plan(self, bridge: Bridge, epsilon: float, delta: float) -> BridgePlan:
        return plan_bridge(bridge, epsilon, delta)

    def conclude(self, bridge: Bridge, epsilon: float, delta: float, fallback: Fallback) -> Iterator[Total]:
        shared, owners = self.replicates["chains"], self.groups[self._others]
        plan, groups = self.plan(bridge, epsilon, delta), range(self._trainers, len(shared.log_without))
        # An annealed bridge pays for a path from each draw that it reads.
        if bridge.steps == 1:
            most = max(_MOST_DRAWN, int(min(6 * plan.proportional / len(groups), len(owners))))
        else:
            most = max(8, int(min(6 * plan.proportional, 2048) / len(groups)))
        chains = [self.draws[self._others[owners == group][:most]] for group in groups]
        lengths = [len(chain) for chain in chains]
        # Enough draws from q that their error is small beside ε, or beside that of the chains themselves.
        count = sum(lengths)
        wanted, surplus = min(4 * plan.draws, 2 * count), 1.0
        if bridge.steps == 1 and self.meter.facts.lookup_cost <= 1 and _SHORT * plan.proportional > count:
            # The chains are too short for ε, so many more draws from q take over part of their work.
            wanted = max(wanted, min(32 * count, _MOST_PROPOSED, _MOST_BYTES // chains[0].items[:1].nbytes))
            surplus = max(1.0, min(wanted, self.meter.remaining) / count)
        wanted = min(wanted, self.meter.remaining)
        each = max(_FEWEST_PROPOSED, int(wanted / len(chains))) if bridge.steps == 1 else most
        drawn, proposed = bridge.compare(join(chains), each * len(chains), audited=False)
        under_p, under_q = np.split(drawn, np.cumsum(lengths)[:-1]), proposed.reshape(-1, each)
        # Bennett's best scale is W times the ratio of the two counts.
        log_scale = meeting_point(proposed, drawn) + math.log(surplus)
        a = np.array([terms(ratios - log_scale, 1).mean() for ratios in under_q])
        b = np.array([terms(log_scale - ratios, 1).mean() for ratios in under_p])
        if min(a.sum() * each, b @ lengths) >= FEW_SHARED:
            log_estimate = log_scale + math.log(a.sum() / b.sum())
            without = log_scale + safe_log(a.sum() - a) - safe_log(b.sum() - b)
            self.replicates["bridge"] = attrs.evolve(
                shared,
                log_estimate=log_estimate,
                log_without=np.concatenate((np.full(self._trainers, log_estimate), without)),
                trainers=self._trainers,
                delta=delta,
            )
            yield attrs.evolve(self.replicates["bridge"].total(), method="bridge").widened(bridge.rounding)

    @property
    def _barely_overlap(self) -> bool:
        return self.replicates["chains"].shared_items < min(FEW_SHARED, (int(self.draws.keys.max()) + 1) / 2)

    def notes(self, total: Total) -> tuple[str, ...]:
        if total.method == "bridge":
            return ()
        notes, found, unbounded = [], self.replicates["chains"], total.log_interval.high == math.inf
        if unbounded and Space.of(self.draws.items).continuous:
            notes.append(f"{CONTINUOUS}, {NO_END}")
        elif len(found.log_without) == 2:
            notes.append(f"two chains have no spread to take an error from, {NO_END}")
        elif found.stuck:
            notes.append(f"no chain ever moves, {NO_END}: if there are no other items, give size=")
        elif unbounded:
            advice = f"run them for longer; or, {without_repeats(self.meter.facts, total.report.tried)}"
            notes.append(f"the chains barely overlap, {NO_END}: {advice}")
        elif self._barely_overlap:
            notes.append(
                f"the chains barely overlap ({found.shared_items} shared items): do not trust the interval"
            )
        if found.clusters > 1 and found.shared_items:
            notes.append(
                f"the chains disagree: they fall into {found.clusters} sets that share no item, "
                "and may be stuck in different modes"
            )
        return tuple(notes)

    def course(self, total: Total) -> Course:
        """The error of a mean over stationary chains falls as the square root of their length."""
        if total.accuracy == math.inf or (total.method != "bridge" and self._barely_overlap):
            return []
        return [(len(self.draws) * (times - 1), total.accuracy / math.sqrt(times)) for times in _LONGER]
