"""``check_kernel`` on the zoo: the steps to find each bug, the false alarms, and the library's own time."""

import time
import tracemalloc
import warnings

import numpy as np

from tests.benchmarks.common import share, table
from tests.models.kernels import BUGS, SHARING, even_flips, spin_chain, subsets

DELTA, SEEDS = 1e-9, range(10)


def rejections(kernel, seeds=SEEDS, **options):
    checks = [kernel.check(delta=DELTA, rng=seed, **options) for seed in seeds]
    steps = [check.steps for check in checks if check.rejected]
    return share([check.rejected for check in checks]) + (f", in {np.median(steps):,.0f}" if steps else "")


def zoo():
    for name, make in BUGS.items():
        right = [make().check(reversible=make().reversible, delta=DELTA, rng=seed) for seed in range(3)]
        found = rejections(make(True)), rejections(make(True), reversible=True)
        yield name, right[0].states, *found, share([check.accepted for check in right])


def larger_and_fainter():
    for warmth in (1.1, 1.07):
        kernel = spin_chain(warmth)
        yield (
            f"8 spins, {warmth - 1:.0%} too warm",
            "100,000",
            rejections(kernel),
            rejections(kernel, reversible=True),
        )
    for name, kernel, steps, seeds in (
        ("adding or deleting among 100, with no Hastings ratio", subsets(True, 100), 10**5, SEEDS),
        ("100 spins, at twice the temperature", spin_chain(2, 100), 10**6, SEEDS),
        ("100 spins, 10% too warm", spin_chain(1.1, 100), 5 * 10**6, range(3)),
    ):
        yield name, f"{steps:,}", "", rejections(kernel, seeds, reversible=True, steps=steps)


def right_kernels():
    named = {"nothing": spin_chain()} | SHARING
    for name, kernel in named.items():
        strict = [kernel.check(reversible=True, delta=DELTA, rng=seed) for seed in range(3)]
        loose = [kernel.check(reversible=True, delta=0.5, steps=5000, rng=seed) for seed in range(100)]
        flags = (
            (check.accepted for check in strict),
            (any("one state" in x for x in check.notes) for check in strict),
        )
        yield name, *(share(list(found)) for found in flags), share([check.rejected for check in loose])


def own_work(kernel, steps):
    """Seconds outside the user's functions for each 100,000 steps, and the peak of allocated memory."""
    theirs, options = 0.0, {"reversible": True, "steps": steps, "delta": DELTA, "rng": 0}

    def timed(function):
        def call(*arguments):
            nonlocal theirs
            began, found = time.process_time(), function(*arguments)
            theirs += time.process_time() - began
            return found

        return call

    began = time.process_time()
    kernel._replace(step=timed(kernel.step), lookup=timed(kernel.lookup)).check(**options)
    seconds = (time.process_time() - began - theirs) * 10**5 / steps
    tracemalloc.start()
    kernel.check(**options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{steps:,}", f"{seconds:.1f} s", f"{peak / 1e6:.0f} MB"


def run():
    warnings.simplefilter("ignore")
    confined = [even_flips(True).check(delta=DELTA, rng=seed).reach.verdict != "accept" for seed in SEEDS]
    work = [
        ["100 spins", *own_work(spin_chain(1, 100), 10**5)],
        ["100 spins", *own_work(spin_chain(1, 100), 2 * 10**6)],
        ["100 spins, one to a call", *own_work(spin_chain(1, 100, shared=True), 10**5)],
    ]
    found = ["rejected, in steps", "with `reversible=True`"]
    return "\n\n".join(
        [
            table(["bug", "states", *found, "accepted without the bug"], zoo()),
            f"A kernel that keeps p but reaches half of the states was reported in {share(confined)} runs.",
            table(["bug", "steps allowed", *found], larger_and_fainter()),
            table(
                [
                    "a right kernel whose batch shares",
                    "accepted",
                    "sharing noted",
                    "rejected at δ = 0.5, in 5,000 steps",
                ],
                right_kernels(),
            ),
            table(["kernel", "steps", "the library's time for each 100,000", "peak memory"], work),
        ]
    )
