"""The time and memory of an identity test on plain samples, each in a process of its own. It needs Linux."""

import subprocess
import sys

from tests.benchmarks.common import table

TIMED = """
import re, time, numpy as np, disttest as dt
from scipy import stats
rng = np.random.default_rng(0)
{setup}
start = time.perf_counter()
{call}
peak = int(re.search("VmHWM:(.*)kB", open("/proc/self/status").read())[1]) / 1024
print(f"{{time.perf_counter() - start:.2f}} s;{{peak:,.0f}} MB")
"""


def run():
    zipfian = "p = 1 / np.arange(1, {}); p /= p.sum(); draw = lambda n, rng: rng.choice(len(p), n, p=p)"
    flat = (
        "dt.uniformity_test(dt.from_samples(lambda n, rng: rng.integers({0}, size=n), size={0}), {1}, rng=0)"
    )
    logged = "dt.identity_test(dt.from_samples(x), stats.randint(0, {}), rng=0)"
    calls = {
        "a die, ε = 0.01": ("", flat.format(6, 0.01)),
        "10⁶ equal items, ε = 0.1": ("", flat.format(10**6, 0.1)),
        **{
            f"Zipf on {size:,} items, ε = 0.05": (
                zipfian.format(size + 1),
                "dt.identity_test(dt.from_samples(draw), p, 0.05, rng=0)",
            )
            for size in (50_000, 5_000_000)
        },
        **{
            f"a log of 10⁷ from {size:,} items": (
                f"x = rng.integers({size}, size=10**7)",
                logged.format(size),
            )
            for size in (6, 3 * 10**9)
        },
    }
    scripts = {name: TIMED.format(setup=setup, call=call) for name, (setup, call) in calls.items()}
    rows = [
        [name, *subprocess.check_output([sys.executable, "-c", script], text=True).strip().split(";")]
        for name, script in scripts.items()
    ]
    return table(["identity test", "time", "peak memory of the process"], rows)
