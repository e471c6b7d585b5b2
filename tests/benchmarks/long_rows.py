"""The cost of a job against the length of its rows."""

import subprocess
import sys
import time

import disttest as dt
from tests.benchmarks.common import table
from tests.benchmarks.speed import peak_megabytes
from tests.models.large import independent

LENGTHS = (100, 1000, 10_000, 16_000)
#: The values of a column, and whether all columns weigh them alike.
CASES = {
    "bits with one probability": (2, True),
    "bits with a probability each": (2, False),
}


def measure(name, length):
    source, start = independent(length, *CASES[name]).source(), time.process_time()
    cost = dt.estimate_total(source, method="adaptive", rng=0).cost
    seconds = time.process_time() - start
    return f"{seconds:.1f} s, {peak_megabytes():,.0f} MB; {cost.proportional:,} + {cost.lookups:,}"


def in_a_new_process(name, length):
    command = [sys.executable, "-m", "tests.benchmarks.long_rows", name, str(length)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout.strip()


def run():
    rows = [[f"{length:,}", *(in_a_new_process(name, length) for name in CASES)] for length in LENGTHS]
    return table(["columns", *CASES], rows)


if __name__ == "__main__":
    print(measure(sys.argv[1], int(sys.argv[2])))
