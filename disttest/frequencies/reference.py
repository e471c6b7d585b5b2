"""Whether samples follow a reference: the test of their counts, and the tests for what counts cannot show."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from disttest.audit.fit.verdict import judge_unordered
from disttest.audit.statistics.evidence import NOISE
from disttest.frequencies.counted import Counted, Fitted
from disttest.frequencies.histogram import Histogram, off
from disttest.references.matching import respelt
from disttest.results.faults import Fault, sentences
from disttest.results.finding import Discrepancy, Finding
from disttest.results.wording import from_log
from disttest.testers.outcomes import Verdict
from reductions.counts.fit import fit_to_law, too_few_repeats
from reductions.counts.law import Counts, Law
from reductions.errors import show_item
from reductions.sources.meter import Meter
from reductions.sources.recorded import from_draws

#: With so many draws for each cell, all of the cells come, and their counts show all that there is to see.
_FULL = 30
#: The values of a wide range are also counted by their remainders on division by these.
_DIVISORS = (2, 3, 5, 64)
#: The most samples that are set beside a reference's own draws.
_MOST_PAIRED = 2**13

Rng = np.random.Generator | None
Test = Callable[[Counted, float, Rng], Fitted]


def fitted(counted: Counted, rate: float, rng: Rng) -> Fitted:
    """The tests that suit the reference share the rate. With no ``rng`` they are quick but weaker."""
    if counted.counts.forbidden:
        return forbidden(counted)
    listing, sparse = counted.listing, counted.counts.draws < _FULL * counted.listing.law.size
    wide = sparse and listing.span is not None and listing.law.size > 4 * _DIVISORS[-1]
    shares: dict[Test, float] = {
        _by_size: 1 / 50 if sparse and listing.anonymous else 0,
        _by_remainders: 1 / 10 if wide else 0,
        _by_outlier: 0 if listing.numeric is None else 1e-6,
        _by_pairs: 0 if listing.rival is None else 1 / 2,
    }
    results, p_value = [], 1.0
    for test, share in ({_by_counts: 1 - sum(shares.values())} | shares).items():
        if share and p_value > rate:
            results.append(test(counted, share * rate, rng))
            if (own := results[-1].finding.p_value) is not None:
                p_value = min(p_value, max(own, 1e-300) / share)
    found = results[-1 if p_value <= rate else 0]
    return Fitted(attrs.evolve(found.finding, p_value=p_value), found.witness, results[0].profiles)


def forbidden(counted: Counted) -> Fitted:
    """A draw that the reference does not have settles the matter. It may be a slip in the input."""
    listing, seen, outside = counted.listing, counted.seen, np.flatnonzero(counted.cells < 0)
    commonest = outside[np.argsort(-seen.counts[outside], kind="stable")[:4]]
    witnesses = [counted.witness(at, -math.inf) for at in commonest.tolist()]
    item, slip = witnesses[0].item, ""
    if twins := respelt(seen.items[commonest[:1]], lambda items: listing.cells(items) >= 0):
        slip = Fault.OTHER_SPELLING.say(other=show_item(twins[1]))
    elif item == listing.law.size and listing.item(0) == 0 and 0 not in counted.cells:
        slip = Fault.FROM_ZERO.say()
    elif isinstance(item, str) and counted.counts.forbidden == 1 < seen.draws:
        slip = Fault.A_HEADER.say()
    elif isinstance(item, int) and counted.counts.forbidden == seen.draws <= listing.law.size + 1:
        slip = Fault.COUNTS_AS_SAMPLES.say()
    detail = sentences(Fault.FORBIDDEN.say(item=show_item(item)), slip)
    return Fitted.of(0.0, 0.0, counted.histogram, (detail, witnesses))


def _by_counts(counted: Counted, rate: float, rng: Rng) -> Fitted:
    fit, histogram = fit_to_law(counted.counts, rng), counted.histogram
    return Fitted.of(fit.p_value, rate, histogram, histogram.explained(fit))


def _by_size(counted: Counted, rate: float, rng: Rng) -> Fitted:
    """Cells with no names forbid nothing, so too wide a range shows only in the repeats."""
    size, draws, distinct = counted.listing.law.size, counted.counts.draws, len(counted.cells)
    expected = -size * math.expm1(draws * math.log1p(-1 / (size + 1e-9)))
    evidence = Discrepancy("distinct items", distinct, expected, math.sqrt(abs(min(draws, size) - expected)))
    p_value = too_few_repeats(size, draws, distinct)
    return Fitted(Finding(Verdict.REJECT, p_value, Fault.BEYOND_SIZE.say(), evidence=(evidence,)))


def _by_remainders(counted: Counted, rate: float, rng: Rng) -> Fitted:
    """Values that seldom repeat may yet all be even, as when they were scaled up from too few bits."""
    span, seen, fits = counted.listing.span, counted.seen, []
    assert span is not None
    for divisor in _DIVISORS:
        sizes = np.array(
            [(span[-1] - left) // divisor - (span[0] - 1 - left) // divisor for left in range(divisor)], float
        )
        lefts = np.bincount((seen.items % divisor).astype(np.int64), seen.counts, divisor).astype(np.int64)
        counts = Counts.of(Law(sizes / sizes.sum(), np.ones(divisor)), np.arange(divisor), lefts)
        fits.append((fit_to_law(counts, None), counts, divisor))
    fit, counts, divisor = min(fits, key=lambda one: one[0].p_value)
    histogram, left = Histogram(counts, lambda cell: None, by_value=False), int(fit.suspects[0])
    witness = attrs.evolve(
        histogram.witness(left, left + 1), what=f"the values that are {left} modulo {divisor}"
    )
    return Fitted.of(len(fits) * fit.p_value, rate, histogram, (off(witness), [witness]))


def _by_outlier(counted: Counted, rate: float, rng: Rng) -> Fitted:
    """There are fewer than 2⁶⁵ such numbers, so a union bound covers all that are as unlikely."""
    reference = counted.listing.numeric
    unlisted = np.flatnonzero(counted.cells == len(counted.listing.law.p) - 1)
    if reference is None or not len(unlisted):
        return Fitted(Finding(Verdict.ACCEPT, 1.0, ""))
    logs = reference.log_probabilities(counted.seen.items[unlisted])
    witness = counted.witness(int(unlisted[logs.argmin()]), log_chance := float(logs.min()))
    p_value = math.exp(min(log_chance + math.log(2**65 * counted.counts.draws), 0))
    detail = Fault.OUTLIER.say(what=witness.what, chance=from_log(log_chance))
    return Fitted(Finding(Verdict.REJECT, p_value, detail), witness)


def _by_pairs(counted: Counted, rate: float, rng: Rng) -> Fitted:
    """In a space too large for repeats: the test that draws with weights get, with the reference's."""
    rival, (items, counts) = counted.listing.rival, counted.seen
    if rival is None or rng is None:
        return Fitted(Finding(Verdict.ACCEPT, 1.0, ""))
    chosen = rng.choice(counts.sum(), min(counts.sum(), _MOST_PAIRED), replace=False)
    items = items[np.searchsorted(np.cumsum(counts), chosen, "right")]
    log = from_draws(items, lookup=rival.log_probabilities, log=True, proposal=rival)
    draws = attrs.evolve(log.draws, rounding=log.draws.rounding + rival.rounding + NOISE)
    return Fitted(judge_unordered(log, Meter(log, rng=rng), draws, rate))
