"""``check_sampler``."""

import contextlib
import math

import attrs

from disttest.audit import profiles
from disttest.audit.causes import stuck
from disttest.audit.fit.trial import gather
from disttest.audit.fit.verdict import Fit, judge_fit
from disttest.audit.statistics import neighbours, order
from disttest.audit.statistics.early_repeats import judge_early_repeats, judge_scarcity
from disttest.audit.statistics.evidence import NOISE, least_of
from disttest.audit.statistics.repeats import Repeats
from disttest.progress import progress_bar
from disttest.results import Finding, SamplerCheck
from disttest.testers.outcomes import Verdict
from reductions.checks import Seed, check_count, check_fraction
from reductions.errors import BudgetExceeded, warn
from reductions.sources.batch import Batch, join
from reductions.sources.meter import DEFAULT_MAX_DRAWS, Cost, Meter, check_source
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source

DEFAULT_DRAWS = 20_000
#: A sampler is called this many times, so that one that gives the same batch each time is caught.
_CALLS = 4
_NO_ORDER = "so their order is lost and independence cannot be judged"
_THIN = (
    "For a Markov chain, keep fewer of its steps, or run several chains and label them with chain= (--chain)"
)


def check_sampler(
    source: Source,
    *,
    draws: int | None = None,
    delta: float = 0.05,
    max_draws: int = DEFAULT_MAX_DRAWS,
    progress: bool = False,
    rng: Seed = None,
) -> SamplerCheck:
    """Test whether a source's draws are independent, and in proportion to their weights.

    An honest source is rejected with probability at most δ. The weights are judged by the items that come
    twice and, with lookups or uniform draws, by items set beside the draws, so that nothing need repeat.
    Acceptance is no proof: a mode that nothing visits leaves no trace.

    Parameters
    ----------
    draws
        How many to take. The default is 20,000 or ``max_draws``, whichever is less, and all of a log.
        Lookups and uniform draws come on top, within ``max_draws``.
    source, delta, max_draws, progress, rng
        As for ``estimate_total``.

    Examples
    --------
    >>> import disttest as dt
    >>> claims_double = dt.from_sampler(lambda count, rng: (i := rng.integers(100, size=count), 1 + i % 2))
    >>> dt.check_sampler(claims_double, rng=0).failed
    ('proportionality',)
    """
    check_source("source", source)
    delta, wanted = check_fraction("delta", delta), None if draws is None else check_count("draws", draws)
    log = source if isinstance(source, DrawLog) else None
    if log is not None and wanted is not None:
        raise ValueError("draws cannot be given for a log, which is used whole")

    with progress_bar("checking", shown=progress) as update:
        meter = Meter(
            source if log is None else log.unlabelled(), max_draws=max_draws, rng=rng, progress=update
        )
        if log is None:
            drawn, call_size = _draw(meter, wanted or min(DEFAULT_DRAWS, meter.remaining))
        else:
            drawn, call_size = log.draws, 1
        drawn = attrs.evolve(drawn, rounding=drawn.rounding + NOISE)
        independence, signs = _judge_order(source, drawn, call_size, delta / 4)
        trial = (
            None
            if independence.verdict is Verdict.REJECT
            else gather(source, meter, drawn, ordered=bool(signs))
        )

    fit = Fit(Finding(Verdict.INCONCLUSIVE, None, "it cannot be judged from draws that are not independent"))
    if trial is not None:
        fit = judge_fit(trial, 3 * delta / 4)
    proportionality = fit.finding
    if proportionality.verdict is Verdict.REJECT:
        causes = [proportionality.detail]
        if not signs:
            causes.append("the draws were not independent")
        if meter.cost.lookups and not isinstance(source.proposal, str | None):
            causes.append("the proposal's draws do not follow its probabilities: try without it")
        proportionality = attrs.evolve(proportionality, detail=". Or ".join(causes))
    elif doubt := stuck(drawn, source.max_size):
        proportionality = attrs.evolve(proportionality, verdict=Verdict.INCONCLUSIVE, detail=doubt)

    findings = {"proportionality": proportionality, "independence": independence}
    verdicts = {finding.verdict for finding in findings.values()}
    notes = () if trial is None else trial.notes
    for note in notes:
        warn(note)
    return SamplerCheck(
        verdict=next(v for v in (Verdict.REJECT, Verdict.INCONCLUSIVE, Verdict.ACCEPT) if v in verdicts),
        failed=tuple(name for name, finding in findings.items() if finding.verdict is Verdict.REJECT),
        proportionality=proportionality,
        independence=independence,
        exponent=fit.exponent,
        profiles=(*([] if trial is None else profiles.of_fit(trial)), *profiles.of_order(signs)),
        epsilon=fit.visible,
        delta=delta,
        method="repeats, pairs and neighbours" if trial and trial.pairs else "repeats and neighbours",
        cost=meter.cost + Cost(0 if log is None else len(log)),
        assumptions=("only the items drawn or looked up can be judged: any other leaves no trace",),
        notes=notes,
    )


def _judge_order(
    source: Source, draws: Batch, call_size: int, delta: float
) -> tuple[Finding, list[neighbours.Signs]]:
    """At the lag ``call_size``, a sampler that restarts its seed repeats itself."""
    if isinstance(source, DrawLog) and not source.ordered:
        return Finding(Verdict.INCONCLUSIVE, None, f"the draws came as counts, {_NO_ORDER}"), []
    lost, doubt = order.read_order(draws, delta) if isinstance(source, DrawLog) else (False, None)
    if lost:
        return Finding(Verdict.INCONCLUSIVE, None, doubt or f"the draws are sorted, {_NO_ORDER}"), []

    read = draws[: neighbours.MOST_DRAWS]
    items = neighbours.sketch(read.items[: neighbours.MOST_SKETCHED])
    run = neighbours.OrderedDraws(
        read.keys, read.log_weights, items, neighbours.is_numbered(read.keys, items)
    )
    signs = run.signs_at_many_lags(call_size)
    repeats = Repeats(draws.keys, draws.log_weights, 0.0)
    scarcity = judge_scarcity(len(repeats), len(draws), source.max_size)
    found = least_of([neighbours.judge(signs), judge_early_repeats(repeats), scarcity])
    if found.p_value <= delta:
        advice = "The sampler may draw without replacement" if found.fault == scarcity.fault else _THIN
        verdict, detail = Verdict.REJECT, f"{found.fault}. {advice}"
    # A sampler that repeats every draw gives one sign for every four draws.
    elif 6 * len(signs) * 0.5 ** (len(read) // 4) > delta:
        verdict, detail = Verdict.INCONCLUSIVE, "there are too few draws to judge"
    else:
        verdict, detail = Verdict.ACCEPT, "neighbouring draws are no more alike than distant ones"
    return Finding(verdict, found.p_value, detail), signs


def _draw(meter: Meter, count: int) -> tuple[Batch, int]:
    """The draws, or as many as a stream holds, and the size of one call."""
    meter.require(count, "check_sampler")
    size = math.ceil(count / _CALLS)
    parts = [meter.draw_some(size)]
    with contextlib.suppress(BudgetExceeded):
        while meter.cost.total < count:
            parts.append(meter.draw_some(min(size, count - meter.cost.total)))
    return join(parts), len(parts[0])
