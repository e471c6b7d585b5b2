"""The default complexity study: its figure for uniformity, its table and its wall time."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from disttest import studies
from tests.benchmarks.common import table

IMAGE = Path(__file__).resolve().parents[2] / "docs" / "images" / "ladder.png"


def run():
    with tempfile.TemporaryDirectory() as out:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "disttest", "complexity", "--out", out, "--jobs", "2"], check=True
        )
        seconds, results = time.perf_counter() - start, studies.load(out)
        shutil.copy(Path(out) / "uniformity.png", IMAGE)
    names, size = {row["tester"] for row in results.select(job="uniformity")}, results.parameters["sizes"][-1]
    costs = {(row["tester"], row["size"], row["epsilon"]): row["draws"] for row in results.summary["Costs"]}

    def power(fit, name):
        low, high = fit[f"{name}_interval"]
        return f"{fit[f'{name}_fitted']:.2f} ± {(high - low) / 2:.2f}".replace("-", "−")

    rows = [
        [
            fit["tester"],
            *(f"{costs[fit['tester'], size, epsilon]:,.0f}" for epsilon in (0.1, 0.05)),
            power(fit, "n"),
            power(fit, "epsilon"),
            fit["bound"] or "",
        ]
        for fit in results.summary["Exponents"]
        if fit["tester"].split()[0] in names
    ]
    columns = ["tester", "ε = 0.1", "ε = 0.05", "power of n", "power of ε", "proved order"]
    return f"{table(columns, rows)}\n\nThe whole study took {seconds:.0f} s on two cores."
