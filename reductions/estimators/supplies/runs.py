"""A fixed number of forward and backward runs, which are the two sides of a bridge already.

Each direction also bounds W alone, however little they overlap: a forward ρ has mean at most W, and the 1/ρ
of a backward run has mean at most 1/W. That is bidirectional Monte Carlo, and it takes the collisions' place.
"""

import math
from collections.abc import Iterator

import attrs
import numpy as np
from scipy.optimize import brentq
from scipy.special import log_expit

from reductions.arrays import Floats, log_sum
from reductions.bounds.nonnegative import log_floor
from reductions.estimators.bridge.bridge import Bridge, terms
from reductions.estimators.bridge.plan import BridgePlan, plan_bridge
from reductions.estimators.bridge.reversal import check_reversal, sign_hint
from reductions.estimators.candidate import Fallback
from reductions.estimators.supplies.supply import FixedSupply
from reductions.estimators.total import UNKNOWN, Interval, Total
from reductions.estimators.unbiased import RunningTotal
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.batch import Batch
from reductions.sources.blackbox.ledger import DEFAULT_TOLERANCE
from reductions.sources.budget import Cost
from reductions.sources.meter import Meter
from reductions.sources.runs import Runs
from reductions.sources.source import Source

# These set the width, and play no part in the proof: the share of δ for the one-way bounds, the shares of the
# runs that a pilot tries until so many of them overlap, and the fewest runs each way that are worth a bridge.
_ONE_WAY_SHARE = 1 / 16
_PILOT_SHARES, _OVERLAPPING, _FEWEST = (1 / 32, 1 / 16, 1 / 8, 1 / 4), 4, 8


def bennett(forward: Floats, backward: Floats) -> float:
    """The ln W of Bennett's acceptance ratio, in logarithms so that it is found at any overlap."""
    shift = math.log(len(backward) / len(forward))

    def excess(at: float) -> float:
        return log_sum(log_expit(forward + shift - at)) - log_sum(log_expit(at - shift - backward))

    ends = forward.max(), backward.min(), backward.max()
    room = 64 + 1e-9 * max(map(abs, ends))
    return float(brentq(excess, min(ends) - room, max(ends) + room, maxiter=4000))


def _shuffled(runs: Runs, rng: np.random.Generator) -> list[Floats]:
    """Independent values that were sorted are independent again."""
    return [rng.permutation(values.copy()) for values in (runs.forward, runs.backward)]


class _RunBridge(Bridge):
    """The draws that it is given are backward runs, and it answers with the next forward ones."""

    def __init__(self, meter: Meter, forward: Floats, backward_count: int) -> None:
        super().__init__(meter, UniformReference(1))
        self.unread, self.most_from_q = forward, len(forward)
        self.price_q = backward_count / len(forward)

    def compare(self, drawn: Batch, count: int, *, audited: bool = True) -> tuple[Floats, Floats]:
        taken, self.unread = self.unread[:count], self.unread[count:]
        return drawn.log_weights, taken


