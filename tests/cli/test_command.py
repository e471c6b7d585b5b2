import json
import os
import re
import signal
import subprocess
import sys
import weakref

import numpy as np
import pytest

import disttest as dt
from tests.support import draws_of

#: Each job on a table, with ``{}`` for the file.
COMMANDS = {
    "total": "total {}",
    "uniformity": "uniformity {}",
    "identity": "identity {} good.csv",
    "reference": "identity good.csv {}",
    "distance": "distance {} uniform",
    "entropy": "entropy {} --base 2",
    "threshold": "entropy {} --threshold 0.5",
    "closeness": "closeness {} good.csv",
    "between": "distance-between good.csv {}",
    "divergence": "divergence {} good.csv --bound 2",
    "support": "support {} --min-probability 0.1",
}
EVERY_COMMAND = pytest.mark.parametrize("command", COMMANDS.values(), ids=COMMANDS)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "good.csv").write_text("item,weight\n007,5\nNA,5\nnull,5\n7,5\n")
    (tmp_path / "skewed.csv").write_text("item,weight\n007,50\nNA,5\nnull,5\n7,0\n")
    items, weights = draws_of(np.array([5.0, 5, 5, 5]), 3000, 0)
    names = np.array(["007", "NA", "null", "7"])[items]
    rows = [
        f"{name},{weight:g},c{at % 8}\n" for at, (name, weight) in enumerate(zip(names, weights, strict=True))
    ]
    (tmp_path / "chains.csv").write_text("item,weight,run\n" + "".join(rows))
    (tmp_path / "log.csv").write_text(
        "item,weight\n" + "".join(row.rpartition(",")[0] + "\n" for row in rows)
    )
    return tmp_path


def test_demo(run):
    result = run("demo", "--seed", 0)
    assert result.exit_code == 0
    for pattern in (
        r"adaptive +1[12],\d+ .* 12,090",
        r"uniformity +reject",
        r"Zipf +accept",
        r"nats +[78]\.\d+ .* 7\.968",
        r"plain samples +[\d,]+\n +weights +[\d,]+\n +uniform draws too +\d+\n +exact W +\d+\n",
        r"reject: .*6.* observed",
        r"reject: the kernel entered state",
    ):
        assert re.search(pattern, result.stdout)


