"""A bridge as a candidate for W. It concludes from later draws, so all else may depend on the pilot."""

import math

import attrs

from reductions.estimators.bridge.bridge import Bridge, BridgeClosed
from reductions.estimators.candidate import Candidate, Fallback, Forecast, Race, roughly
from reductions.estimators.supplies.supply import Supply
from reductions.estimators.total import Total
from reductions.sources.batch import Batch

#: After this many probes, a bridge that is not the best plan is probed with only this share of the draws.
_FAIR_TRIAL, _OUTSIDER_SHARE = 128, 1 / 16


class BridgeCandidate(Candidate):
    """``bridge`` is None until a subclass has made one."""

    def __init__(self, supply: Supply, fallback: Fallback, bridge: Bridge | None = None) -> None:
        self._supply, self._meter, self._fallback, self.bridge = supply, supply.meter, fallback, bridge
        self._latest: Total | None = None
        #: In words, why it could make no bridge.
        self._obstacle = ""

    @property
    def is_open(self) -> bool:  # type: ignore[override]
        return self.bridge is not None

    @property
    def evidence(self) -> float:
        return self.bridge.overlap if self.bridge else 0

    @property
    def log_rough(self) -> float:
        return self.bridge.log_rough if self.bridge else self._fallback.log_rough

    @property
    def outcome(self) -> str:  # type: ignore[override]
        return self.bridge.outcome if self.bridge else self._obstacle

    @property
    def objection(self) -> str:  # type: ignore[override]
        return self.bridge.objection if self.bridge else ""

    def forecast(self, log_rough: float, epsilon: float, delta: float) -> Forecast:
        """A bridge that objects to the lookups is used only if nothing else is within reach."""
        if not self.bridge or (self.objection and self._fallback.is_within_reach(log_rough, epsilon, delta)):
            return Forecast()
        plan = self._supply.plan(self.bridge, epsilon, delta)
        return Forecast(plan.cost, plan.proportional)

    def finish(self, epsilon: float, delta: float) -> Total:
        """Raises ``BridgeClosed`` if it has to give up."""
        bridge, fallback = self.bridge, self._fallback
        assert bridge is not None
        if not self._meter.facts.simulated:
            bridge.begin_floor()
        for total in self._supply.conclude(bridge, epsilon, delta, fallback):
            self._latest = total
            if self.objection and fallback.is_within_reach(roughly([fallback, self]), epsilon, 0):
                raise BridgeClosed
            if total.accuracy > epsilon and fallback.settled(epsilon):
                break
        log_floor = max(fallback.total().log_floor, bridge.log_floor(delta / 2))
        total = self.total()
        return attrs.evolve(total, log_floor=log_floor, notes=total.notes + bridge.notes)

    def total(self) -> Total:
        own, bridged = self._fallback.total(), self._latest
        if bridged is None or bridged.log_interval.high == math.inf:
            return own
        best = own.meeting(bridged) if self._fallback.trusted else bridged
        return attrs.evolve(best, failure=self.objection or best.failure)


class KnownBridge(BridgeCandidate):
    """To a q that takes no learning: the uniform distribution, the reference or a given proposal."""

    bridge: Bridge
    _share = 1.0

    def plan_step(self, race: Race, count: int, epsilon: float, delta: float) -> int:
        outsider = self.bridge.probes >= _FAIR_TRIAL and race.leader(epsilon, delta) is not self
        self._share = _OUTSIDER_SHARE if outsider else 1.0
        return count

    def step(self, drawn: Batch) -> None:
        self.bridge.probe(drawn[: math.ceil(len(drawn) * self._share)])
