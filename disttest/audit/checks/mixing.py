"""Signs that Markov chains are not stationary. They give notes, and no interval rests on them."""

import math

import numpy as np

from disttest.audit.chains.columns import column_name
from disttest.audit.check import Case, Check
from disttest.audit.judgement import Judgement
from disttest.audit.statistics.neighbours import sketch
from disttest.results.faults import Fault
from disttest.results.finding import INDEPENDENCE, Finding
from disttest.testers.outcomes import Verdict
from reductions.arrays import Floats, Ints, Mask
from reductions.bounds.batch_means import MAX_GROUPS, times_in
from reductions.estimators.repeats.chains import jackknife_margin
from reductions.sources.recorded import DrawLog
from reductions.sources.space import Space

#: Gelman and Rubin's usual limit on R̂.
_R_HAT_LIMIT = 1.1
#: How many draws' items are compared.
_COMPARED = 2**13
#: The shares of each chain's start that are compared with its second half, and the t test's level for each.
_STARTS, _LEVEL = (1 / 2, 1 / 8, 1 / 32), 1e-4
#: A single chain is cut into so many parts for R̂.
_PARTS = 4
#: No benchmark can show a false-alarm rate below this, and no proof does.
_LEAST_DELTA = 1e-4
_CELLS_AT_ONCE = 2**20
_AGREE = "draws within a chain may be correlated, and {} agree with each other"


class Mixing(Check):
    def judge(self, case: Case, rate: float) -> Judgement:
        log = case.source
        assert isinstance(log, DrawLog) and log.chains is not None
        # A job's interval rests on the groups of chains.
        groups = log.chains if case.thorough else log.chains % MAX_GROUPS
        apart = _frozen(log, log.chains) or _disagreement(log, groups)
        level = min(_LEVEL, case.delta / len(_STARTS)) if case.thorough else _LEVEL
        notes = log.notes + apart + (_drift(log.draws.log_weights, log.chains, level) if log.ordered else ())
        detail = "; ".join(notes) or _AGREE.format("the chains" if log.chains.any() else "its parts")
        found = Finding(Verdict.INCONCLUSIVE if notes else Verdict.ACCEPT, None, detail, INDEPENDENCE)
        if case.thorough and case.delta < _LEAST_DELTA:
            notes += (Fault.SMALL_DELTA.say(delta=case.delta),)
        warning = Fault.UNMIXED if apart else None
        return Judgement(found if case.thorough else None, notes, warning, remedy=Fault.USE_KERNEL)


def _frozen(log: DrawLog, chains: Ints) -> tuple[str, ...]:
    """One such column among many hardly moves R̂."""
    if (space := Space.of(log.draws.items)).layout is None:
        return ()
    cells, firsts = space.to_cells(log.draws.items)[0], np.unique(chains, return_index=True)[1]
    still = (cells[firsts] != cells[0]).any(axis=0)
    for some in np.array_split(np.arange(len(cells)), 1 + cells.size // _CELLS_AT_ONCE):
        columns = np.flatnonzero(still)
        still[columns] = (cells[np.ix_(some, columns)] == cells[np.ix_(firsts[chains[some]], columns)]).all(0)
    return (Fault.COLUMN_FROZEN.say(column=column_name(log, int(still.argmax()))),) if still.any() else ()


def _disagreement(log: DrawLog, groups: Ints) -> tuple[str, ...]:
    """Modes of like weight, as in a magnet, show only in the items."""
    draws, fault = log.draws, Fault.CHAINS_DISAGREE
    if log.ordered and not groups.any():
        groups, fault = np.arange(len(draws)) * _PARTS // len(draws), Fault.PARTS_DISAGREE
    some = np.random.default_rng(0).permutation(len(draws))[:_COMPARED]
    columns = sketch(draws.items[some]).reshape(len(some), -1)
    for what, r_hat in (
        ("log weight", _r_hat(draws.log_weights[:, None], groups)),
        ("item", _r_hat(np.clip(columns.astype(np.float64), -1e100, 1e100), groups[some])),
    ):
        if r_hat > _R_HAT_LIMIT:
            return (fault.say(what=what, r_hat=r_hat),)
    return ()


def _r_hat(columns: Floats, groups: Ints) -> float:
    """With the variances of the columns pooled."""
    columns, groups = columns - columns[0], np.unique(groups, return_inverse=True)[1]
    if groups.max() == 0:
        return 1.0
    means = np.array([np.bincount(groups, column) for column in columns.T]).T / np.bincount(groups)[:, None]
    within, between = ((columns - means[groups]) ** 2).mean(axis=0).sum(), means.var(axis=0, ddof=1).sum()
    return math.sqrt(1 + between / max(within, 1e-18))


def _drift(log_weights: Floats, chains: Ints, level: float) -> tuple[str, ...]:
    """A stationary chain has one mean log weight throughout, and the chains are replicates for a t test."""
    logs, lengths = log_weights - log_weights[0], np.bincount(chains)
    times = times_in(chains) / lengths[chains]

    def means(chosen: Mask) -> Floats:
        sums, counts = (np.bincount(chains, values, len(lengths)) for values in (logs * chosen, chosen))
        return np.asarray(sums / np.maximum(counts, 1))[lengths > 1]

    late = means(times >= 1 / 2)
    for share in _STARTS if len(late) > 1 else ():
        gaps = means(times < share) - late
        margin = jackknife_margin((gaps.sum() - gaps) / (len(gaps) - 1), level)
        if abs(gaps.mean()) > margin + 1e-9:
            return (Fault.BURN_IN.say(side="heavier" if gaps.mean() > 0 else "lighter"),)
    return ()
