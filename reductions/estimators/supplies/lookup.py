"""No draws at all. Importance sampling takes the place of the collisions, and there is no bridge."""

import math
from collections.abc import Callable

import attrs

from reductions.arrays import Floats
from reductions.estimators.bridge.bridge import Bridge
from reductions.estimators.candidate import Fallback
from reductions.estimators.importance import DefensiveSampler, ImportanceSampler, Moments
from reductions.estimators.supplies.supply import Supply
from reductions.estimators.total import UNKNOWN, Total
from reductions.estimators.unbiased import RunningTotal
from reductions.estimators.walking import walking_proposal
from reductions.oracles.reference import Reference
from reductions.proposals.annealed import Annealed
from reductions.proposals.coding import MOST_COLUMNS
from reductions.proposals.spaces import UniformModel
from reductions.sources.meter import Meter

PLAIN = "importance sampling"
OPEN_END = (
    "the interval for W has no upper end, since nothing shows that no weight is hidden where the proposal "
    "seldom goes. The lower end holds regardless, but the estimate may be too low. To close it, give "
    "from_lookup a ceiling"
)
_MASKED = (
    "every weight that was looked up is so low that it looks like a mask. If it stands for zero, no draw "
    "from the proposal reached the target, and this estimate means nothing: give a proposal that keeps to "
    "the constraints"
)
_SHORT = (
    "the run stopped at its budget of {limit:,} lookups, with the lower bound on W further than epsilon from "
    "its estimate: raise max_draws, or give a proposal nearer the target"
)
_TOO_LONG = (
    "the run stopped with the lower bound on W further than epsilon from its estimate. The rows have "
    "{length:,} columns, and past {most:,} a proposal is learned only if they are independent: give a "
    "proposal nearer the target, or a max_draws to go on with this one"
)
#: The fewest values in a step, and the most.
_SMALLEST_STEP, _LARGEST_STEP = 32, 2**20
#: Beside annealing, the proposal's own draws have this share of δ. Each of the two has at least the second
#: for every lookup of the other's.
_PLAIN_DELTA, _LEAST_SHARE = 1 / 8, 1 / 16
#: Unless a budget is given, plain draws of rows too long to learn from stop after so many entries.
_MOST_ENTRIES = 2**29


@attrs.define
class _Stream:
    """Values of one kind, with a confidence sequence of their own."""

    sampler: ImportanceSampler
    running: RunningTotal
    #: The most lookups that one value takes, and those that all have taken.
    price: int = 1
    spent: int = 0
    moments: Moments = attrs.field(factory=Moments)

    def merit(self, log_floor: float) -> float:
        """Effective values for each lookup, or none if they miss weight that is known to be there."""
        is_short = self.running.total().log_estimate < log_floor
        return 0.0 if is_short else self.moments.effective / max(self.spent, 1)


