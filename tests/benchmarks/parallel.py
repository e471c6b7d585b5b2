"""Wall time of the robustness study: one job against two, and the default command."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

LONG_STUDY = ("--no-report", "--tester", "entropy", "--tester", "closeness", "--trials", "40")


def timed(*options: str) -> tuple[float, bytes]:
    """The seconds that the whole command takes, and its results.csv."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "disttest", "robustness", "--out", out, *options]
        start = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - start, (Path(out) / "results.csv").read_bytes()


def run() -> str:
    runs = [timed(*LONG_STUDY, "--jobs", jobs) for jobs in "1212"]
    (one, alone), (two, shared) = min(runs[0::2]), min(runs[1::2])
    if alone != shared:
        raise AssertionError("results.csv differs between one job and two")
    default = timed("--jobs", "2")[0]
    return "\n".join(
        [
            "| robustness study | jobs | wall time | speed-up |",
            "|---|---:|---:|---:|",
            f"| long: `{' '.join(LONG_STUDY)}` | 1 | {one:.1f} s | |",
            f"| the same | 2 | {two:.1f} s | {one / two:.2f}× |",
            f"| default, with its report | 2 | {default:.1f} s | |",
        ]
    )


if __name__ == "__main__":
    print(run())
