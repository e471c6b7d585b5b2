"""Whether weight lies where the draws never go. A mirror, a floor and an upper end share the rate equally."""

import math
import time
from contextlib import suppress

import numpy as np

from disttest.audit.check import Case, Check, Wanted
from disttest.audit.judgement import Judgement
from disttest.results.faults import Fault, sentences
from disttest.results.finding import COVERAGE, Finding
from disttest.results.wording import escaped
from disttest.testers.outcomes import Verdict
from reductions.arrays import Items
from reductions.checks import aside_rng
from reductions.errors import BudgetExceeded, LookupRefused, show_item
from reductions.moves.mirror import Mirror
from reductions.moves.search import Search
from reductions.proposals.coding import MOST_COLUMNS
from reductions.sources.batch import Batch
from reductions.sources.items import item_at
from reductions.sources.space import Space

# These set the cost, and have no bearing on the false-alarm rate.
#: By default: the most lookups, the most for each column, and the most entries of all the rows looked up.
_MOST_LOOKUPS, _PER_COLUMN, _MOST_ENTRIES = 10**6, 8000, 2**27
#: The draws that are read, and the fewest lookups with which an upper end is sought.
_READ, _FEWEST_FOR_TOTAL = 2048, 4096
#: The batches of draws on which the lookup is timed.
_TRIAL = (1, 1, 8, 64, 64, 64)
#: The default search is abandoned once it has taken this many times the seconds that were planned.
_OVERTIME = 3
#: An interval that misses by chance seldom misses by more nats than this.
_SLIGHT = 0.15


def _draws_read(case: Case) -> Batch:
    """Evenly spaced, and one chain after another."""
    drawn, chains = case.draws, case.source.chains
    places = np.linspace(0, len(drawn) - 1, min(len(drawn), _READ)).astype(int)
    return drawn[places if chains is None else np.argsort(chains, kind="stable")[places]]


def _lookups_left(case: Case) -> int | None:
    """For the search of this source. None where there is to be no search."""
    if case.search == 0 or not len(case.draws) or (case.thorough and case.has_failed()):
        return None
    space = Space.of(_draws_read(case).items)
    if case.source.move is None and (space.layout is None or space.continuous):
        return None
    length = space.length or 64
    # A proposal that is read off the lookups takes one for each column.
    by_entries = max(_MOST_ENTRIES // length, 2 * length if length <= MOST_COLUMNS else 0)
    return case.search_left(min(_MOST_LOOKUPS, _PER_COLUMN * length, by_entries))


class Pace(Check):
    """Whether the lookup is too slow for the default search. All that the clock does is choose ``search=N``.

    The trial is made whether or not the caller has set N, so that setting it gives the same run.
    """

    def judge(self, case: Case, rate: float) -> Judgement | None:
        if not (most := _lookups_left(case)):
            return None
        fork, items = case.meter.fork(most, case.meter.rng), _draws_read(case).items
        seconds, in_time = case.call.options.search_seconds() / case.searched, 0.0
        with suppress(BudgetExceeded, LookupRefused):
            for count in _TRIAL:
                if 0 < in_time < fork.cost.search + count:
                    break
                start = time.perf_counter()
                fork.weigh(items[np.arange(count) % len(items)])
                # The quickest call decides, so that a busy machine does not.
                in_time = max(in_time, seconds * count / max(time.perf_counter() - start, 1e-12))
        if not 0 < in_time < most:
            return None
        return Judgement(search=case.searched * (max(int(in_time), fork.cost.search) + case.reserved))


class Coverage(Check):
    def share(self, case: Case) -> float:
        return case.search_rate

    def wants_total(self, case: Case, rate: float) -> Wanted | None:
        lookups = 0 if case.own_total else _lookups_left(case) or 0
        return Wanted(lookups, rate / 3) if lookups >= _FEWEST_FOR_TOTAL else None

    def judge(self, case: Case, rate: float) -> Judgement | None:
        if (lookups := _lookups_left(case)) is None:
            return None
        # From the timing or the rough total. The search itself tries values that may rightly be refused.
        run, each, refusal = case.run, rate / 3, case.meter.usage.refusal
        stated = run.total.log_interval.high + run.rounding if run.total else math.inf
        upper = min(stated, case.rough.log_interval.high if case.rough else math.inf)
        search = Search(
            case.meter.fork(lookups, aside_rng(case.meter.rng)),
            _draws_read(case),
            (case.rough or run.found).report.fitted,
            _OVERTIME * case.call.options.search_seconds() / case.searched,
        )
        misreported = search.misreported(case.noise)
        mirror = search.mirror(each, of_chains=case.source.chains is not None)
        search.run(upper, lambda: search.log_floor(each) > upper, anneals=mirror is None)
        # The job's own floor has half of the total's δ, and this one has the other half.
        floor = search.log_floor(max(run.total.delta / 2 if run.total else 0, rate))
        refuting = search.log_floor(each)
        if refuting > upper + 1e-9:
            seen = _floor_too_high(search, refuting, upper, vouched=run.total_given and upper == stated)
        else:
            seen = _mirror_unvisited(mirror, floor) if mirror else ""
        detail = sentences(seen, Fault.STUCK_IN_A_MODE, Fault.UNLESS_CONSTRAINED)
        notes = [] if case.search == case.call.options.search else [Fault.SLOW_LOOKUP.say(count=case.search)]
        notes = [Fault.SEARCH_ABANDONED.say()] if search.abandoned else notes
        if refusal := str(search.refusal or refusal):
            notes.append(Fault.SEARCH_REFUSED.say(error=escaped(refusal)))
        found = Finding(Verdict.REJECT, rate, detail, COVERAGE) if seen else None
        return Judgement(
            _misreported(*misreported) if misreported else found,
            notes,
            log_floor=floor if case.own_total and not search.abandoned else -math.inf,
            log_upper=upper,
        )


def _misreported(drawn: Batch, log_weight: float) -> Finding:
    item = escaped(show_item(item_at(drawn.items, 0)))
    detail = Fault.MISREPORTED.say(item=item, drawn=drawn.log_weights[0], found=log_weight)
    return Finding(Verdict.REJECT, 0.0, detail)


def _floor_too_high(search: Search, floor: float, upper: float, *, vouched: bool) -> str:
    claim = "the total given, which may itself be wrong, puts" if vouched else "the draws put"
    return sentences(
        Fault.FLOOR_TOO_HIGH.say(floor=floor, claim=claim, upper=upper),
        Fault.SLIGHT_GAP if floor - upper < _SLIGHT and not vouched else None,
        _one_missed(*missed) if (missed := search.missed()) else None,
    )


def _mirror_unvisited(mirror: Mirror, floor: float) -> str:
    first, second = (escaped(show_item(value)) for value in mirror.values)
    seen = Fault.MIRROR_UNVISITED.say(first=first, second=second, gain=mirror.gain, floor=floor)
    return sentences(seen, _one_missed(mirror.image, mirror.log_weight))


def _one_missed(items: Items, log_weight: float) -> str:
    return Fault.MISSED_STATE.say(state=escaped(show_item(item_at(items, 0))), log_weight=log_weight)
