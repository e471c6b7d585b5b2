"""``check_sampler``."""

import contextlib
import math

from disttest.audit.independence import judge_independence, order_is_lost
from disttest.audit.proportionality import judge_proportionality
from disttest.results import Finding, SamplerCheck
from disttest.testers.outcomes import Verdict
from reductions.checks import Seed, as_rng, check_count, check_fraction
from reductions.errors import BudgetExceeded
from reductions.sources.batch import Batch, join
from reductions.sources.meter import DEFAULT_MAX_DRAWS, Cost, Meter, check_source
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source

DEFAULT_DRAWS = 20_000
#: A sampler is called this many times, so that one that gives the same batch each time is caught.
_CALLS = 4
#: How many draws the note on a log's order looks at, and its false-alarm rate.
ORDER_NOTE_DRAWS, _ORDER_NOTE_DELTA = 50_000, 1e-6


def check_sampler(
    source: Source,
    *,
    draws: int | None = None,
    delta: float = 0.05,
    max_draws: int = DEFAULT_MAX_DRAWS,
    rng: Seed = None,
) -> SamplerCheck:
    """Test whether a source's draws are independent, and in proportion to their weights.

    An honest source is rejected with probability at most δ. Acceptance is no proof: only items that come
    twice can be judged, and an item that never comes leaves no trace.

    Parameters
    ----------
    draws
        How many to take. The default is 20,000 or ``max_draws``, whichever is less, and all of a log.
    source, delta, max_draws, rng
        As for ``estimate_total``.

    Examples
    --------
    >>> import disttest as dt
    >>> claims_double = dt.from_sampler(lambda count, rng: (i := rng.integers(100, size=count), 1 + i % 2))
    >>> dt.check_sampler(claims_double, rng=0).failed
    ('proportionality',)
    """
    check_source("source", source)
    delta, max_draws, generator = (
        check_fraction("delta", delta),
        check_count("max_draws", max_draws),
        as_rng(rng),
    )
    wanted = None if draws is None else check_count("draws", draws)
    recorded, call_size = isinstance(source, DrawLog), None
    if isinstance(source, DrawLog):
        if wanted is not None:
            raise ValueError("draws cannot be given for a log, which is used whole")
        drawn = source.draws
    else:
        meter = Meter(source, max_draws=max_draws, rng=generator)
        drawn, call_size = _draw(meter, wanted or min(DEFAULT_DRAWS, max_draws))

    independence = judge_independence(drawn, delta / 2, generator, recorded=recorded, call_size=call_size)
    # Shuffling independent draws changes nothing in law, and undoes any sorting.
    fit, visible = judge_proportionality(drawn[generator.permutation(len(drawn))], delta / 2, generator)
    if independence.verdict is Verdict.REJECT:
        fit = Finding(Verdict.INCONCLUSIVE, None, "it cannot be judged from draws that are not independent")
    elif fit.verdict is Verdict.REJECT and recorded and order_is_lost(drawn):
        fit = Finding(fit.verdict, fit.p_value, f"{fit.detail}, or the draws were not independent")

    findings = {"proportionality": fit, "independence": independence}
    verdicts = {finding.verdict for finding in findings.values()}
    return SamplerCheck(
        verdict=next(v for v in (Verdict.REJECT, Verdict.INCONCLUSIVE, Verdict.ACCEPT) if v in verdicts),
        failed=tuple(name for name, finding in findings.items() if finding.verdict is Verdict.REJECT),
        proportionality=fit,
        independence=independence,
        epsilon=visible,
        delta=delta,
        method="repeats and neighbours",
        cost=Cost(len(drawn)),
        assumptions=("only the items drawn can be judged: one that never comes leaves no trace",),
    )


def order_note(draws: Batch, rng: Seed, *, streamed: bool) -> str | None:
    """A warning for draws that a job took on trust. Sorting harms a stream, which cannot be shuffled."""
    draws = draws[:ORDER_NOTE_DRAWS]
    if streamed and len(draws) > 20 and order_is_lost(draws):
        return "the stream looks sorted, which would void the guarantee: give a finished log as a file"
    order = judge_independence(draws, _ORDER_NOTE_DELTA, as_rng(rng), recorded=True)
    if order.verdict is not Verdict.REJECT:
        return None
    return (
        f"the draws do not look independent, which voids the guarantee: {order.detail}. "
        "For Markov chains, label them with chain= (--chain)"
    )


def _draw(meter: Meter, count: int) -> tuple[Batch, int]:
    """The draws, or as many as a stream holds, and the size of one call."""
    meter.require(count, "check_sampler")
    size = math.ceil(count / _CALLS)
    parts = [meter.draw_some(size)]
    with contextlib.suppress(BudgetExceeded):
        while meter.cost.total < count:
            parts.append(meter.draw_some(min(size, count - meter.cost.total)))
    return join(parts), len(parts[0])
