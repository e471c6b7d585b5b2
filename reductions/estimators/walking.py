"""A q for a target with no sampler: annealing from the user's proposal, or else a fit to Metropolis walks.

Annealing comes first, since it can reach every mode. The constants set the cost, and bear on no guarantee.
"""

import math
from contextlib import suppress

import numpy as np

from reductions.arrays import Floats, Items, log_sum
from reductions.moves.local import Moves
from reductions.moves.user import UserMoves, moves_for
from reductions.moves.walk import walked
from reductions.oracles.reference import Reference
from reductions.proposals.annealed import Flat
from reductions.proposals.coding import MOST_COLUMNS
from reductions.proposals.learn import fit_proposal, look_up_proposal
from reductions.proposals.schedule import PATHS, Schedule, first_schedule
from reductions.proposals.spaces import UniformModel
from reductions.sources.catalogue import Catalogue
from reductions.sources.meter import Meter

#: The variance of ln R at which a lower bound takes the fewest lookups.
_VARIANCE = 0.3
#: The states that a q is fitted to, a sweep apart, and the draws that judge a q.
_ROWS, _JUDGED = 4096, 1024
#: Walks are given up if a short trial meets fewer than this many states for each seed.
_SPREAD = 16
#: On rows longer than this, as many draws show whether the columns are independent.
_SHORT_ROW = 64


def walking_proposal(meter: Meter, epsilon: float) -> Reference | None:
    """None if the user's proposal is best used as it is, or is not to be walked from."""
    start, rng = meter.facts.proposal, meter.rng
    assert isinstance(start, Reference)
    if meter.remaining < 8 * _JUDGED or (meter.facts.move is None and not isinstance(start, UniformModel)):
        return None
    examples = start.draw(PATHS, rng).items
    moves: Moves | None
    if isinstance(start, UniformModel) and start.size > 1 and not meter.facts.move:
        moves, start = start.moves, Flat(start.moves, examples)
    elif meter.facts.move is None or (moves := moves_for(meter.facts.move, examples, rng)) is None:
        return None
    if isinstance(moves, UserMoves):
        # The move may leave the items that the user's functions know, which does no harm if it is not needed.
        with suppress(LookupError):
            moves.check_drift(meter.weigh, start, 3 * _JUDGED, rng)
    if (spread := _relative_variance(_log_ratios(meter))) < _JUDGED / 64:
        return None
    if isinstance(start, Flat) and (product := _independent_columns(meter, start)):
        return product
    schedule = first_schedule(meter.weigh, moves, [start], rng, meter.remaining / PATHS / 16)
    if schedule is not None and _annealing_cost(schedule, epsilon) < meter.remaining / 3:
        schedule = schedule.tuned(_VARIANCE, meter.remaining / PATHS / 16)
        if _annealing_cost(schedule, epsilon) < meter.remaining / 3:
            return schedule.annealed
    if spread < _JUDGED / 4 and values_needed(spread, epsilon) < _walk_lookups(meter, moves):
        return None
    seeds = _some_weight(meter) if schedule is None else schedule.ends
    learned = _learned(meter, moves, seeds) if len(seeds) and moves.sweep <= MOST_COLUMNS else None
    if learned is not None and _is_better(_log_ratios(meter, learned), schedule, epsilon):
        return learned
    return None if schedule is None else schedule.tuned(_VARIANCE, meter.remaining / PATHS / 6).annealed


def _independent_columns(meter: Meter, start: Flat) -> Reference | None:
    """Annealing would take lookups as the square of the length, even for these."""
    if start.moves.sweep <= _SHORT_ROW:
        return None
    log_weights = meter.weigh(items := start.draw(_SHORT_ROW, meter.rng).items)
    if log_weights.min() == -np.inf:
        return None
    found = look_up_proposal(items, log_weights, meter.weigh, meter.remaining // 2, meter.rng, drawn=False)
    return found if found and _relative_variance(_log_ratios(meter, found)) < 1 else None


def values_needed(relative_variance: float, epsilon: float) -> float:
    return 5 / epsilon + 9 * relative_variance / epsilon**2


def _annealing_cost(schedule: Schedule, epsilon: float) -> float:
    spread = math.exp(_VARIANCE) / schedule.alive - 1
    return schedule.steps_for(_VARIANCE) * values_needed(spread, epsilon)


def _log_ratios(meter: Meter, reference: Reference | None = None) -> Floats:
    batches = meter.proposer.batches(min(_JUDGED, meter.remaining // 4), reference)
    return np.concatenate([proposed.log_ratios for proposed in batches])


def _relative_variance(log_ratios: Floats) -> float:
    if (log_total := log_sum(log_ratios)) == -math.inf:
        return math.inf
    return len(log_ratios) * math.exp(log_sum(2 * (log_ratios - log_total))) - 1


def _some_weight(meter: Meter) -> Items:
    """The heaviest of the first draws that have any, if some come within half of the budget."""
    count, spare = _JUDGED, meter.remaining // 2
    while True:
        proposed = meter.proposer.propose(count := min(count, meter.usage.batch_limit))
        log_weights = proposed.weights.logs()
        best = np.argsort(-log_weights)[: min(PATHS, (log_weights > -np.inf).sum())]
        if len(best) or meter.remaining - (count := count * 3 // 2) < spare:
            return proposed.items[best]


def _walk_lookups(meter: Meter, moves: Moves) -> int:
    return min(2 * _ROWS * max(moves.sweep, 128), meter.remaining // 2)


def _learned(meter: Meter, moves: Moves, seeds: Items) -> Reference | None:
    """The first half of each walk is left out, since its seed need not follow p."""
    lookups = _walk_lookups(meter, moves)
    tried = walked(meter.weigh, moves, seeds, _JUDGED, lookups / 16, meter.rng)[0]
    if len(Catalogue.of(tried)) < min(_SPREAD * len(seeds), _JUDGED / 8):
        return None
    items, log_weights = walked(meter.weigh, moves, seeds, min(2 * _ROWS, lookups), lookups, meter.rng)
    return fit_proposal(items[len(items) // 2 :], log_weights[len(items) // 2 :], meter.rng)


def _is_better(log_ratios: Floats, schedule: Schedule | None, epsilon: float) -> bool:
    """Whether a learned q costs less than the annealing, and finds about as much weight."""
    if schedule is None:
        return True
    error = math.sqrt(math.expm1(min(schedule.variance, 4)) / PATHS)
    enough = log_sum(log_ratios) - math.log(len(log_ratios)) > schedule.log_rough - 2 * error - epsilon
    return enough and _relative_variance(log_ratios) < len(log_ratios) / 8
