"""No draws at all. Importance sampling takes the place of the collisions, and there is no bridge."""

import math
from collections.abc import Callable

import attrs

from reductions.arrays import Floats
from reductions.estimators.bridge.bridge import Bridge
from reductions.estimators.candidate import Fallback
from reductions.estimators.importance import PLAIN, ImportanceSampler, importance_sampler
from reductions.estimators.supplies.supply import Supply
from reductions.estimators.total import UNKNOWN, Total
from reductions.estimators.unbiased import RunningTotal
from reductions.oracles.reference import Reference
from reductions.sources.meter import Meter

OPEN_END = (
    "the interval for W has no upper end, since nothing shows that no weight is hidden where the proposal "
    "seldom goes. The lower end holds regardless, but the estimate may be too low. To close it, give "
    "from_lookup a ceiling"
)
#: The fewest values in a step, and the most.
_SMALLEST_STEP, _LARGEST_STEP = 32, 2**20


class ImportanceSequence(Fallback):
    """A running interval for W, wrong at any time with probability δ. It can be taken up again.

    ``seen`` is shown the values of ln ρ, if they are those of plain draws from the proposal.
    """

    def __init__(self, meter: Meter, delta: float, seen: Callable[[Floats], None] | None = None) -> None:
        super().__init__(Total(-math.inf, UNKNOWN, PLAIN))
        self._meter, self._delta, self._seen = meter, delta, seen
        self._run: tuple[ImportanceSampler, RunningTotal] | None = None

    @property
    def rounding(self) -> float:
        return self._run[0].rounding if self._run else 0.0

    def settled(self, epsilon: float) -> Total | None:
        return self._total if self._run and self._run[1].error <= epsilon else None

    def finish(self, epsilon: float, delta: float) -> Total:
        """An open interval stops just short of the default budget, and leaves the rest to a tester."""
        meter = self._meter
        strict = meter.budget.given or meter.facts.log_ceiling is not None
        if self.refine(epsilon, 0 if strict else meter.remaining // 32):
            return self._total
        if strict:
            raise meter.budget.exhausted()
        return attrs.evolve(self._total, notes=(*self._total.notes, short_note(meter)))

    def refine(self, epsilon: float, reserve: int = 0) -> bool:
        """Go on until the error is at most ε or only ``reserve`` lookups are left, and say if it is."""
        if self._run is None:
            meter = self._meter
            sampler, noise = importance_sampler(meter, epsilon), meter.facts.noise + meter.facts.tolerance
            self._run = sampler, RunningTotal(self._delta, sampler.method, meter.facts.log_ceiling, noise)
        running = self._run[1]
        while running.error > epsilon and self.grow(running.error / epsilon, reserve):
            pass
        return running.error <= epsilon

    def grow(self, excess: float, reserve: int = 0) -> bool:
        """After ``refine``: more values, if any are affordable, for an error ``excess`` times too large."""
        assert self._run is not None
        meter, (sampler, running) = self._meter, self._run
        count = min(
            _next_step(running.count, excess, sampler.price), (meter.remaining - reserve) // sampler.price
        )
        if count < 1:
            return False
        running.add(log_ratios := sampler.log_ratios(int(count)), sampler.rounding)
        self._total = attrs.evolve(running.total(), notes=(OPEN_END,) * (meter.facts.log_ceiling is None))
        meter.proposer.require_reach(self._total.log_estimate > -math.inf)
        if self._seen is not None and sampler.method == PLAIN:
            self._seen(log_ratios)
        return True


def short_note(meter: Meter) -> str:
    return (
        f"the run stopped at its budget of {meter.budget.limit:,} lookups, with the lower bound on W further "
        "than epsilon from its estimate: raise max_draws, or give a proposal nearer the target"
    )


def _next_step(done: int, excess: float, price: float) -> int:
    """An error falls as 1/count at best, and as its root at worst. Dear values come in few, large steps."""
    excess = min(excess, 4)
    growth = max(1 / 16, min(excess - 1, 1)) if price == 1 else max(1 / 2, min(excess**2 - 1, 3))
    return int(min(max(_SMALLEST_STEP, done * growth), _LARGEST_STEP))


class LookupSupply(Supply):
    assumptions: tuple[str, ...] = (
        "the proposal's probabilities add up to 1, and its draws are independent and follow them",
    )
    first_fit, most_piloted = 0, 0

    def fallback_share(self, bridged: bool) -> float:
        return 1

    def fallback(self, epsilon: float, delta: float) -> ImportanceSequence:
        return ImportanceSequence(self.meter, delta)

    def bridges(self, fallback: Fallback, reference: Reference | None) -> list[Bridge]:
        return []
