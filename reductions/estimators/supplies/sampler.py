"""Fresh independent draws, as many as the budget allows."""

from reductions.estimators.bridge.bridge import Bridge
from reductions.estimators.bridge.strata import StratifiedBridge
from reductions.estimators.repeats.fallback import Fallback
from reductions.estimators.repeats.sequence import CollisionSequence
from reductions.estimators.supplies.supply import Supply
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.batch import Batch

SEQUENCE_SHARE = 0.1


class SamplerSupply(Supply):
    def take(self, count: int) -> Batch:
        return self.meter.draw_some(count)

    def take_all(self, count: int) -> Batch:
        return self.meter.draw(count)

    def repeats_share(self, bridged: bool) -> float:
        return SEQUENCE_SHARE

    def repeats(self, epsilon: float, delta: float) -> CollisionSequence:
        return CollisionSequence(self.meter, epsilon, delta)

    def bridges(self, repeats: Fallback, reference: Reference | None) -> list[Bridge]:
        assert isinstance(repeats, CollisionSequence)
        return [
            StratifiedBridge(self.meter, one.reference, repeats.counter)
            if isinstance(one.reference, UniformReference)
            else one
            for one in super().bridges(repeats, reference)
        ]