class RunSupply(FixedSupply):
    assumptions: tuple[str, ...] = (
        "runs are independent, their number was fixed beforehand, and a forward one has mean W",
    )
    first_fit, most_piloted = 0, 0

    def __init__(self, meter: Meter, draws: Batch, runs: Source) -> None:
        assert isinstance(runs, Runs)
        meter.charge(Cost(proportional=len(runs.backward), lookups=len(runs.forward)), "using all the runs")
        self._noise = runs.rounding + DEFAULT_TOLERANCE
        self._forward, self._backward = _shuffled(runs, meter.rng)
        check_reversal(self._forward, self._backward, self._noise)
        super().__init__(meter, Batch(numbers := np.arange(len(self._backward)), self._backward, numbers))
        self._bridge, self._two_way = _RunBridge(meter, self._forward, len(numbers)), len(numbers) > 0
        self._estimate = bennett(runs.forward, runs.backward) if self._two_way else None
        self._bridged = min(len(self._forward), len(self._backward)) >= _FEWEST

    def fallback_share(self, bridged: bool) -> float:
        return _ONE_WAY_SHARE if self._bridged else 1

    def fallback(self, epsilon: float, delta: float) -> Fallback:
        return _OneWay(self, self._one_way(delta))

    def bridges(self, fallback: Fallback, reference: Reference | None) -> list[Bridge]:
        """With its pilot done, since that takes a share of each direction and not pairs."""
        bridge = self._bridge
        for share in _PILOT_SHARES if self._bridged else ():
            count, forward = (math.ceil(share * len(runs)) for runs in (self._backward, self._forward))
            bridge.probe(self.take(count - bridge.probes), forward - len(bridge.under_q))
            if bridge.overlap >= _OVERLAPPING:
                break
        return [bridge] * self._bridged

    def plan(self, bridge: Bridge, epsilon: float, delta: float) -> BridgePlan:
        """With rounds that use up both directions together, or nearly."""
        counts = len(self._bridge.unread), len(self._unread)
        for rounds in (min(counts) // size for size in range(1, 5)):
            if rounds <= _FEWEST or max(counts) % rounds <= max(counts) / 8:
                break
        plan = plan_bridge(bridge, self._finest, delta, self.left)
        return attrs.evolve(plan, from_q=counts[0] // rounds, from_p=counts[1] // rounds)

    def conclude(self, bridge: Bridge, epsilon: float, delta: float, fallback: Fallback) -> Iterator[Total]:
        """The runs are paid for, so it does not stop at ε. The estimate is Bennett's, from all of them."""
        own = fallback.total()
        for total in super().conclude(bridge, self._finest, delta, fallback):
            found = attrs.evolve(own, log_interval=total.log_interval, method=total.method)
            yield found.narrowed(*total.log_interval)

    def at_poor_overlap(self, delta: float) -> Interval:
        """The bridge with h(x) = min(1, x) and its two means bounded apart, which takes no plan."""
        if sign_hint(self._forward, self._backward, self._noise):
            # The one-way bounds span both readings of a doubtful sign, and a bridge would hold neither.
            return UNKNOWN
        scale, means = self._bridge.log_rough, []
        for logs in (self._bridge.unread - scale, scale - self._unread.log_weights):
            (mean := RunningTotal(delta / 2, "", log_ceiling=0.0)).add(np.minimum(logs, 0))
            means.append(mean.total().log_interval)
        ahead, behind = means
        return Interval(scale + ahead.low - behind.high, scale + ahead.high - behind.low)

    def notes(self, total: Total) -> tuple[str, ...]:
        if total.failure:
            return ("the runs disagree on W: check that they are independent, and not steps of one chain",)
        if total.log_interval.high == math.inf:
            return (
                "the interval for W has no upper end, since forward runs cannot show that no rare run is far "
                "heavier. The lower end holds regardless, but the estimate may be too low. Backward runs or "
                "a ceiling would close it",
            )
        if not self._two_way or terms(total.log_estimate - self._backward).sum() >= _OVERLAPPING:
            return ()
        return (
            "few of the forward and backward runs overlap, so the interval is wide and W may lie anywhere in "
            "it. Slower annealing, or more runs, would narrow it"
            + sign_hint(self._forward, self._backward, self._noise),
        )

    @property
    def _finest(self) -> float:
        """An accuracy that the runs are too few to reach."""
        return 1 / (4 + len(self._unread))

    def _one_way(self, delta: float) -> Total:
        each = delta / (1 + self._two_way)
        ahead = RunningTotal(each, "importance sampling", self.meter.facts.log_ceiling, self._noise)
        ahead.add(self._forward)
        if self._estimate is None:
            return ahead.total()
        total = attrs.evolve(ahead.total(), log_estimate=self._estimate, method="bidirectional bounds")
        return total.narrowed(-math.inf, -log_floor(-self._backward, each))


class _OneWay(Fallback):
    def __init__(self, supply: RunSupply, total: Total) -> None:
        super().__init__(total)
        self._supply = supply

    def settled(self, epsilon: float) -> None:
        """A bridge costs nothing more, so this never ends the run."""

    def finish(self, epsilon: float, delta: float) -> Total:
        return self._total.narrowed(*self._supply.at_poor_overlap(delta)) if delta else self._total
