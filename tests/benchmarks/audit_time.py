"""What the audit adds to the time of a job, on samplers that take next to none."""

import time

import numpy as np

import disttest as dt
from tests.benchmarks.common import table
from tests.support import sampler_of, shapes


def flat(size):
    return dt.from_sampler(lambda count, rng: (rng.integers(size, size=count), np.ones(count)), size=size)


def cases():
    lognormal = dt.from_sampler(sampler_of(shapes(10**6)["lognormal"]))
    yield "total, paper, 10³ equal items", dt.estimate_total, flat(10**3), "paper"
    yield "uniformity, paper, 10⁶ equal items", dt.uniformity_test, flat(10**6), "paper"
    yield "total, adaptive, 10⁶ equal items", dt.estimate_total, flat(10**6), "adaptive"
    yield "entropy, adaptive, 10⁶ lognormal weights", dt.estimate_entropy, lognormal, "adaptive"
    yield "total, a log of those weights", dt.estimate_total, dt.record(lognormal, 10**5, rng=0), "paper"


def timed(job, source, method, audit):
    start = time.process_time()
    result = job(source, method=method, audit=audit, rng=0)
    return time.process_time() - start, result.cost.total


def run():
    rows = []
    for name, *case in cases():
        seconds, draws = timed(*case, True)
        repeats = int(np.clip(2 / seconds, 5, 100))
        without, audited = np.median(
            [[timed(*case, audit)[0] for audit in (False, True)] for _ in range(repeats)], axis=0
        )
        rows.append(
            [
                name,
                f"{draws:,}",
                f"{1e3 * without:.1f} ms",
                f"{1e3 * audited:.1f} ms",
                f"{audited / without - 1:+.0%}",
            ]
        )
    return table(["job", "draws", "`audit=False`", "audited", "added"], rows)
