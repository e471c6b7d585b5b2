"""Why draws depend on each other. A cause is named only where the draws single it out."""

import math

import numpy as np

from disttest.audit.statistics.evidence import Evidence
from disttest.audit.statistics.neighbours import Likeness, OrderedDraws, Signs
from disttest.audit.statistics.replay import find_replay
from disttest.results.faults import Fault, sentences
from disttest.results.finding import INDEPENDENCE, Discrepancy, Finding
from disttest.testers.outcomes import Verdict
from reductions.arrays import Ints

#: A pattern is named if this share of the draws keep to it, and so many of them at least.
_NEARLY_ALL, _FEWEST = 0.9, 32
#: The longest of the fixed lags at which neighbours are compared.
_DISTANT = 64


def dependence(seen: Evidence, run: OrderedDraws, reordered: Fault) -> Finding:
    """The rejection of independence. ``reordered`` is how such draws may have lost the order they came in."""
    if copied := copies(run.keys, seen.p_value):
        return copied
    tests = run.signs_at_many_lags()
    clearest = max(tests, key=lambda test: abs(_surprise(test)))
    trials = clearest.above + clearest.below
    what = f"comparisons in which draws {clearest.lag:,} apart {clearest.likeness} more than distant ones do"
    evidence = (Discrepancy(what, clearest.above, trials / 2, math.sqrt(trials) / 2),)
    detail = sentences(seen.sentence, _cause(seen.fault, run, tests, clearest, reordered))
    return Finding(
        Verdict.REJECT, seen.p_value, detail, INDEPENDENCE, evidence * (abs(_surprise(clearest)) > 3)
    )


def _cause(
    fault: Fault, run: OrderedDraws, tests: list[Signs], clearest: Signs, reordered: Fault
) -> Fault | str:
    keys, strength = run.keys, _surprise(clearest)
    adjacent, distant = (
        max((test for test in tests if test.lag == lag), key=_surprise) for lag in (1, _DISTANT)
    )
    stays = np.flatnonzero(keys[1:] == keys[:-1])
    if _mostly_rises(run):
        return Fault.SORTED_BATCHES
    if strength < -4 and clearest.likeness is not Likeness.SAME:
        return Fault.ANTITHETIC
    if len(stays) == 0 and strength < -4 and (keys[2:] == keys[:-2]).sum() >= clearest.below:
        return Fault.MOVES_ONLY
    if len(stays) >= _FEWEST and _one_item(keys, stays):
        return Fault.PADDING.say(index=stays[len(stays) // 2])
    lasting = fault in (Fault.ALIKE, Fault.EARLY_REPEATS) and _surprise(distant) > max(2, abs(strength) - 3)
    if lasting and adjacent.above < 2 * adjacent.below:
        return Fault.DRIFTING
    if _surprise(adjacent) > 3 or (abs(strength) <= 4 and fault is Fault.EARLY_REPEATS):
        # A stream is seldom sorted, so it is suspected only if each item's draws stand together.
        suspected = reordered is Fault.SORTED_LOG or len(keys) - len(stays) == len(np.unique(keys))
        return sentences(Fault.CORRELATED.say(share=_thinning(run)), reordered if suspected else None)
    if strength > max(4, _surprise(adjacent) + 3):
        return Fault.INTERLEAVED.say(lag=clearest.lag)
    return Fault.WITHOUT_REPLACEMENT if fault in (Fault.SCARCE_REPEATS, Fault.SELDOM_SAME) else ""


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
        whole = replay.copies >= _NEARLY_ALL * (len(keys) - replay.lag)
        fault = Fault.RESTARTS if whole else Fault.SHARED_SEED
        return Finding(Verdict.REJECT, p_value, fault.say(lag=replay.lag), INDEPENDENCE, counted)
    if (times := max(_common_factor(stays), _common_factor(np.unique(keys, return_counts=True)[1]))) == 1:
        return None
    in_epochs = len(np.unique(keys[: (epoch := len(np.unique(keys)))])) == epoch
    detail = Fault.EPOCHS.say(count=epoch) if in_epochs else Fault.COPIES.say(times=times)
    return Finding(Verdict.REJECT, p_value, detail, INDEPENDENCE)


def _thinning(run: OrderedDraws) -> str:
    """Twice the first lag that shows no likeness, since a faint one may still be there."""
    lags = (2**power for power in range(max(len(run.keys) // 64, 1).bit_length()))
    clear = next((lag for lag in lags if max(map(_surprise, run.signs(lag))) < 2.5), None)
    return f"about one in {2 * clear:,}" if clear else f"fewer than one in {max(len(run.keys) // 64, 2):,}"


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
