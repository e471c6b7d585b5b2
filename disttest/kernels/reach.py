"""Signs that a kernel cannot reach some of the weight. Slowness looks the same, so none of them rejects."""

import numpy as np
from scipy.special import softmax

from disttest.kernels.forms import items_of, states_like
from disttest.kernels.trial import Trial
from disttest.results.faults import Fault, sentences
from disttest.results.finding import REACH, Finding
from disttest.testers.outcomes import Verdict
from reductions.arrays import Floats, Items, log_sum, safe_exp
from reductions.errors import LookupRefused, show_count, show_item
from reductions.moves.local import default_moves
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import item_at
from reductions.sources.space import Space

#: S has closed if under this share of the later steps left it. Weight outside counts from this share of S's,
#: and is out of reach if the second half of the run found under this share as much.
_CLOSED, _MUCH, _SLOW = 1e-3, 0.01, 0.01
# These bound the cost of the states one move away: their number, and their entries.
_NEIGHBOURS, _MOST_ENTRIES = 2**13, 2**21


def judge_reach(trial: Trial, rng: np.random.Generator) -> Finding:
    region, late, size = trial.region, trial.tally(1 / 2), trial.size
    islands, shares = region.records["island"], region.shares
    linked = islands == np.bincount(islands, shares).argmax()
    recent = linked & (region.records["found"] > trial.kernel.steps / 2)
    count, weight = int(linked.sum()), shares[linked].sum()
    is_closed = late.left < _CLOSED * late.tested and not region.was_pruned

    def confined(seen: Fault, **facts: object) -> Finding:
        return _found(Verdict.INCONCLUSIVE, sentences(seen.say(count=count, **facts), Fault.CONFINED))

    if count == size:
        return _found(Verdict.ACCEPT, f"the steps linked all {size:,} states")
    if size and (is_closed or trial.target) and size - count > recent.sum():
        return confined(Fault.UNREACHED, size=show_count(size))
    if not is_closed:
        return _found(Verdict.ACCEPT, "the steps still led to new states, so no limit to their reach showed")
    least = max(_MUCH, shares[recent].sum() / weight / _SLOW)
    if (apart := shares[~linked].sum() / weight) >= least:
        return confined(Fault.UNLINKED, times=apart, state=region.name(int((shares * ~linked).argmax())))
    items, detail = items_of(region.states[linked]), f"the steps linked {count:,} states"
    try:
        outside, logs = _neighbours(trial, items, softmax(region.log_weights[linked]), rng)
    except LookupRefused as error:
        return _found(Verdict.ACCEPT, f"{detail}, and lookup failed on others beside them ({error})")
    if (beside := safe_exp(log_sum(logs) - log_sum(region.log_weights[linked]))) >= least:
        heaviest = show_item(item_at(outside, int(logs.argmax())))
        return confined(Fault.WEIGHT_BESIDE, times=beside, state=heaviest)
    if Space.of(items).constrained:
        detail += ", which all have the same sum or entries"
    return _found(
        Verdict.ACCEPT, detail if size else f"{detail}. To make sure that there are no others, give size="
    )


def _found(verdict: Verdict, detail: str) -> Finding:
    return Finding(verdict, None, detail, REACH)


def _neighbours(trial: Trial, items: Items, shares: Floats, rng: np.random.Generator) -> tuple[Items, Floats]:
    """Distinct states that are one default move outside S, with their log weights."""

    def weigh(made: Items) -> Floats:
        try:
            return trial.kernel.weights(states_like(made, trial.kernel.start)).logs()
        except Exception as error:
            # The library made these states up, so the lookup need not know them.
            raise LookupRefused(error) from error

    if (move := default_moves(items, weigh)) is None:
        return items[:0], np.empty(0)
    count = min(_NEIGHBOURS, 1 + _MOST_ENTRIES // move.sweep)
    moved = move(items[rng.choice(len(items), count, p=shares)], rng)
    moved = moved[Catalogue().add(moved)[1] & trial.region.lacks(moved)]
    return moved, weigh(moved) if len(moved) else np.empty(0)
