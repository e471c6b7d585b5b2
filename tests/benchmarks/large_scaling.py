"""The cost of ln Z against the number of spins."""

from tests.benchmarks.common import table
from tests.benchmarks.large import COLUMNS, total_cells
from tests.models.large import ising


def run():
    rows = [
        [f"{length * 12:,} ({length}×12)", *total_cells(ising(length, 12, shuffled=True), runs)]
        for length, runs in ((12, 10), (43, 3), (86, 6), (171, 1))
    ]
    return table(["spins", *COLUMNS], rows)
