"""Wall time and peak memory."""

import math
import resource
import subprocess
import sys
import time
import timeit
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import disttest as dt
from tests.benchmarks.common import table
from tests.support import shapes

ITEMS = {
    "integers": lambda numbers: numbers,
    "strings": lambda numbers: list(map(str, numbers.tolist())),
    "rows of 64 spins": lambda numbers: np.unpackbits(numbers.view(np.uint8)).view(np.int8).reshape(-1, 64),
}


def against_numpy():
    weights, rng = shapes(10**6)["lognormal"], np.random.default_rng(0)

    def ours():
        return dt.estimate_total(dt.from_weights(weights), 0.05, method="proportional")

    def plain():
        return np.unique(rng.choice(len(weights), draws, p=weights / weights.sum()), return_counts=True)

    draws = ours().cost.total
    mine, theirs = np.median(
        [[timeit.timeit(job, number=1) for job in (ours, plain)] for _ in range(41)], axis=0
    )
    row = [f"{draws:,}", f"{1e3 * mine:.1f} ms", f"{1e3 * theirs:.1f} ms", f"{theirs / mine:.1f}×"]
    return table(["draws", "`estimate_total`", "`rng.choice` and `np.unique`", "speed-up"], [row])


def peak_megabytes():
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    )


class Timed:
    """A sampler of equal weights, and the processor time spent outside it."""

    def __init__(self, sample):
        self._sample, self._start = sample, time.process_time()

    def __call__(self, count, rng):
        start = time.process_time()
        found = self._sample(count, rng), np.ones(count)
        self._start += time.process_time() - start
        return found

    def report(self):
        print(time.process_time() - self._start, peak_megabytes())


def distinct(kind, draws):
    """One run of PropEstimator on so many items that nearly every draw is a new one."""
    size = round(((draws - 1) / 21) ** 2 * 0.05 / 2)
    draw = Timed(lambda count, rng: ITEMS[kind](rng.integers(size, size=count)))
    result = dt.estimate_total(dt.from_sampler(draw, size=size), 0.05, method="proportional", rng=0)
    assert math.isclose(result.cost.total, draws, rel_tol=0.01)
    draw.report()


def endless(spins, draws):
    """A run that waits for a repeat until its budget ends."""
    draw = Timed(lambda count, rng: rng.integers(2, size=(count, int(spins)), dtype=np.int8))
    warnings.simplefilter("ignore")
    try:
        dt.estimate_total(dt.from_sampler(draw), method="adaptive", max_draws=draws, rng=0)
    except dt.BudgetExceeded as error:
        assert error.partial.cost.total == draws
        draw.report()


def in_a_new_process(job, kind, draws):
    command = [sys.executable, "-m", "tests.benchmarks.speed", job.__name__, str(kind), str(draws)]
    return np.array(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split(), float)


def kinds_of_item():
    found = {kind: [in_a_new_process(distinct, kind, draws) for draws in (10**6, 10**7)] for kind in ITEMS}
    rows = [
        [kind, *(f"{seconds:.2f} s, {peak:,.0f} MB" for seconds, peak in runs)]
        for kind, runs in found.items()
    ]
    return table(["items", "10⁶ draws", "10⁷ draws"], rows)


def widths():
    found = {spins: in_a_new_process(endless, spins, 2 * 10**6) for spins in (128, 1024)}
    rows = [[f"{spins:,}", f"{seconds:.1f} s", f"{peak:,.0f} MB"] for spins, (seconds, peak) in found.items()]
    return table(["spins", "time", "memory"], rows)


def slow(size, count, rng):
    time.sleep(0.005 * count)
    return rng.integers(size, size=count), np.ones(count)


def threads():
    def timed(method, size, executor):
        start = time.perf_counter()
        result = dt.estimate_total(
            dt.from_sampler(partial(slow, size), size=size, executor=executor), 0.2, method=method, rng=0
        )
        return 1e3 * (time.perf_counter() - start) / result.cost.total

    rows = []
    for method, size in (("proportional", 100), ("adaptive", 1000)):
        with ThreadPoolExecutor(8) as pool:
            alone, spread = timed(method, size, None), timed(method, size, pool)
        rows.append(
            [f'`"{method}"`', f"{size:,}", f"{alone:.2f} ms", f"{spread:.2f} ms", f"{alone / spread:.1f}×"]
        )
    return table(["method", "n", "no executor", "8 threads", "speed-up"], rows)


def run():
    return "\n\n".join(
        [
            against_numpy(),
            "## Kinds of item",
            'Nearly every draw from these samplers is a new item, under `method="proportional"`.',
            kinds_of_item(),
            "## Wide items",
            'The job draws two million rows of random spins, with no lookups, under `method="adaptive"`. '
            "Nothing repeats.",
            widths(),
            "## A slow sampler",
            "The sampler sleeps 5 ms a draw. Cells give wall time per draw, for the total of n equal items "
            "at ε = 0.2. An adaptive run starts with requests too small to fill the threads.",
            threads(),
        ]
    )


if __name__ == "__main__":
    {"distinct": distinct, "endless": endless}[sys.argv[1]](sys.argv[2], int(sys.argv[3]))
