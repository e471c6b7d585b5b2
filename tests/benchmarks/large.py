"""What the benchmarks on large spaces share."""

import time
from pathlib import Path

import numpy as np

import disttest as dt
from tests.benchmarks.common import rms, share

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
COLUMNS = ["mean cost", "of which lookups", "search", "RMS error", "misses", "seconds"]


class Stopwatch:
    """Processor time since it was made, less the time in the functions that it excuses."""

    def __init__(self):
        self._start = time.process_time()

    @property
    def seconds(self):
        return time.process_time() - self._start

    def excuse(self, function):
        def excused(*arguments):
            before = time.process_time()
            answer = function(*arguments)
            self._start += time.process_time() - before
            return answer

        return excused

    def source(self, model, **keywords):
        return dt.from_sampler(
            self.excuse(model.draw), lookup=self.excuse(model.lookup), log=True, **keywords
        )


def cells(job, truth, runs, epsilon=0.1):
    """``COLUMNS`` for ``job(stopwatch, **keywords)``. A run misses by its estimate or by its interval."""
    searched = job(Stopwatch(), rng=0).cost.search
    watch = Stopwatch()
    results = [job(watch, rng=seed, search=0) for seed in range(runs)]
    seconds = watch.seconds / runs
    if isinstance(results[0], dt.TotalEstimate):
        errors, intervals = [x.log_estimate - truth for x in results], [x.log_interval for x in results]
        wide = np.abs(np.expm1(errors)) > epsilon
    else:
        errors, intervals = [x.estimate - truth for x in results], [x.interval for x in results]
        wide = np.abs(errors) > epsilon
    return [
        f"{np.mean([x.cost.total for x in results]):,.0f}",
        f"{np.mean([x.cost.lookups for x in results]):,.0f}",
        f"{searched:,}",
        f"{rms(errors):.3f}",
        share(wide | [not low <= truth <= high for low, high in intervals]),
        f"{seconds:.2g}" if seconds < 10 else f"{seconds:.0f}",
    ]


def total_cells(model, runs, proposal=None):
    def job(watch, **keywords):
        known = proposal and dt.from_model(
            watch.excuse(proposal.rows), watch.excuse(proposal.log_probability)
        )
        return dt.estimate_total(
            watch.source(model, proposal=known or "auto"), 0.1, method="adaptive", **keywords
        )

    return cells(job, model.log_total, runs)
