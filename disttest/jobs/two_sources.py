"""Two unknown sources against each other: closeness and distance."""

from collections.abc import Callable
from typing import Unpack

import attrs

from disttest.core.job import run_job
from disttest.core.options import GivenTotal, Keywords, Options, public_job
from disttest.core.write_up import Finished, Record
from disttest.frequencies.questions import Between
from disttest.jobs.comparison import as_distance, by_counts, distance_tester, gap_decision, is_counted
from disttest.results import Decision, Estimate
from disttest.testers.collisions import CollisionTester
from disttest.testers.distance import LookupTester, tolerance_gap
from disttest.testers.goals import Accuracy, Gap
from disttest.testers.identity import IdentityTester
from disttest.testers.overlap import with_overlap
from reductions.sources.normalised import ModelSource
from reductions.sources.source import Source, check_source


class PairKeywords(Keywords, total=False):
    total: tuple[GivenTotal, GivenTotal] | None
    model: str


@public_job
def closeness_test(
    first: Source,
    second: Source,
    epsilon: float = 0.1,
    *,
    tolerance: float = 0.0,
    **keywords: Unpack[PairKeywords],
) -> Decision:
    """Accept TV ≤ tolerance and reject TV ≥ tolerance + ε between two sources, with probability 1 − δ.

    If either source has lookups, the cost after the totals does not depend on n. With draws alone, or
    ``model="revealing"``, it grows as √n. ``total`` is a pair, one for each source; numbers must be within
    1±ε/4 (1±ε/8 with both lookups and a tolerance). The other arguments are as for ``identity_test``.

    Examples
    --------
    >>> import disttest as dt
    >>> str(dt.closeness_test(dt.from_weights([1, 2]), dt.from_weights([5, 10]), rng=0).verdict)
    'accept'
    """
    options = Options.of(keywords, epsilon=epsilon, totals=as_totals(keywords["total"]))
    gap = tolerance_gap(tolerance, options.epsilon)
    return _compare(first, second, gap, options, lambda run: gap_decision(run, gap))


@public_job
def estimate_distance_between(
    first: Source, second: Source, epsilon: float = 0.1, **keywords: Unpack[PairKeywords]
) -> Estimate:
    """Estimate the total variation distance between two sources to ±ε, with probability 1 − δ.

    Numbers given as ``total`` must be within 1±ε/4 with lookups, and 1±ε/2 with draws alone. The other
    arguments are as for ``closeness_test``.

    Examples
    --------
    >>> import disttest as dt
    >>> first, second = dt.from_weights([1, 0]), dt.from_weights([1, 1])
    >>> round(dt.estimate_distance_between(first, second, rng=0).estimate, 1)
    0.5
    """
    options = Options.of(keywords, epsilon=epsilon, totals=as_totals(keywords["total"]))
    return _compare(first, second, Accuracy(options.epsilon), options, as_distance)


def as_totals(total: object) -> tuple[GivenTotal, ...]:
    if total is None:
        return None, None
    if not isinstance(total, tuple | list) or len(total) != 2:
        raise TypeError(f"total must be a pair, one for each source, not {total!r}")
    return tuple(total)


def _compare(
    first: Source, second: Source, goal: Accuracy | Gap, options: Options, write: Callable[[Finished], Record]
) -> Record:
    check_pair(first, second)
    if is_counted(first) or is_counted(second):
        return _by_counts(first, second, goal, options, write)
    lookups = [source.has_lookup and options.model != "revealing" for source in (first, second)]
    if options.model == "dual" and not any(lookups):
        raise ValueError("model='dual' needs lookups, and neither source has them: use model='revealing'")

    # A gap counts the bias on both sides, and a lookup has the errors of both totals.
    accuracy = goal.epsilon / (4 if isinstance(goal, Gap) else 2)
    for at, (target, model) in enumerate([(first, second), (second, first)]):
        if not target.has_sampler and isinstance(model, ModelSource) and options.totals[1 - at] is None:
            alone = attrs.evolve(options, totals=(options.totals[at], None))
            tester = distance_tester(target, model, goal, accuracy, alone)
            return run_job([target], tester, alone, write, swapped=at == 1)
    # The testers draw from the first source and look up in the second.
    if first.has_sampler != second.has_sampler:
        swapped = second.has_sampler
    else:
        by_lookups = lookups == [True, False] and not log_comes_second(second, first)
        swapped = by_lookups or log_comes_second(first, second)
    looked_up = lookups[0 if swapped else 1]
    exact = looked_up and isinstance(goal, Gap) and goal.accept == 0

    if exact:
        tester = IdentityTester(accuracy=accuracy, epsilon=goal.epsilon, dual=all(lookups))
    elif looked_up:
        tester = LookupTester(accuracy=accuracy / 2, goal=goal)
        tester = with_overlap(tester, goal) if all(lookups) else tester
    else:
        max_size = min(filter(None, (first.max_size, second.max_size)), default=None)
        tester = CollisionTester(accuracy=accuracy, goal=goal, max_size=max_size)
    duals = [exact and all(lookups), looked_up][:: -1 if swapped else 1]
    return run_job([first, second], tester, options, write, duals, swapped=swapped)


def _by_counts(
    first: Source, second: Source, goal: Accuracy | Gap, options: Options, write: Callable[[Finished], Record]
) -> Record:
    """A source that has weights can only be drawn from, unless it is a model, whose law is known."""
    for samples, other in ((first, second), (second, first)):
        if isinstance(other, ModelSource) and not other.is_plain:
            return by_counts(samples, other, goal, options, write)
    size = first.max_size + second.max_size if first.max_size and second.max_size else None
    return run_job([first.as_samples(), second.as_samples()], Between(goal=goal, size=size), options, write)


def check_pair(first: Source, second: Source) -> None:
    check_source("first", first)
    check_source("second", second)
    if first.draws is second.draws and len(first.draws):
        raise ValueError("first and second are the same log, and the two sets of draws must be independent")


def log_comes_second(first: Source, second: Source) -> bool:
    """Recorded draws limit a run, so a route takes them first."""
    return bool(second.draws) and not first.draws
