"""``check_sampler``."""

import contextlib
import math
import time
from collections import Counter

import attrs
import numpy as np

from disttest.audit import mixing, profiles
from disttest.audit.causes import copies, stuck
from disttest.audit.chains import judge_chains
from disttest.audit.fit.relabelling import heavier_readings
from disttest.audit.fit.trial import Trial, gather
from disttest.audit.fit.verdict import Fit, judge_fit, margin_of, missing_items
from disttest.audit.independence import judge_order
from disttest.audit.search import Claim, may_search, search_for_weight
from disttest.audit.statistics.evidence import NOISE
from disttest.results import Finding, SamplerCheck
from disttest.results.finding import INDEPENDENCE
from disttest.results.plot import Profile
from disttest.system.progress import progress_bar
from disttest.testers.outcomes import Verdict
from reductions.checks import Seed, check_count, check_fraction
from reductions.errors import BudgetExceeded, show_count, warn
from reductions.sources.batch import Batch, join
from reductions.sources.budget import DEFAULT_MAX_DRAWS, Cost
from reductions.sources.lookup import require_sampler
from reductions.sources.meter import Meter, check_source
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source
from reductions.sources.space import Space

DEFAULT_DRAWS = 20_000
#: A sampler is called this many times, so that one that gives the same batch each time is caught.
_CALLS = 4
_ASSUMPTIONS = (
    "only the items drawn or looked up can be judged: any other leaves no trace",
    "a pass means that no fault was found, and is no bound on the sampler's distance from its weights",
)
_UNJUDGED = Fit(Finding(Verdict.INCONCLUSIVE, None, "it cannot be judged until the draws are independent"))


@attrs.frozen
class _Judgement:
    fit: Fit
    independence: Finding
    method: str
    profiles: tuple[Profile, ...] = ()
    notes: tuple[str, ...] = ()


def check_sampler(
    source: Source,
    *,
    draws: int | None = None,
    delta: float = 0.05,
    max_draws: int = DEFAULT_MAX_DRAWS,
    search: int | None = None,
    progress: bool = False,
    rng: Seed = None,
) -> SamplerCheck:
    """Test whether a source's draws are independent, and in proportion to their weights.

    An honest source is rejected with probability at most δ. The weights are judged by the items that come
    twice and, with lookups or uniform draws, by items set beside the draws, so that nothing need repeat.
    With lookups on rows, a search also looks for weight that the draws never reach. Acceptance is no proof.

    Parameters
    ----------
    draws
        How many to take. The default is 20,000 or ``max_draws``, whichever is less, and all of a log.
        Lookups and uniform draws come on top, within ``max_draws``.
    source, delta, max_draws, search, progress, rng
        As for ``estimate_total``.

    Examples
    --------
    >>> import disttest as dt
    >>> claims_double = dt.from_sampler(lambda count, rng: (i := rng.integers(100, size=count), 1 + i % 2))
    >>> dt.check_sampler(claims_double, rng=0).failed
    ('proportionality',)
    """
    check_source("source", source)
    require_sampler(source, "check_sampler")
    delta, wanted = check_fraction("delta", delta), None if draws is None else check_count("draws", draws)
    log = source if isinstance(source, DrawLog) else None
    if log is not None and wanted is not None:
        raise ValueError("draws cannot be given for a log, which is used whole")

    budget, started = (
        None if search is None else check_count("search", search, minimum=0),
        time.perf_counter(),
    )
    rate = delta / 20 * may_search(source)

    with progress_bar("checking", shown=progress) as update:
        meter = Meter(
            source if log is None else log.unlabelled(), max_draws=max_draws, rng=rng, progress=update
        )
        drawn, call_size = (
            (log.draws, 1) if log else _draw(meter, wanted or min(DEFAULT_DRAWS, meter.remaining))
        )
        if log is None or log.chains is None:
            found = _of_draws(source, meter, drawn, call_size, delta - rate)
        else:
            found = _of_chains(log, meter, delta - rate)
        rejected = Verdict.REJECT in (found.fit.finding.verdict, found.independence.verdict)
        seconds = time.perf_counter() - started
        missed = search_for_weight(
            source, meter, drawn, Claim(None, rate), rate, 0 if rejected else budget, seconds
        )

    findings = {"proportionality": found.fit.finding, "independence": found.independence}
    findings |= {"coverage": missed.finding} if missed.finding else {}
    verdicts = {finding.verdict for finding in findings.values()}
    for note in (notes := found.notes + missed.notes):
        warn(note)
    return SamplerCheck(
        verdict=next(v for v in (Verdict.REJECT, Verdict.INCONCLUSIVE, Verdict.ACCEPT) if v in verdicts),
        failed=tuple(name for name, finding in findings.items() if finding.verdict is Verdict.REJECT),
        proportionality=found.fit.finding,
        independence=found.independence,
        coverage=missed.finding,
        exponent=found.fit.exponent,
        profiles=(*found.profiles, *profiles.of_evidence(findings.values())),
        epsilon=found.fit.margin,
        delta=delta,
        method=found.method,
        cost=meter.cost + Cost(0 if log is None else len(log)),
        assumptions=(*(log.layout if log else ()), *_ASSUMPTIONS),
        notes=notes,
        asymptotic=log is not None and log.chains is not None,
    )


