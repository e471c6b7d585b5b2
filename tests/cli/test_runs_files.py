"""Files of forward and backward runs on the command line."""

import json

import numpy as np
import pytest

import disttest as dt


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forward, backward = np.random.default_rng(0).normal([[-0.5], [0.5]], 1, (2, 200))
    np.savetxt("forward.txt", forward)
    np.save("backward.npy", backward)
    for name, runs in (("forward", forward), ("backward", backward)):
        (tmp_path / f"{name}.csv").write_text("host,work\n" + "".join(f"a,{-x}\n" for x in runs))
    (tmp_path / "gap.csv").write_text("run,weight\na,1\nb,\nc,2\n")
    (tmp_path / "tiny.txt").write_text("1e-400\n3\n4\n")
    return forward, backward


def test_files_give_what_arrays_do(run, files):
    expected = dt.estimate_total(dt.from_runs(*files, log=True), rng=1).to_dict()
    for arguments in (
        "forward.txt --backward backward.npy --log",
        "forward.csv --backward backward.csv --beta 1",
    ):
        done = run("total", "--runs", *arguments.split(), "--seed", 1, "--json")
        assert (done.exit_code, done.stderr, json.loads(done.stdout)) == (0, "", expected)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ("--runs forward.txt --log", 3, "no upper end"),
        ("--runs tiny.txt --ceiling 4", 0, "no possible run is above the ceiling"),
        ("--runs tiny.txt --ceiling 3.5", 2, "above the ceiling of 3.5"),
        ("--runs backward.npy --backward forward.txt --log", 2, "the two are swapped"),
        ("--runs forward.txt", 2, "is negative"),
        ("--runs gap.csv", 2, "1 row with an empty weight"),
        ("--runs forward.txt --backward forward.txt", 2, "the same file"),
        ("--runs forward.txt gap.csv", 2, "leave out gap.csv"),
        ("gap.csv --backward forward.txt", 2, "give the forward ones with --runs"),
    ],
)
def test_messages(run, files, arguments, status, message):
    done = run("total", *arguments.split())
    assert (done.exit_code, message in done.output) == (status, True), done.output
