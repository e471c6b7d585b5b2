"""What the audit adds to the time of a job, on samplers that take next to none."""

import time

import numpy as np

import disttest as dt
from tests.benchmarks.common import table
from tests.models.ising import chain_sampler
from tests.support import sampler_of, shapes


def flat(size, **keywords):
    return dt.from_sampler(
        lambda count, rng: (rng.integers(size, size=count), np.ones(count)), size=size, **keywords
    )


def cases():
    lognormal, spins = (
        dt.from_sampler(sampler_of(shapes(10**6)["lognormal"])),
        dt.from_sampler(chain_sampler(32, 0.5), log=True),
    )
    log = dt.record(lognormal, 10**5, rng=0)
    for method in ("paper", "adaptive"):
        yield f"total, {method}, 10³ equal items", dt.estimate_total, flat(10**3), method
        yield f"total, {method}, 10⁶ equal items", dt.estimate_total, flat(10**6), method
        yield f"entropy, {method}, 10⁶ lognormal weights", dt.estimate_entropy, lognormal, method
        yield f"uniformity, {method}, 10⁶ equal items", dt.uniformity_test, flat(10**6), method
    yield "total, adaptive, 10⁹ equal items", dt.estimate_total, flat(10**9), "adaptive"
    yield "total, adaptive, rows of 32 spins", dt.estimate_total, spins, "adaptive"
    yield "total, a log of the lognormal weights", dt.estimate_total, log, "paper"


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
