"""What a user's code prints stays out of the result."""

import json
import subprocess
import sys

import pytest

NOISY = """
import atexit, ctypes, os, sys
import numpy as np

print("noise at import")
atexit.register(print, "noise at exit")

def weights(items):
    print("noise from print")
    print("noise from the first stream", file=sys.__stdout__)
    os.system("echo noise from a child")
    if os.name == "posix":
        ctypes.CDLL(None).puts(b"noise from C")
    return np.ones(len(items))

def tester(*arguments, **options):
    print("noise from a tester")
    raise ValueError("no verdict")
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    (tmp_path / "noisy.py").write_text(NOISY)
    (tmp_path / "rolls.txt").write_text("3\n1\n1\n2\n3\n3\n2\n1\n2\n" * 9)


def command(line):
    return subprocess.run([sys.executable, "-m", "disttest", *line.split()], capture_output=True, text=True)


def test_a_lookup_that_prints():
    done = command("total --draws rolls.txt --unweighted --lookup noisy:weights --json --seed 0")
    assert "estimate" in json.loads(done.stdout)
    for place in ("at import", "at exit", "from print", "from the first stream", "from a child"):
        assert f"noise {place}" in done.stderr


def test_a_second_lookup_that_prints():
    logs = "--draws rolls.txt --draws rolls.txt --unweighted --integer-ids"
    done = command(f"divergence {logs} --second-lookup noisy:weights --bound 1 --json --seed 0")
    assert json.loads(done.stdout)["interval"]["low"] == 0


def test_a_tester_that_prints():
    done = command("robustness --out study --tester noisy:tester --size 20 --trials 2 --jobs 1 --no-report")
    assert "noise" not in done.stdout and "noise from a tester" in done.stderr
