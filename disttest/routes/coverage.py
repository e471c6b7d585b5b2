"""After a job: the search for weight that its draws missed, and the floor under its totals."""

import math
import time
from collections.abc import Sequence

import attrs
import numpy as np

from disttest.audit.search import Claim, Searched, collapse_note, search_for_weight
from disttest.routes.options import Options
from disttest.routes.source_run import SourceRun
from reductions.arrays import log_sum
from reductions.proposals.model import Model
from reductions.sources.recorded import DrawLog

_SAME = (
    "every item drawn from the proposal had a weight equal to its probability, so the two look identical. If "
    "they should differ, log_probability is probably not the law of sample: it must include any masking, "
    "truncation or temperature"
)


def searched(sides: Sequence[SourceRun], options: Options) -> list[SourceRun]:
    seconds = time.perf_counter() - options.started
    return [_searched(side, options.search, seconds) for side in sides]


def _searched(side: SourceRun, budget: int | None, seconds: float) -> SourceRun:
    """The job's own floor has half of the total's δ, and the search's has the other half."""
    source, total, auditor = side.source, side.total, side.auditor
    if auditor is None:
        return _with_no_sampler(side)
    drawn = source.draws if isinstance(source, DrawLog) else auditor.first
    upper = math.inf if total is None else total.log_interval.high + side.rounding
    own = total is not None and not side.total_given
    claim = Claim(upper, auditor.rate) if own else Claim(None, auditor.rate, upper)
    delta = max(total.delta / 2 if total else 0, claim.rate)
    found = search_for_weight(source, side.meter, drawn, claim, delta, budget, seconds)
    if total is None or side.total_given:
        return attrs.evolve(side, searched=found)
    seen = max(side.meter.heaviest, log_sum(drawn.log_weights[np.unique(drawn.keys, return_index=True)[1]]))
    collapsed = () if found.finding else collapse_note(source, drawn, total.log_estimate)
    found = attrs.evolve(found, notes=found.notes + collapsed)
    total = attrs.evolve(
        total,
        log_floor=max(total.log_floor, found.log_floor, seen - side.meter.tolerance),
        cost=attrs.evolve(total.cost, search=side.meter.cost.search),
        notes=total.notes + found.notes,
    )
    return attrs.evolve(side, total=total, searched=found)


def _with_no_sampler(side: SourceRun) -> SourceRun:
    """A decoder that is scored by the unconstrained model looks unbiased, whatever it draws."""
    meter = side.meter
    if side.source.has_sampler or not (isinstance(meter.proposal, Model) and meter.proposed_as_weighed):
        return side
    total = side.total and attrs.evolve(side.total, notes=(*side.total.notes, _SAME))
    return attrs.evolve(side, total=total, searched=Searched(notes=(_SAME,)))
