import inspect
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from click.testing import CliRunner

from disttest import studies
from disttest.cli import main
from disttest.cli.studies import COMMANDS
from tests.studies.helpers import GATE, files_in, wait_until

QUICK = ["--trials", "3", "--eta", "0", "--eta", "0.1", "--no-report"]
GATED = ["robustness", *QUICK, *(f"--tester=tests.studies.helpers:{name}" for name in ("EARLY", "LATE"))]


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)))


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_the_defaults_are_those_of_the_functions(command):
    parameters = inspect.signature(getattr(studies, command.name)).parameters
    defaults = {option.name: option.default for option in command.params}
    for name in {"trials", "seed", "epsilon", "delta"} & set(parameters):
        assert defaults[name] == parameters[name].default


def test_a_file_is_the_null_instance(tmp_path):
    path = tmp_path / "[bold]=w\x1b.csv"
    path.write_text("word,other,count\na,1,6\nb,1,3\nc,1,1\n")
    options = ["--weight", "count", "--item", "word", "--tester", "identity", "--jobs", 1]
    result = invoke("robustness", path, "--out", tmp_path / "out", *QUICK, *options)
    assert result.exit_code == 0, result.output
    assert r"on [bold]=w\x1b.csv," in result.stdout
    table = studies.Instance.from_table([6, 3, 1], path.name)
    expected = studies.robustness(table, testers="identity", etas=[0, 0.1], trials=3, jobs=1)
    assert studies.load(tmp_path / "out").rows == expected.rows


def test_the_word_counts(tmp_path, data):
    options = ["--tester", "identity", "--tester", "distance", "--jobs", 1]
    assert invoke("robustness", data / "en_50k_2018.txt", "--out", tmp_path, *QUICK, *options).exit_code == 0
    results = studies.load(tmp_path)
    assert results.parameters["size"] == 50_000
    assert {row["truth"] for row in results.rows} == {0, 0.2}


@pytest.mark.parametrize(
    "arguments",
    [
        ["calibrate", "--delta", 0.1, "--size", 10],
        ["scaling", "--size", 20, "--size", 80, "--at-epsilon", 0.5, "--at-epsilon", 0.6, "--epsilon", 0.6],
    ],
    ids=lambda arguments: arguments[0],
)
def test_an_estimator_of_the_users(tmp_path, arguments):
    options = ["--method", "tests.studies.helpers:mean_of_uniform", "--trials", 1, "--no-report", "--jobs", 2]
    result = invoke(*arguments, *options, "--out", tmp_path)
    assert result.exit_code == 0, result.output
    results = studies.load(tmp_path)
    assert results.select(method="mean_of_uniform")
    assert result.stdout.startswith(results.findings[0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--tester", "no.such:thing"], "cannot import"),
        (["--tester", "nope"], "must be one of"),
        (["--weight", "2"], "need a FILE"),
        (["missing.csv"], "missing.csv"),
        (["--epsilon", "nan"], "epsilon"),
        (["--jobs", "2", "--scheduler", "inproc://unused"], "give only one"),
    ],
)
def test_bad_usage_writes_nothing(tmp_path, arguments, message):
    result = invoke("robustness", "--out", tmp_path / "out", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


def is_stalled(directory, journal):
    return len(list(directory.glob("stalled-*"))) == 2 and journal.exists() and journal.read_bytes()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_stopped_command_leaves_no_worker_and_resumes_to_the_same_files(tmp_path, how):
    gate, out = tmp_path / "gate", tmp_path / "out"
    gate.write_text("stall")
    with subprocess.Popen(
        [sys.executable, "-m", "disttest", *GATED, "--out", out, "--jobs", "2"],
        cwd=Path(__file__).parents[2],
        env=os.environ | {GATE: str(gate)},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job starts with SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: process.poll() is not None or is_stalled(tmp_path, out / "journal.jsonl"))
            assert process.poll() is None, process.stderr.read()
            assert "in use by another run" in invoke(*GATED, "--out", out, "--jobs", 1).stderr
            if how == "kill":
                process.kill()
            else:
                os.killpg(process.pid, signal.SIGINT)
            errors = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    assert process.returncode == (-signal.SIGKILL if how == "kill" else 130)
    assert "Traceback" not in errors
    wait_until(lambda: all(has_ended(int(path.name[8:])) for path in tmp_path.glob("stalled-*")))

    assert "resuming" in invoke(*GATED, "--out", out, "--jobs", 1).stderr
    assert invoke(*GATED, "--out", tmp_path / "whole", "--jobs", 1).exit_code == 0
    assert files_in(out) == files_in(tmp_path / "whole")
