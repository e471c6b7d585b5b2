"""The flows that are most out of balance. They are chosen after a rejection, and prove nothing."""

import math
from typing import NamedTuple

import numpy as np

from disttest.kernels.region import Region
from disttest.kernels.traits import Change
from disttest.results.faults import Fault
from disttest.results.finding import Flow
from disttest.results.plot import Profile

#: A flow is clear if it is this many standard errors out. The plot shows at most so many states.
_CLEAR, _PLOTTED = 4.0, 2000
#: The log weight stands before the first trait.
_WEIGHT = -1


class Evidence(NamedTuple):
    flows: list[Flow]
    #: Where the clearest drift is in the weight, which way it goes.
    leaning: Fault | None


def of_invariance(region: Region) -> Evidence:
    """A kernel that keeps p enters any set as often as it leaves it."""
    entries, exits, leaks = (region.records[name] for name in ("entries", "exits", "leaks"))
    # Steps from outside S are not seen, and may make up for those that left it.
    deficits = (exits - entries - 2 * leaks) / np.sqrt(1 + entries + exits)
    state = int(np.argmax(np.maximum(region.surpluses, deficits)))
    what = f"the kernel entered state {region.name(state)}"
    found = Flow.of(what, entries[state], "left it", exits[state], region.item(state))
    return _with_drifts(found, region, cut=True)


def of_balance(region: Region) -> Evidence:
    """A reversible one makes any change as often as it undoes it."""
    flows = region.flows.tocoo()
    back = np.ravel(region.flows[flows.col, flows.row])
    at = int(np.argmax((flows.data - back) / np.sqrt(1 + flows.data + back)))
    first, second = int(flows.row[at]), int(flows.col[at])
    what = f"from state {region.name(first)} the kernel went to {region.name(second)}"
    # Long rows are cut short in a message.
    if region.states.ndim > 1 and region.states[0].size > 8:
        changed = np.flatnonzero(region.states[first] != region.states[second]).tolist()
        what += f" (a change in column {', '.join(map(str, changed))})" if len(changed) <= 4 else ""
    found = Flow.of(what, flows.data[at], "back", back[at], region.item(first), region.item(second))
    return _with_drifts(found, region, cut=False)


def arrivals(region: Region) -> Profile:
    """A step that left S counts as staying where it was."""
    records = region.records[np.argsort(-region.records["due"], kind="stable")[:_PLOTTED]]
    names = "Arrivals at each state", "arrivals that its weight calls for"
    return Profile(*names, (), 1.0 * records["arrivals"], records["due"], records["due"])


def _with_drifts(found: Flow, region: Region, *, cut: bool) -> Evidence:
    """Add the clearest of the rises of the weight or a trait against its falls.

    With ``cut``, only those across its mean count. The state or pair stays, and comes first if it is clear.
    """
    flows, shares, drifts = region.flows.tocoo(), region.shares, {}
    for trait, values in enumerate((np.round(region.log_weights, 9), *region.traits.T), _WEIGHT):
        level = float(values @ shares)
        before, after = (values[ends] > level if cut else values[ends] for ends in (flows.row, flows.col))
        rises, falls = flows.data @ (after > before), flows.data @ (after < before)
        if abs(rises - falls) >= _CLEAR * math.sqrt(rises + falls) > 0:
            change = Change("raised the log weight") if trait == _WEIGHT else region.describer.change(trait)
            across = f"across the level {level:.4g}, " if cut and len(np.unique(values)) > 2 else ""
            drifts[trait] = Flow.of(f"{across}the kernel {change.rise}", rises, change.fall, falls)
    best, leaning = sorted(drifts.values(), key=lambda one: -abs(one.surprise))[:2], None
    if best and best[0] is drifts.get(_WEIGHT):
        leaning = Fault.LEANS_HEAVY if best[0].surprise > 0 else Fault.LEANS_LIGHT
    return Evidence([found, *best] if abs(found.surprise) >= _CLEAR else [*best, found], leaning)
