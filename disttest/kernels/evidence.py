"""The flows that are most out of balance. They are chosen after a rejection, and prove nothing."""

import math

import numpy as np

from disttest.kernels.region import Region
from disttest.kernels.traits import Change
from disttest.results.finding import Flow
from disttest.results.plot import Profile
from reductions.errors import show_item

#: A flow is clear if it is this many standard errors out. The plot shows at most so many states.
_CLEAR, _PLOTTED = 4.0, 2000
_HEAVIER = Change("raised the log weight")


def of_invariance(region: Region) -> list[Flow]:
    """A kernel that keeps p enters any set as often as it leaves it."""
    entries, exits, leaks = (region.records[name] for name in ("entries", "exits", "leaks"))
    # Steps from outside S are not seen, and may make up for those that left it.
    deficits = (exits - entries - 2 * leaks) / np.sqrt(1 + entries + exits)
    state = int(np.argmax(np.maximum(region.surpluses, deficits)))
    what = f"the kernel entered state {region.name(state)}"
    found = Flow.of(what, entries[state], "left it", exits[state], region.item(state))
    return _ranked(found, _of_traits(region, cut=True))


def of_balance(region: Region) -> list[Flow]:
    """A reversible one makes any change as often as it undoes it."""
    flows = region.flows.tocoo()
    back = np.ravel(region.flows[flows.col, flows.row])
    at = int(np.argmax((flows.data - back) / np.sqrt(1 + flows.data + back)))
    first, second = int(flows.row[at]), int(flows.col[at])
    what = f"from state {region.name(first)} the kernel went to {region.name(second)}"
    # Long rows are cut short in a message.
    if region.states.ndim > 1 and region.states[0].size > 8:
        changed = np.flatnonzero(region.states[first] != region.states[second]).tolist()
        what += f" (a change in column {show_item(changed)[1:-1]})" * (len(changed) <= 4)
    found = Flow.of(what, flows.data[at], "back", back[at], region.item(first), region.item(second))
    return _ranked(found, _of_traits(region, cut=False))


def leaning(evidence: list[Flow]) -> str | None:
    """Whether the kernel favours "heavier" states or "lighter" ones, where that is clearest."""
    found = next((one for one in evidence if not one.states), None)
    return (
        None
        if not found or not found.what.endswith(_HEAVIER.rise)
        else "heavier"
        if found.surprise > 0
        else "lighter"
    )


def arrivals(region: Region) -> list[Profile]:
    """A step that left S counts as staying where it was."""
    records = region.records[np.argsort(-region.records["due"], kind="stable")[:_PLOTTED]]
    records = records[records["due"] > 0]
    names = "Arrivals at each state", "arrivals that its weight calls for"
    return [Profile(*names, (), 1.0 * records["arrivals"], records["due"], records["due"])] * bool(
        len(records)
    )


def _ranked(found: Flow, others: list[Flow]) -> list[Flow]:
    """The state or pair always stays, and comes first if it is clear."""
    return [found, *others[:2]] if abs(found.surprise) >= _CLEAR else [*others[:2], found]


def _of_traits(region: Region, *, cut: bool) -> list[Flow]:
    """Rises of the weight or a trait against its falls, where clear. With ``cut``, those across its mean."""
    flows, shares, found = region.flows.tocoo(), region.shares, []
    for trait, values in enumerate((np.round(region.log_weights, 9), *region.traits.T), -1):
        level = float(values @ shares)
        before, after = (values[ends] > level if cut else values[ends] for ends in (flows.row, flows.col))
        rises, falls = flows.data @ (after > before), flows.data @ (after < before)
        if abs(rises - falls) >= _CLEAR * math.sqrt(rises + falls) > 0:
            change = region.describer.change(trait) if trait >= 0 else _HEAVIER
            across = f"across the level {level:.4g}, " * (cut and len(np.unique(values)) > 2)
            found.append(Flow.of(f"{across}the kernel {change.rise}", rises, change.fall, falls))
    return sorted(found, key=lambda one: -abs(one.surprise))
