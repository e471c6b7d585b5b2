"""Why draws depend on each other. A cause is named only where the draws single it out."""

import math

import numpy as np

from disttest.audit.statistics.neighbours import OrderedDraws, Signs
from disttest.audit.statistics.replay import find_replay
from disttest.results.finding import INDEPENDENCE, Discrepancy, Finding
from disttest.testers.outcomes import Verdict
from reductions.arrays import Ints
from reductions.sources.batch import Batch

WITHOUT_REPLACEMENT = "The sampler probably draws without replacement"
WRONG_SIGN = (
    "If the weights are energies or -ln p, their sign is wrong: negate them, or read them with beta=1"
)
#: Fewer draws than this are often all alike.
_FEWEST_STUCK = 16
#: A pattern is named if this share of the draws keep to it, and so many of them at least.
_NEARLY_ALL, _FEWEST = 0.9, 32
#: The longest of the fixed lags at which neighbours are compared.
_DISTANT = 64
_OWN_SEEDS = "give each worker a seed of its own, as numpy's SeedSequence.spawn does"


def dependence(fault: str, p_value: float, run: OrderedDraws, *, recorded: bool) -> Finding:
    """The rejection of independence. ``fault`` is what the test that failed has seen."""
    if copied := copies(run.keys, p_value):
        return copied
    tests = run.signs_at_many_lags()
    clearest = max(tests, key=lambda test: abs(_surprise(test)))
    cause = _cause(fault, run, tests, clearest, recorded=recorded)
    trials = clearest.above + clearest.below
    what = f"comparisons in which draws {clearest.lag:,} apart {clearest.likeness} more than distant ones do"
    evidence = (Discrepancy(what, clearest.above, trials / 2, math.sqrt(trials) / 2),)
    detail = ". ".join(filter(None, (fault, cause)))
    return Finding(Verdict.REJECT, p_value, detail, INDEPENDENCE, evidence * (abs(_surprise(clearest)) > 3))


def _cause(fault: str, run: OrderedDraws, tests: list[Signs], clearest: Signs, *, recorded: bool) -> str:
    keys, strength = run.keys, _surprise(clearest)
    adjacent, distant = (
        max((test for test in tests if test.lag == lag), key=_surprise) for lag in (1, _DISTANT)
    )
    stays = np.flatnonzero(keys[1:] == keys[:-1])
    if _mostly_rises(run):
        return "They come in sorted batches: keep the order in which they were drawn, or shuffle them"
    if strength < -4 and "same item" not in clearest.likeness:
        return "Neighbours avoid each other, as antithetic or stratified draws do"
    if len(stays) == 0 and strength < -4 and (keys[2:] == keys[:-2]).sum() >= clearest.below:
        return "A draw that equals the last is probably dropped, as when a chain records only its moves"
    if len(stays) >= _FEWEST and _one_item(keys, stays):
        return f"Nearly all repeats are of the item at index {stays[len(stays) // 2]:,}, which may be padding"
    lasting = "too often" in fault and _surprise(distant) > max(2, abs(strength) - 3)
    if lasting and adjacent.above < 2 * adjacent.below:
        return "The likeness is faint and does not fade, so the sampler's law probably changes during the run"
    if _surprise(adjacent) > 3 or (abs(strength) <= 4 and "come back" in fault and "too often" in fault):
        if recorded:
            return f"{_correlation(run)}. If the log was put in some order afterwards, shuffle it"
        grouped = len(keys) - len(stays) == len(np.unique(keys))
        return _correlation(run) + ". If a stream looks sorted, give the finished log as a file" * grouped
    if strength > max(4, _surprise(adjacent) + 3):
        return (
            f"Neighbours are not alike, so {clearest.lag:,} chains may be taking turns. "
            "If so, from_chains takes them as they are"
        )
    return WITHOUT_REPLACEMENT * ("less often" in fault or ("same item" in fault and "too seldom" in fault))


