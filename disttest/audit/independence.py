"""How ``check_sampler`` judges whether draws are independent."""

import math

import attrs

from disttest.audit.causes import dependence
from disttest.audit.statistics import neighbours, order, replay
from disttest.audit.statistics.early_repeats import judge_early_repeats, judge_scarcity
from disttest.audit.statistics.evidence import least_of
from disttest.audit.statistics.repeats import Repeats
from disttest.results.finding import INDEPENDENCE, Finding
from disttest.testers.outcomes import Verdict
from reductions.sources.batch import Batch
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source

_NO_ORDER = (
    "so their order is lost and independence cannot be judged. A log in the order drawn would decide it"
)


def judge_order(
    source: Source, draws: Batch, call_size: int, delta: float
) -> tuple[Finding, list[neighbours.Signs]]:
    """At the lag ``call_size``, a sampler that restarts its seed repeats itself."""
    recorded = isinstance(source, DrawLog)
    if isinstance(source, DrawLog) and not source.ordered:
        return Finding(Verdict.INCONCLUSIVE, None, f"the draws came as counts, {_NO_ORDER}", INDEPENDENCE), []
    lost, doubt = order.read_order(draws, delta) if recorded else (False, None)
    if lost:
        return Finding(
            Verdict.INCONCLUSIVE, None, doubt or f"the draws are sorted, {_NO_ORDER}", INDEPENDENCE
        ), []

    read = draws[: neighbours.MOST_DRAWS]
    items = neighbours.sketch(read.items[: neighbours.MOST_SKETCHED])
    run = neighbours.OrderedDraws(
        read.keys, read.log_weights, items, neighbours.is_numbered(read.keys, items)
    )
    signs = run.signs_at_many_lags(call_size)
    repeats = Repeats(draws.keys, draws.log_weights, 0.0)
    scarcity = judge_scarcity(len(repeats), len(draws), source.max_size)
    found = least_of(
        [neighbours.judge(signs), judge_early_repeats(repeats), scarcity, replay.judge_replay(read.keys)]
    )
    if found.p_value <= delta:
        finding = dependence(found.fault, found.p_value, run, recorded=recorded)
        return attrs.evolve(finding, detail=doubt or finding.detail), signs
    # A sampler that repeats every draw gives one sign for every four draws.
    if len(read) < (needed := 4 * math.ceil(math.log2(8 * len(signs) / delta))):
        detail = f"there are too few draws to judge: it takes at least {needed}"
        return Finding(Verdict.INCONCLUSIVE, found.p_value, detail, INDEPENDENCE), signs
    detail = "neighbouring draws are no more alike than distant ones"
    return Finding(Verdict.ACCEPT, found.p_value, detail, INDEPENDENCE), signs
