"""Testers and estimators such as a user would write. Worker processes import them from here."""

import os
import signal
import sys
import time
from pathlib import Path

import numpy as np

from disttest import studies, testers

SMALL = {"testers": "identity", "etas": [-0.15, 0.0, 0.1], "size": 50, "trials": 3}
#: Names a file. Once that exists, ``gated`` stalls in the dual model, or kills its process if it says so.
GATE = "DISTTEST_TEST_GATE"


def gated(oracle, reference, epsilon, delta):
    gate = Path(os.environ.get(GATE, ""))
    if gate.is_file() and hasattr(oracle, "lookup"):
        if gate.read_text() == "stall":
            gate.with_name(f"stalled-{os.getpid()}").touch()
            time.sleep(600)
        try:
            gate.rename(gate.with_name("killed"))
        except FileNotFoundError:
            pass  # Another worker got there first.
        else:
            os.kill(os.getpid(), signal.SIGKILL)
    return testers.identity_tester(oracle, reference, epsilon, delta)


EARLY = studies.Subject("early", gated)
LATE = studies.Subject("late", gated, model="dual")


def always_accept(oracle, reference, epsilon, delta):
    return True


def collisions(oracle, reference, epsilon, delta, *, draws):
    counts = np.unique(oracle.draw(draws).items, return_counts=True)[1]
    return counts @ (counts - 1) / (draws * (draws - 1)) <= (1 + 2 * epsilon**2) / oracle.size


COLLISIONS = studies.Subject("mine", collisions, job="uniformity", model="samples")


def family(size, epsilon):
    return [studies.instances.flat(size), studies.instances.sparse_support(size, size // 2)]


def missing_key(oracle, reference, epsilon, delta):
    return {}["k"]


class Stubborn(Exception):
    def __init__(self, done, total):
        super().__init__(f"{done} of {total}")


def unpicklable(oracle, reference, epsilon, delta):
    raise Stubborn(1, 2)


def exiting(oracle, reference, epsilon, delta):
    sys.exit(1)


def mean_of_uniform(meter, epsilon, delta):
    """Exact on flat weights, and far too few draws for skewed ones."""
    return float(meter.uniform(4).weights.mean() * meter.size)


def files_in(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