def test_help_does_not_load_scipy_stats():
    command = [sys.executable, "-X", "importtime", "-m", "disttest", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "uniformity" in done.stdout
    assert "scipy.special" in done.stderr
    assert not re.search("scipy.stats|matplotlib|distributed|pyarrow", done.stderr)


@EVERY_COMMAND
@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_readable_output_and_the_reported_seed(run, command, method):
    arguments = [*command.format("good.csv").split(), "--method", method, "--epsilon", 0.3, "--delta", 1e-9]
    first = run(*arguments)
    assert (first.exit_code, first.stderr) == (0, "")
    assert {"exact", "method", "draws", "assumes", "seed"} <= {
        line.split(" ")[0] for line in first.stdout.splitlines()
    }
    assert run(*arguments, "--seed", first.stdout.split()[-1]).stdout == first.stdout


def test_json_is_to_dict_and_nothing_else(run):
    result = run("uniformity", "skewed.csv", "--json", "--seed", 3, "--access", "hybrid")
    expected = dt.uniformity_test(dt.read_table("skewed.csv").restrict("hybrid"), rng=3).to_dict()
    assert (result.exit_code, json.loads(result.stdout, parse_constant=pytest.fail)) == (1, expected)
    assert "distance 0.5833333" in result.stderr
    assert re.search(r"seed +\d+", run("total", "good.csv", "--json").stderr)


@EVERY_COMMAND
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,weight\na,1\nb,-2\n", r"line 3.*-2"),
        ("item,weight\na,1\nb,inf\n", r"line 3.*inf"),
        ("item,weight\na,0\nb,0\n", "zero"),
        ("", "empty|no rows|no data"),
        (None, "No such file.*bad.csv"),
    ],
)
def test_bad_files(run, folder, command, text, message):
    if text is not None:
        (folder / "bad.csv").write_text(text)
    result = run(*command.format("bad.csv").split(), "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert re.search(f"^error: .*(?:{message})", result.stderr)


@EVERY_COMMAND
@pytest.mark.parametrize(
    ("options", "status", "message"),
    [
        ("--epsilon -1.5", 2, "epsilon must (lie|be positive)"),
        ("--delta nan", 2, "delta must be finite"),
        ("--max-draws 0", 2, "not a positive whole number"),
        ("--access proportional --method hybrid", 2, "needs uniform draws"),
        ("--chain run", 2, "--draws"),
        ("--method proportional --max-draws 1e1", 3, "draws, but max_draws is 10.*adaptive"),
    ],
)
def test_bad_options(run, command, options, status, message):
    result = run(*command.format("good.csv").split(), *options.split())
    assert (result.exit_code, result.stdout) == (status, "")
    assert re.search(message, result.stderr)


def test_a_run_cut_short_prints_what_it_has(run):
    result = run(
        "entropy",
        "skewed.csv",
        "--method",
        "adaptive",
        "--epsilon",
        0.001,
        "--max-draws",
        500,
        "--json",
        "--seed",
        0,
    )
    found = json.loads(result.stdout)
    assert (result.exit_code, found["cost"]["total"]) == (3, pytest.approx(495, abs=5))
    assert found["interval"]["low"] < 0.566 < found["interval"]["high"] < np.log(4)
    assert "max_draws=500" in result.stderr


@pytest.mark.parametrize(
    "command", [c for name, c in COMMANDS.items() if name not in ("reference", "between")]
)
def test_every_job_takes_a_log(run, command):
    result = run(*command.format("--draws log.csv").split(), "--size", 4, "--json", "--seed", 0)
    assert result.exit_code == 0
    assert json.loads(result.stdout)["cost"]["proportional"] >= 3000
    assert "exact" not in result.stderr


def test_chains_check_and_edges(run, folder):
    chains = run("total", "--draws", "chains.csv", "--chain", "run", "--json")
    assert (json.loads(chains.stdout)["estimate"], json.loads(chains.stdout)["asymptotic"]) == (
        pytest.approx(20),
        True,
    )
    assert run("check", "--draws", "log.csv", "--seed", 0, "--delta", 1e-4).exit_code == 0
    assert "tests no sampler" in run("check", "good.csv").stderr
    header, *rows = (folder / "log.csv").read_text().splitlines(keepends=True)
    for text, status in ((header + "".join(sorted(rows)), 3), (header + "".join(2 * row for row in rows), 1)):
        (folder / "other.csv").write_text(text)
        assert run("check", "--draws", "other.csv", "--seed", 0, "--delta", 1e-4).exit_code == status
    (folder / "graph.txt").write_text("1 2\n2 3\n3 1\n3 4\n1 3\n")
    assert re.search(r"edges +4\n(?s:.*)exact +4 ", run("edges", "graph.txt").stdout)
    assert re.search(r"exact +2 ", run("edges", "graph.txt", "--average-degree").stdout)
    assert "distance 0.125" in run("uniformity", "graph.txt", "--graph").stdout


@pytest.mark.parametrize("reference", ["good.csv", "uniform"])
def test_divergence(run, reference):
    line = f"divergence skewed.csv {reference} --bound 2 --base 2 --seed 0 --json"
    second = reference if reference == "uniform" else dt.read_table(reference)
    expected = dt.estimate_divergence(dt.read_table("skewed.csv"), second, bound=2, base=2, rng=0)
    done = run(*line.split())
    assert (done.exit_code, json.loads(done.stdout)["estimate"]) == (0, pytest.approx(expected.estimate))
    assert re.search(r"exact +1\.183", done.stderr)


@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("skewed.csv good.csv", 3, "give it as --bound"),
        ("skewed.csv good.csv --bound 0.1", 2, "bound=0.1 is false"),
        ("good.csv skewed.csv", 0, r"exact +inf"),
        ("--draws log.csv --draws log.csv", 2, "--second-lookup.*disttest distance-between"),
        ("good.csv good.csv --base 1", 2, "base"),
    ],
)
def test_divergence_says_what_it_lacks(run, line, status, said):
    done = run("divergence", *line.split(), "--seed", 0)
    assert (done.exit_code, bool(re.search(said, done.output))) == (status, True), done.output


def test_the_second_file_may_have_its_own_columns(run, folder):
    (folder / "years.csv").write_text("name,early,late\na,1,1\nb,1,3\n")
    result = run(
        "distance", "years.csv", "years.csv", "--item", "name", "--weight", "early", "--second-weight", "late"
    )
    assert re.search(r"exact +0\.25 ", result.stdout)


