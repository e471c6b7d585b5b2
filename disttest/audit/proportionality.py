"""Given that a draw lands in a set already seen, it is item i with probability w(i)/M, whatever W is.

So freeze the items seen, put them in any order that the past allows, and give each a stretch of [0, 1] as
long as w/M. A uniform point in the stretch of the item that a later draw hits is uniform on [0, 1], and
independent of all before it. The Dvoretzky–Kiefer–Wolfowitz inequality then gives a p-value at any size.
"""

import math
from collections.abc import Iterator

import numpy as np

from disttest.results import Finding
from disttest.testers.outcomes import Verdict
from reductions.arrays import Floats
from reductions.sources.batch import Batch
from reductions.sources.keys import KeyIndex

#: For each order: what a surplus of repeats at its low end means, and at its high end.
_ORDERS = (
    ("lighter items come too often for their weights", "heavier items come too often for their weights"),
    ("items come back too seldom for their weights", "some items keep coming too often for their weights"),
)
#: With too few repeats to see a misfit this large, a pass would say nothing.
_LARGEST_UNSEEN_MISFIT = 0.25


def judge_proportionality(draws: Batch, delta: float, rng: np.random.Generator) -> tuple[Finding, float]:
    """The finding, and the least misfit that would have been rejected. Independence is assumed."""
    positions = np.concatenate([np.empty((len(_ORDERS), 0)), *_positions(draws, rng)], axis=1)
    count = positions.shape[1]
    visible = min(1.0, math.sqrt(math.log(2 * len(_ORDERS) / delta) / (2 * max(count, 1))))
    if count == 0:
        return Finding(
            Verdict.INCONCLUSIVE, None, "no item came twice, so there is nothing to judge"
        ), visible

    positions.sort(axis=1)
    steps = np.arange(count + 1) / count
    misfits = np.stack([(steps[1:] - positions).max(axis=1), (positions - steps[:-1]).max(axis=1)], axis=1)
    p_value = min(1.0, 2 * len(_ORDERS) * math.exp(-2 * count * float(misfits.max()) ** 2))
    if p_value <= delta:
        order = int((misfits.max(axis=1) >= min(visible, misfits.max())).argmax())
        return Finding(Verdict.REJECT, p_value, _ORDERS[order][int(misfits[order].argmax())]), visible
    if visible > _LARGEST_UNSEEN_MISFIT:
        return Finding(Verdict.INCONCLUSIVE, p_value, f"too few repeats to judge: {count:,}"), visible
    return Finding(Verdict.ACCEPT, p_value, f"{count:,} repeats fit the weights"), visible


def _positions(draws: Batch, rng: np.random.Generator) -> Iterator[Floats]:
    """For each stretch of the run, where its repeats fall: by weight, and by past repeats per weight."""
    codes, fresh = KeyIndex().add(draws.keys)
    log_weights = draws.log_weights[fresh]
    start = 1
    while start < len(codes):
        end = start + max(1, start // 4)
        counts = np.bincount(codes[:start])
        hits = codes[start:end][codes[start:end] < len(counts)]
        seen, start = log_weights[: len(counts)], end
        if len(hits) == 0:
            continue
        weights = np.exp(seen - seen.max())
        with np.errstate(divide="ignore"):
            ranks = (seen, np.log(counts - 1) - seen)
        rows = []
        for rank in ranks:
            # Ties go at random: the order of first appearance would favour the items that come too often.
            order = np.lexsort((rng.random(len(rank)), rank))
            ends = np.empty(len(order))
            ends[order] = np.cumsum(weights[order])
            rows.append((ends[hits] - rng.random(len(hits)) * weights[hits]) / weights.sum())
        yield np.array(rows)