class ImportanceSequence(Fallback):
    """A running interval for W, wrong at any time with probability δ. It can be taken up again.

    An annealed path has no probability that could be mixed with the proposal's. So plain draws run beside it,
    each on its part of δ, and the one with the higher floor gives the total.

    ``seen`` is shown the values of ln ρ, if they are those of plain draws from the proposal.
    """

    def __init__(self, meter: Meter, delta: float, seen: Callable[[Floats], None] | None = None) -> None:
        super().__init__(Total(-math.inf, UNKNOWN, PLAIN))
        self._meter, self._delta, self._seen = meter, delta, seen
        #: The first is the one that was chosen, and the last has the proposal's own draws.
        self._streams: list[_Stream] = []
        self._is_walked = False
        proposal = meter.facts.proposal
        self._length = (proposal.space.length or 0) if isinstance(proposal, UniformModel) else 0
        #: Whether the run must reach ε or raise, since the caller gave a budget or a ceiling.
        self._strict = meter.budget.given or meter.facts.log_ceiling is not None

    @property
    def rounding(self) -> float:
        return max((stream.sampler.rounding for stream in self._streams), default=0.0)

    @property
    def short_note(self) -> str:
        """Why the run ended before it reached ε."""
        if self._is_out_of_reach:
            return _TOO_LONG.format(length=self._length, most=MOST_COLUMNS)
        return _SHORT.format(limit=self._meter.budget.limit)

    def settled(self, epsilon: float) -> Total | None:
        return self._total if self._streams and self._best.running.error <= epsilon else None

    def finish(self, epsilon: float, delta: float) -> Total:
        """An open interval stops just short of the default budget, and leaves the rest to a tester."""
        if self.refine(epsilon, 0 if self._strict else self._meter.remaining // 32):
            return self._total
        if self._strict:
            raise self._meter.budget.exhausted()
        return attrs.evolve(self._total, notes=(*self._total.notes, self.short_note))

    def refine(self, epsilon: float, reserve: int = 0) -> bool:
        """Go on until the error is at most ε or only ``reserve`` lookups are left, and say if it is."""
        self._streams = self._streams or self._begun(epsilon)
        while not self._is_out_of_reach and (due := self._due(epsilon)) and self._extend(*due, reserve):
            pass
        return self._best.running.error <= epsilon

    def grow(self, excess: float) -> None:
        """After ``refine``: more values, if any are affordable, for an error ``excess`` times too large."""
        self._extend(self._best, _next_step(self._best, excess), 0)

    @property
    def _best(self) -> _Stream:
        return max(self._streams, key=lambda stream: stream.running.total().log_floor)

    @property
    def _is_out_of_reach(self) -> bool:
        free = self._strict or self._is_walked
        return not free and self._length > MOST_COLUMNS and self._best.spent * self._length >= _MOST_ENTRIES

    def _due(self, epsilon: float) -> tuple[_Stream, int] | None:
        """The stream to take more values from, and how many. None once the run may stop."""
        last = self._streams[-1]
        behind, ahead = sorted((self._streams[0], last), key=lambda stream: stream.spent)
        if (owed := int(_LEAST_SHARE * ahead.spent - behind.spent) // behind.price) >= _SMALLEST_STEP:
            return behind, owed
        if (error := self._best.running.error) > epsilon:
            stream = max(self._streams, key=lambda one: one.merit(self._total.log_floor))
            return stream, _next_step(stream, error / epsilon)
        is_wide = not self._is_walked or last.sampler.own.suffice(epsilon, self._total.log_estimate)
        return None if is_wide and not self._meter.proposer.may_be_masked else (last, _next_step(last, 1.25))

    def _extend(self, stream: _Stream, count: int, reserve: int) -> bool:
        meter, before = self._meter, self._meter.remaining
        if (count := min(count, (before - reserve) // stream.price)) < 1:
            return False
        stream.running.add(log_ratios := stream.sampler.log_ratios(count), stream.sampler.rounding)
        stream.moments.add(log_ratios)
        stream.spent += before - meter.remaining
        notes = (_MASKED,) * meter.proposer.is_all_masked + (OPEN_END,) * (meter.facts.log_ceiling is None)
        self._total = attrs.evolve(self._best.running.total(), notes=notes)
        meter.proposer.require_reach()
        if self._seen is not None and not self._is_walked:
            self._seen(log_ratios)
        return True

    def _begun(self, epsilon: float) -> list[_Stream]:
        """With a q for an estimate within 1±ε. Lookups that go into choosing it conclude nothing."""
        meter, facts = self._meter, self._meter.facts

        def stream(sampler: ImportanceSampler, method: str, share: float = 1, price: int = 1) -> _Stream:
            noise = facts.noise + facts.tolerance
            running = RunningTotal(share * self._delta, method, facts.log_ceiling, noise)
            return _Stream(sampler, running, price)

        walked = walking_proposal(meter, epsilon) if facts.log_ceiling is None else None
        self._is_walked = walked is not None
        if walked is None:
            return [stream(ImportanceSampler(meter), PLAIN)]
        if not isinstance(walked, Annealed):
            return [stream(DefensiveSampler(meter, walked), f"learned {PLAIN}")]
        return [
            stream(ImportanceSampler(meter, walked), f"annealed {PLAIN}", 1 - _PLAIN_DELTA, walked.steps + 2),
            stream(ImportanceSampler(meter), PLAIN, _PLAIN_DELTA),
        ]


def _next_step(stream: _Stream, excess: float) -> int:
    """An error falls as 1/count at best, and as its root at worst. Dear values come in few, large steps."""
    excess = min(excess, 4)
    growth = max(1 / 16, min(excess - 1, 1)) if stream.price == 1 else max(1 / 2, min(excess**2 - 1, 3))
    return int(min(max(_SMALLEST_STEP, stream.running.count * growth), _LARGEST_STEP))


class LookupSupply(Supply):
    assumptions: tuple[str, ...] = (
        "the proposal's probabilities add up to 1, and its draws are independent and follow them",
    )
    first_fit, most_piloted = 0, 0

    def fallback(self, epsilon: float, delta: float) -> ImportanceSequence:
        return ImportanceSequence(self.meter, delta)

    def bridges(self, fallback: Fallback, reference: Reference | None) -> list[Bridge]:
        return []
