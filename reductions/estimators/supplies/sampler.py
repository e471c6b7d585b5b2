"""Fresh independent draws, as many as the budget allows."""

from reductions.estimators.bridge.bridge import Bridge, known_references
from reductions.estimators.bridge.strata import StratifiedBridge
from reductions.estimators.candidate import Fallback
from reductions.estimators.repeats.sequence import CollisionSequence
from reductions.estimators.supplies.supply import Supply
from reductions.oracles.reference import Reference, UniformReference

SEQUENCE_SHARE = 0.1


class SamplerSupply(Supply):
    def fallback_share(self, bridged: bool) -> float:
        return SEQUENCE_SHARE

    def fallback(self, epsilon: float, delta: float) -> CollisionSequence:
        return CollisionSequence(self.meter, epsilon, delta)

    def bridges(self, fallback: Fallback, reference: Reference | None) -> list[Bridge]:
        assert isinstance(fallback, CollisionSequence)
        return [
            StratifiedBridge(self.meter, one, fallback.counter)
            if isinstance(one, UniformReference)
            else Bridge(self.meter, one, fallback.counter.see)
            for one in known_references(self.meter, reference)
        ]
