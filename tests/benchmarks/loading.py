"""Time and memory of `read_table` against `pandas.read_csv`, each in a process of its own."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.common import table

SIZE = 10**7
BATCH = 10**5
REPEATS = 3
ROWS = {
    "words, counts": lambda index, weight: f"w{index:x},{int(100 * weight) + 1}\n",
    "words, floats": lambda index, weight: f"w{index:x},{weight!r}\n",
    "integers, floats": lambda index, weight: f"{index},{weight!r}\n",
}
# Imports are outside the timing for both: importing pandas imports pyarrow too.
OURS = ("import pyarrow.csv; from disttest.files import read_table", "read_table(path)")
CORE = ("sys.modules['pyarrow'] = None; from disttest.files import read_table", "read_table(path)")
PANDAS = ("import pandas", "pandas.read_csv(path)")
PANDAS_CORE = ("sys.modules['pyarrow'] = None; import pandas", "pandas.read_csv(path)")
PROBE = """
import resource, sys, time
{}
path = sys.argv[1]
start = time.perf_counter()
table = {}
seconds = time.perf_counter() - start
print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def write_table(path, size, row):
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("item,weight\n")
        for start in range(0, size, BATCH):
            weights = rng.lognormal(size=min(BATCH, size - start)).tolist()
            file.writelines(row(index, weight) for index, weight in enumerate(weights, start))


def measure(reader, path, repeats):
    """Return the seconds and the peak bytes of the quickest run."""
    command = [sys.executable, "-c", PROBE.format(*reader), str(path)]
    return min(tuple(map(float, subprocess.check_output(command).split())) for _ in range(repeats))


def cells(ours, theirs, path, repeats):
    (seconds, peak), (pandas, _) = measure(ours, path, repeats), measure(theirs, path, repeats)
    return [f"{seconds:.2f} s", f"{pandas:.2f} s", f"{peak / 1e9:.2f} GB"]


def run():
    rows, columns = [], ["pandas", "peak memory"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for kind, row in ROWS.items():
            write_table(path, SIZE, row)
            rows.append([kind, *cells(OURS, PANDAS, path, REPEATS), *cells(CORE, PANDAS_CORE, path, 1)])
    return table(["ids, weights", "read_table", *columns, "without pyarrow: read_table", *columns], rows)