def _one_item(keys: Ints, stays: Ints) -> bool:
    """Whether one item makes nearly all the repeats, among draws that are mostly distinct."""
    most, distinct = np.unique(keys, return_counts=True)[1].max(), len(np.unique(keys))
    alone = (keys[stays] == keys[stays[len(stays) // 2]]).mean() >= _NEARLY_ALL
    return bool(alone and most >= _NEARLY_ALL * (len(keys) - distinct) and 2 * distinct > len(keys))


def copies(keys: Ints, p_value: float) -> Finding | None:
    """The rejection of draws that are copies of each other, if these are."""
    stays = np.diff(np.flatnonzero(np.diff(keys, prepend=keys[0] - 1, append=keys[-1] - 1)))
    replay = find_replay(keys)
    if replay is not None and _common_factor(stays) == 1:
        what = f"draws equal to the one {replay.lag:,} before"
        counted = (Discrepancy(what, replay.copies, replay.expected, math.sqrt(replay.expected)),)
        detail = (
            f"the sequence replays every {replay.lag:,} draws. Unless its generator has so short a period, "
            "the sampler starts again from one seed at each call, epoch or worker: seed it once, and "
            + _OWN_SEEDS
            if replay.copies >= _NEARLY_ALL * (len(keys) - replay.lag)
            else f"whole runs of draws come again {replay.lag:,} draws later. Several workers probably "
            f"share a seed: {_OWN_SEEDS}"
        )
        return Finding(Verdict.REJECT, p_value, detail, INDEPENDENCE, counted)
    if (times := max(_common_factor(stays), _common_factor(np.unique(keys, return_counts=True)[1]))) == 1:
        return None
    detail = f"the draws come in sets of {times} copies. {times} workers probably share a seed: {_OWN_SEEDS}"
    if len(np.unique(keys[: (epoch := len(np.unique(keys)))])) == epoch:
        detail = (
            f"each of {epoch:,} items comes once before any comes again. {WITHOUT_REPLACEMENT}, in epochs"
        )
    return Finding(Verdict.REJECT, p_value, detail, INDEPENDENCE)


def stuck(draws: Batch, max_size: int | None) -> str | None:
    """One item again and again fits its weight perfectly, so no bet can tell that the sampler is stuck."""
    if max_size == 1 or len(draws) < _FEWEST_STUCK or (draws.keys != draws.keys[0]).any():
        return None
    return (
        f"{len(draws):,} draws all gave one item. Unless it has nearly all of the weight, the sampler is "
        "stuck or reuses its seed, and its draws say nothing of the other items. Runs from other seeds or "
        "starts would decide it"
    )


def _correlation(run: OrderedDraws) -> str:
    """The thinning is twice the first lag that shows no likeness, since a faint one may still be there."""
    lags = (2**power for power in range(max(len(run.keys) // 64, 1).bit_length()))
    clear = next((lag for lag in lags if max(map(_surprise, run.signs(lag))) < 2.5), None)
    thinning = (
        f"about one in {2 * clear:,}" if clear else f"fewer than one in {max(len(run.keys) // 64, 2):,}"
    )
    return (
        f"The draws are correlated, as a Markov chain's are. Keep {thinning} of them, or record several "
        "chains, which from_chains takes as they are"
    )


def _surprise(test: Signs) -> float:
    """In standard deviations."""
    return (test.above - test.below) / math.sqrt(max(test.above + test.below, 1))


def _mostly_rises(run: OrderedDraws) -> bool:
    """Or mostly falls, in value or in weight. A reversible chain does both as often."""
    for values in (run.log_weights, run.items if run.items.ndim == 1 else run.items[:, 0]):
        rises, falls = int((values[1:] > values[:-1]).sum()), int((values[1:] < values[:-1]).sum())
        if max(rises, falls) >= max(_FEWEST, _NEARLY_ALL * (rises + falls)):
            return True
    return False


def _common_factor(counts: Ints) -> int:
    """About the least count, if nearly all are multiples of it. Otherwise 1."""
    factor = max(1, int(np.quantile(counts, 1 - _NEARLY_ALL, method="higher")))
    return factor if len(counts) >= _FEWEST and (counts % factor == 0).mean() >= _NEARLY_ALL else 1
