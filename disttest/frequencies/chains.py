"""Markov chains by how often each item comes, against a reference or other draws. Asymptotic only."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs
import numpy as np

from disttest.frequencies import reference
from disttest.frequencies.counted import Counted, Fitted
from disttest.frequencies.histogram import Histogram, off
from disttest.frequencies.questions import less_noise, pooled_histogram
from disttest.frequencies.seen import Seen, side_by_side
from disttest.references.listing import Listing
from reductions.arrays import Floats, Ints
from reductions.counts import distance
from reductions.counts.chains import Chains, Frequencies, compared, pooled
from reductions.estimators.total import Interval
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source

#: Independent draws are dealt out to so many chains.
_DEALT = 32


class Compared(NamedTuple):
    fitted: Fitted
    estimate: float
    distance: Interval


class Rates(NamedTuple):
    """How often the test of fit may reject wrongly, and each end of the distance may miss."""

    fit: float
    low: float
    high: float


def against_reference(log: Source, listing: Listing, rates: Rates, rng: np.random.Generator) -> Compared:
    counted, law, chains = Counted(listing, Seen.of(log.draws)), listing.law, _chains(log, rng)
    if listing.item(0) is None:
        # Cells with no names are numbered after the draws, and a pool must not depend on those.
        places = np.append(rng.choice(law.starts[-1], counted.cells.max() + 1, replace=False), -1)
        cells = places[counted.cells]
        counted = Counted(attrs.evolve(listing, cells=lambda items: cells), counted.seen)
    counts = counted.counts
    edges, (ours,) = pooled(law, [(chains, counted.cells)])
    expected = law.between(edges)
    p_values, low = compared(ours, Frequencies(expected, 0 * expected, ours.freedom, 0 * expected), rates.low)
    found = distance.plug_in(counts)
    margin = _margin(log, chains, rates.high) if ours.freedom.any() else 1
    high = min(found + margin + law.rest + law.rounding, 1)
    fitted = (
        reference.forbidden(counted)
        if counts.forbidden
        else fitted_pools(p_values, rates.fit, counted.histogram, edges, ours)
    )
    estimate = less_noise(found, distance.noise(law.classes, counts.draws))
    return Compared(fitted, estimate, Interval(min(max(low - law.rounding, 0), high), high))


def between(logs: Sequence[Source], rates: Rates, rng: np.random.Generator) -> Compared:
    items, places, ordered = side_by_side(seen := [Seen.of(log.draws) for log in logs])
    if not ordered:
        order = rng.permutation(len(items))
        items, places = items[order], [np.argsort(order)[own] for own in places]
    counts = np.array(
        [np.bincount(own, one.counts, len(items)) for own, one in zip(places, seen, strict=True)]
    )
    histogram = pooled_histogram(items, counts.astype(np.int64), ordered)
    chains = [_chains(log, rng) for log in logs]
    edges, (ours, theirs) = pooled(histogram.seen.law, list(zip(chains, places, strict=True)))
    p_values, low = compared(ours, theirs, rates.low)
    found = distance.plug_in_between(counts)
    high = min(found + sum(_margin(*one, rates.high / 2) for one in zip(logs, chains, strict=True)), 1)
    estimate = less_noise(found, distance.noise_between(counts))
    fitted = fitted_pools(p_values, rates.fit, histogram, edges, ours)
    return Compared(fitted, estimate, Interval(min(low, high), high))


def _margin(log: Source, chains: Chains, delta: float) -> float:
    return 0.0 if log.max_size == 1 else chains.margin(delta)


def _chains(log: Source, rng: np.random.Generator) -> Chains:
    """With the items numbered as ``Seen`` lists them."""
    assert isinstance(log, DrawLog)
    numbers = np.unique(log.draws.keys, return_inverse=True)[1]
    if log.chains is None:
        return Chains(numbers, rng.permutation(len(numbers)) % _DEALT, ordered=False)
    return Chains(numbers, log.chains, ordered=log.ordered)


def fitted_pools(
    p_values: Floats, rate: float, histogram: Histogram, edges: Ints, ours: Frequencies
) -> Fitted:
    histogram = attrs.evolve(histogram, dispersion=histogram.dispersion * ours.dispersion)
    worst = np.argsort(p_values, kind="stable")[: np.clip(np.count_nonzero(p_values <= rate), 1, 4)]
    witnesses = [histogram.witness(int(edges[at]), int(edges[at + 1])) for at in worst]
    return Fitted.of(float(p_values.min()), rate, histogram, (off(witnesses[0]), witnesses))
