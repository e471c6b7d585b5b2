"""All that the engine knows of its draws: how they split into independent parts, and how to bound a mean."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator

from reductions.estimators.bridge.bridge import Bridge, known_references
from reductions.estimators.bridge.plan import BridgePlan, plan_bridge
from reductions.estimators.bridge.rounds import run_bridge
from reductions.estimators.repeats.fallback import Fallback
from reductions.estimators.total import Total
from reductions.oracles.reference import Reference
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter

#: Numbers of further draws, and about how accurate each would make an estimate.
Course = list[tuple[float, float]]
INDEPENDENT = "draws are independent, and each item comes in proportion to its weight"


class Supply(ABC):
    #: What an interval from these draws rests on, and whether it holds only in the limit.
    assumptions: tuple[str, ...] = (INDEPENDENT,)
    asymptotic = False
    #: The draws that a learned q is first fitted to, and the most that a pilot may take in all.
    first_fit, most_piloted = 128, math.inf
    #: About how many draws a bridge can conclude from.
    most_bridged = math.inf
    #: Whether the pilot may spend many lookups, on walks and on annealing.
    anneals = True

    def __init__(self, meter: Meter) -> None:
        self.meter = meter

    @property
    def left(self) -> float:
        """How many draws it has not given yet."""
        return math.inf

    @property
    def most_drawn(self) -> float:
        """How many more draws the budget allows. Those of a log are paid for."""
        return self.meter.remaining if self.left == math.inf else math.inf

    @abstractmethod
    def take(self, count: int) -> Batch:
        """Between 1 and ``count`` draws that it has not given before."""

    @abstractmethod
    def repeats_share(self, bridged: bool) -> float:
        """The share of δ for the collisions. It sets the cost, and plays no part in the proof."""

    @abstractmethod
    def repeats(self, epsilon: float, delta: float) -> Fallback:
        """What the collisions say of W, wrong with probability at most δ."""

    def bridges(self, repeats: Fallback, reference: Reference | None) -> list[Bridge]:
        """One to each q that is known without learning."""
        known = known_references(self.meter, reference) if self.meter.has_sampler else []
        return [Bridge(self.meter, one, repeats.see) for one in known]

    def plan(self, bridge: Bridge, epsilon: float, delta: float) -> BridgePlan:
        return plan_bridge(bridge, epsilon, delta, self.left)

    def conclude(self, bridge: Bridge, epsilon: float, delta: float, repeats: Fallback) -> Iterator[Total]:
        """Running estimates from the draws not given yet. All hold at once, with probability 1 − δ."""

        def draw(count: int) -> Batch:
            repeats.add(drawn := self.take_all(count))
            return drawn

        return run_bridge(bridge, self.plan(bridge, epsilon, delta), epsilon, delta, draw, self.left)

    def take_all(self, count: int) -> Batch:
        return self.take(count)

    def notes(self, total: Total) -> tuple[str, ...]:
        """Why this estimate from its draws falls short, if it does."""
        return ()

    def course(self, total: Total) -> Course:
        """It is empty where the draws give no ground for a forecast."""
        return []
