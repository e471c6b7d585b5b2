"""Whether the lookup is too slow for the default search. All that the clock does is choose ``search=N``.

The trial's lookups are made whether or not the caller has set N, so that setting it gives the same run.
"""

import math
import time
from contextlib import suppress

import numpy as np

from disttest.audit.check import Case, Check
from disttest.audit.checks.coverage import draws_read, lookups_left
from disttest.audit.judgement import Judgement
from disttest.results.faults import Fault
from reductions.errors import BudgetExceeded, LookupRefused

_TRIAL = (1, 1, 8, 64, 64, 64)


class Pace(Check):
    def applies(self, case: Case) -> bool:
        return case.may_search

    def judge(self, case: Case, rate: float) -> Judgement | None:
        if not (most := lookups_left(case)):
            return None
        options, fork, items = (
            case.call.options,
            case.meter.fork(most, case.meter.rng),
            draws_read(case).items,
        )
        seconds, in_time = options.search_seconds() if options.search is None else math.inf, 0.0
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
        limit = max(int(in_time), fork.cost.search)
        return Judgement(notes=[Fault.SLOW_LOOKUP.say(count=limit)], search=limit)