def _of_draws(source: Source, meter: Meter, drawn: Batch, call_size: int, delta: float) -> _Judgement:
    drawn = attrs.evolve(drawn, rounding=drawn.rounding + NOISE)
    independence, signs = judge_order(source, drawn, call_size, delta / 4)
    if independence.verdict is Verdict.REJECT:
        return _Judgement(_UNJUDGED, independence, "repeats and neighbours", (*profiles.of_order(signs),))

    trial = gather(source, meter, drawn, ordered=bool(signs))
    fit, notes = judge_fit(trial, 3 * delta / 4), trial.notes
    if fit.finding.verdict is Verdict.REJECT and (copied := copies(drawn.keys, fit.finding.p_value or 0.0)):
        fit, independence = _UNJUDGED, copied
    elif fit.finding.verdict is Verdict.REJECT:
        fit = _with_other_causes(fit, trial, source, meter, delta)
    elif doubt := stuck(drawn, source.max_size):
        fit = _reworded(fit, Verdict.INCONCLUSIVE, doubt)
    elif absent := _absent_items(source, trial):
        # A size that the draws could never fill is likely a mere bound, and no one promised every order.
        doubted = source.size is not None and source.size <= len(drawn) ** 2
        fit = _reworded(fit, Verdict.INCONCLUSIVE if doubted else fit.finding.verdict, absent)
        notes += (absent,) * (not doubted)
    elif fit.finding.verdict is Verdict.ACCEPT:
        seen = f"distinct items seen: {len(np.unique(drawn.keys)):,}"
        fit = _reworded(fit, Verdict.ACCEPT, f"{fit.finding.detail} ({seen})")
    method = "repeats, pairs and neighbours" if trial.pairs else "repeats and neighbours"
    return _Judgement(fit, independence, method, (*profiles.of_fit(trial), *profiles.of_order(signs)), notes)


def _reworded(fit: Fit, verdict: Verdict, detail: str) -> Fit:
    return fit._replace(finding=attrs.evolve(fit.finding, verdict=verdict, detail=detail))


def _of_chains(log: DrawLog, meter: Meter, delta: float) -> _Judgement:
    """Markov chains need not be independent from one draw to the next, and must have mixed instead."""
    assert log.chains is not None
    found = judge_chains(log, meter, meter.rng, 3 * delta / 4, NOISE, lookups=meter.remaining, pilot=False)
    finding = found.finding
    if not found.judged:
        remedy = "Longer chains would decide it, if their weights vary" + ", and so would lookup=" * (
            not log.has_lookup
        )
        detail = f"the chains give too few comparisons between states of unequal weight. {remedy}"
        finding = Finding(Verdict.INCONCLUSIVE, finding.p_value, detail)
    doubts = log.doubts + mixing.disagreement(log.draws, log.chains)
    doubts += mixing.drift(log.draws.log_weights, log.chains) if log.ordered else ()
    verdict = Verdict.INCONCLUSIVE if doubts else Verdict.ACCEPT
    detail = (
        "; ".join(doubts) or "draws within a chain may be correlated, and the chains agree with each other"
    )
    mixed = Finding(verdict, None, detail, INDEPENDENCE)
    return _Judgement(
        Fit(finding, margin_of(found.tosses, delta)),
        mixed,
        "a t test on batch means (asymptotic)",
        notes=doubts,
    )


def _with_other_causes(fit: Fit, trial: Trial, source: Source, meter: Meter, delta: float) -> Fit:
    """A rejection, with what lies behind it if that is not the sampler's law itself."""
    causes = [fit.finding.detail]
    lookups = bool(meter.cost.lookups) and not trial.notes
    if fit.exponent is None or fit.exponent.low <= 0:
        for cause, reread in heavier_readings(trial.draws, meter, lookups=lookups):
            if (
                judge_fit(gather(source, meter, reread, ordered=False), delta / 16).finding.verdict
                is Verdict.ACCEPT
            ):
                detail = f"the draws do not fit their weights as they are. They do when {cause}"
                return fit._replace(finding=attrs.evolve(fit.finding, detail=detail), exponent=None)
    if not trial.ordered:
        causes.append("Draws that depend on each other can look the same, and their order is lost")
    if trial.proposed:
        causes.append("This assumes that the proposal's draws follow its own probabilities")
    return fit._replace(finding=attrs.evolve(fit.finding, detail=". ".join(causes)))


def _absent_items(source: Source, trial: Trial) -> str | None:
    """``size`` counts items of weight zero too, so where weights were given, absent items prove nothing."""
    if source.simulated or trial.comparisons or np.ptp(trial.draws.log_weights) > 0:
        return None
    size, what = (source.size, "items") if source.size else (_orders(trial.draws), "orders of these entries")
    # More items than this would give fewer repeats still.
    if (missing := missing_items(trial, min(size, len(trial.draws) ** 2))) is None:
        return None
    return (
        f"only {missing.observed:,} of the {show_count(size)} {what} came. Unless the others have weight "
        "zero, the sampler misses them. If all are equally likely, uniformity_test would decide it"
    )


def _orders(draws: Batch) -> int:
    """In how many orders the entries can stand, where every draw holds the same ones. Otherwise 1."""
    if not (space := Space.of(draws.items)).same_multiset:
        return 1
    counts = Counter(space.to_cells(draws.items[:1])[0][0].tolist()).values()
    return math.factorial(sum(counts)) // math.prod(map(math.factorial, counts))


def _draw(meter: Meter, count: int) -> tuple[Batch, int]:
    """The draws, or as many as a stream holds, and the size of one call."""
    meter.require(count, "check_sampler")
    size = math.ceil(count / _CALLS)
    parts = [meter.draw_some(size)]
    with contextlib.suppress(BudgetExceeded):
        while meter.cost.total < count:
            parts.append(meter.draw_some(min(size, count - meter.cost.total)))
    return join(parts), len(parts[0])