def test_an_endless_stream_is_left_once_there_is_enough():
    program = "import random\nrandom.seed(0)\nwhile True: print(random.randrange(2000), 0.5)"
    with subprocess.Popen(
        [sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as sampler:
        command = [
            sys.executable,
            "-m",
            "disttest",
            "total",
            "--draws",
            "-",
            "--json",
            "--seed",
            "0",
            "--delta",
            "1e-4",
        ]
        done = subprocess.run(command, stdin=sampler.stdout, capture_output=True, timeout=120, check=True)
        sampler.kill()
    found = json.loads(done.stdout)
    assert (found["estimate"], found["method"]) == (pytest.approx(1000, rel=0.1), "repeats")


def test_a_stream_that_ends_or_is_sorted(run):
    lines = [f"item{item} 1\n" for item in draws_of(np.ones(500), 200, 0)[0]]
    ended = run("total", "--draws", "-", "--json", "--seed", 0, input="".join(lines))
    interval = json.loads(ended.stdout)["interval"]
    assert (ended.exit_code, interval["low"] < 500 < interval["high"]) == (3, True)
    assert "ended after 200" in ended.stderr
    assert "looks sorted" in run("total", "--draws", "-", input="".join(sorted(lines))).stderr


def test_users_text_stays_text(run, folder):
    (folder / "odd.csv").write_text('item,weight\n"[bold]\x1b[31mx",1\n')
    result = run("identity", "odd.csv", "good.csv", color=True)
    assert r"'[bold]\x1b[31mx'" in result.stdout
    assert "\x1b" not in result.output


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="needs a pseudo-terminal")
def test_progress_goes_to_a_terminal(folder):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "disttest", "total", "good.csv", "--json"]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    )
    assert json.loads(done.stdout)["estimate"] == pytest.approx(20)
    assert b"drawing" in os.read(screen, 10**5)


def test_a_closed_pipe_is_not_a_rejection():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "disttest", "identity", "good.csv", "uniform", "--seed", "0"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_crash_during_the_imports_is_not_a_rejection(folder):
    (folder / "numpy.py").write_text("raise MemoryError")
    done = subprocess.run([sys.executable, "-m", "disttest", "demo"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (2, "MemoryError")


def test_memory_is_freed_before_its_lack_is_reported(run, monkeypatch):
    def read_table(*arguments, **options):
        rows = np.zeros(1)
        weakref.finalize(rows, print, "freed", file=sys.stderr)
        raise MemoryError

    monkeypatch.setattr("disttest.cli.inputs.read_table", read_table)
    result = run("total", "good.csv")
    assert (result.exit_code, result.stderr[:26]) == (2, "freed\nerror: out of memory")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("start", [["-m", "disttest"], ["bin/disttest"]], ids=["module", "script"])
def test_ctrl_c_during_the_imports_prints_nothing(folder, start):
    (folder / "bin").mkdir()
    (folder / "bin/disttest").write_text("from disttest.cli import main\nmain()")
    for place in (folder, folder / "bin"):
        (place / "numpy.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)")
    done = subprocess.run(
        [sys.executable, *start, "demo"],
        capture_output=True,
        # A shell's background job starts with SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stderr) == (-signal.SIGINT, b"")


def test_a_matrix_is_not_read_as_a_table(run, folder):
    (folder / "path.mtx").write_text("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n")
    result = run("total", "path.mtx")
    assert (result.exit_code, "--graph" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("order", "name", "truth"), [("2", "Renyi entropy of order 2", 0.34484), ("inf", "min-entropy", 0.18232)]
)
def test_entropy_of_an_order(run, order, name, truth):
    shown = run("entropy", "skewed.csv", "--order", order, "--seed", 0).stdout
    assert shown.startswith(name) and re.search(rf"exact +{truth}", shown)
    found = json.loads(run("entropy", "skewed.csv", "--order", order, "--seed", 0, "--json").stdout)
    assert found["quantity"] == name and found["estimate"] == pytest.approx(truth, abs=0.1)


@pytest.mark.parametrize(
    ("flags", "message"),
    [("0.5", "order must be 1"), ("nan", "order must be 1"), ("2 --threshold 1", "Shannon")],
)
def test_orders_that_are_refused(run, flags, message):
    done = run("entropy", "good.csv", "--order", *flags.split())
    assert done.exit_code == 2 and message in done.stderr
