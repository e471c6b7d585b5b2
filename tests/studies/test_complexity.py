import math
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import disttest as dt
from disttest import studies
from disttest.cli.studies import complexity as command
from disttest.studies import instances
from disttest.studies.subjects.cases import CASES
from disttest.studies.subjects.plain import SampleOracle
from reductions.estimators.paper.proportional import prop_draws
from reductions.sources.meter import Meter
from tests.studies.helpers import COLLISIONS, always_accept, family, files_in, mean_of_uniform, missing_key
from tests.studies.test_report import TESTER, Page

ONE_CELL = {"sizes": [100], "epsilons": [0.3], "totals": "exact", "jobs": 1}


def test_a_collision_tester_needs_what_the_normal_law_says():
    results = studies.complexity(testers=COLLISIONS, sizes=[1600], epsilons=[0.2], jobs=1)
    (row,), theory = results.rows, 1.645 / math.sqrt(2) * math.sqrt(1600) / 0.2**2
    assert row["least_draws_low"] < theory < row["least_draws_high"] and row["total"] is None
    assert row["least_draws"] == row["mean_draws"] == pytest.approx(theory, rel=0.3)


def test_the_built_in_baselines_are_that_tester_and_the_librarys_own():
    names = ["collisions", "chi-square", "samples"]
    first, second, third = studies.complexity(testers=names, delta=0.2, trials=2, **ONE_CELL).rows
    assert all(20 < row["least_draws"] < 200 for row in (first, second))
    assert third["mean_draws"] == dt.draws_needed("uniform", 0.3, delta=0.2, size=100)


@pytest.fixture(scope="module")
def ladder():
    return studies.complexity(
        testers="uniformity", totals=["exact", "paper"], sizes=[10**4, 10**5], trials=2, jobs=1
    )


def test_the_cost_is_split_between_the_total_and_the_test(ladder):
    assert {(row["access"], row["total"]) for row in ladder.select(model="revealing")} == {
        ("proportional", "paper"),
        ("hybrid", "paper"),
        ("proportional", "exact"),
    }
    for row in ladder.rows:
        assert row["mean_draws"] == pytest.approx(row["total_draws"] + row["tester_draws"], rel=1e-5)
    for row in ladder.select(access="proportional", total="paper"):
        assert row["total_draws"] == prop_draws(row["size"], row["epsilon"] / 2, 0.8 * 0.05)
    for row in ladder.select(access="proportional", total="exact"):
        assert row["total_draws"] == 0
        assert row["tester_draws"] == pytest.approx(math.log(0.05) / math.log1p(-row["epsilon"]), abs=2)


def test_exponents_stand_beside_the_proved_ones_with_the_reason_for_a_gap(ladder):
    fits = {fit["tester"]: fit for fit in ladder.summary["Exponents"]}
    for name, proved in [("weights, W by paper", (0.5, -1)), ("exact probabilities", (0, -1))]:
        fit = fits[f"uniformity ({name})"]
        assert (fit["n_exponent"], fit["epsilon_exponent"]) == proved
        assert (fit["n_fitted"], fit["epsilon_fitted"]) == pytest.approx(proved, abs=0.06)
        assert fit["epsilon_interval"].low <= fit["epsilon_fitted"] <= fit["epsilon_interval"].high
    assert "(1+τ)/τ" in str(ladder) and "ln(1 − ε)" in str(ladder)


def test_the_paper_beats_plain_samples_only_at_a_small_epsilon():
    def fixed(oracle, reference, epsilon, delta):
        oracle.draw(round(1.2 * math.sqrt(oracle.size) / epsilon**2))
        return True

    testers = [studies.Subject("plain", fixed, job="uniformity", model="samples"), "uniformity"]
    options = {"totals": "paper", "sizes": [2500], "epsilons": [0.05, 0.1], "trials": 1, "jobs": 1}
    assert re.search(
        r"unproved.*wins; at ε = 0.1 it takes 1.2\d times.*loses",
        str(studies.complexity(testers=testers, **options)),
    )


def test_a_wrong_tester_is_called_wrong_wherever_its_cost_is_shown(tmp_path):
    def lazy(oracle, reference, epsilon, delta):
        return len(oracle.draw(oracle.size)) > 0

    options = ONE_CELL | {"sizes": [10, 100], "out": tmp_path}
    results = studies.complexity(testers=studies.Subject(TESTER, lazy), **options)
    first, *_, cost = results.findings[0].splitlines()
    assert first.startswith(TESTER) and "failed 15 of 15" in first and "WRONG" in cost
    assert "WRONG" in results.findings[1] and results.summary["Exponents"][0]["wrong_cells"] == 2
    assert "wrong" in results.plot(Figure().add_subplot()).get_legend().get_texts()[0].get_text()
    page = Page(tmp_path / "report.html")
    assert page.texts[3] == results.findings[0] and "script" not in {tag for tag, _ in page.tags}
    assert all((tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF") for name in ("identity", "split"))


def test_a_wrong_estimate_of_the_total_counts_against_the_pipeline():
    skewed = {"testers": "identity", "instances": [instances.heavy_item(100, 0.9)]}
    results = studies.complexity(**skewed, **ONE_CELL | {"totals": mean_of_uniform})
    assert [row["access"] for row in results.rows] == ["hybrid", "dual"]
    assert all(row["rate"] == 1 for row in results.rows) and "WRONG" in results.findings[0]


def test_a_tester_that_never_succeeds_is_named_and_the_others_are_kept(tmp_path):
    never = studies.Subject("never", lambda *arguments, draws: True, job="uniformity", model="samples")
    results = studies.complexity(testers=[never, "uniformity-ratios"], out=tmp_path, **ONE_CELL)
    assert [row["least_draws"] for row in results.rows] == [None, None]
    assert "No number of draws was found that suffices for never" in results.findings[0]
    assert [row["tester"][:10] for row in results.summary["Costs"]] == ["uniformity"]
    assert "never" in str(studies.complexity(testers=never, out=tmp_path / "alone", **ONE_CELL))


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (missing_key, "KeyError"),
        (lambda *arguments: 0.5, "True to accept, not 0.5"),
        (lambda oracle, *rest: oracle.draw(1).probabilities, "plain samples have no probabilities"),
    ],
)
def test_a_tester_that_fails_is_named_and_finished_cells_are_kept(tmp_path, run, message):
    testers = ["uniformity-ratios", studies.Subject("bad", run, model="samples")]
    with pytest.raises((ValueError, TypeError), match=f"the tester 'bad' failed.*{message}"):
        studies.complexity(testers=testers, out=tmp_path, **ONE_CELL)
    assert "uniformity-ratios" in (tmp_path / "journal.jsonl").read_text()


def test_it_resumes_and_gives_the_same_wherever_it_runs(tmp_path):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    options = {
        "testers": [COLLISIONS, "identity"],
        "sizes": [50],
        "epsilons": [0.4],
        "delta": 0.3,
        "trials": 2,
    }
    options["report"] = False
    with pytest.raises(KeyboardInterrupt):
        studies.complexity(out=tmp_path / "cut", progress=stop, jobs=1, **options)
    seen = []
    studies.complexity(out=tmp_path / "cut", progress=lambda done, _: seen.append(done), jobs=2, **options)
    with ThreadPoolExecutor(2) as pool:
        whole = studies.complexity(out=tmp_path / "whole", executor=pool, **options)
    assert seen[0] == 2 and files_in(tmp_path / "cut") == files_in(tmp_path / "whole")
    assert studies.load(tmp_path / "cut") == whole
    with pytest.raises(ValueError, match=r"different study.*instances"):
        studies.complexity(out=tmp_path / "cut", instances=family, **options)


def test_the_cost_is_the_draws_taken_and_not_the_number_given():
    def tenfold(*arguments, draws=20):
        return COLLISIONS.run(*arguments, draws=10 * draws)

    tester = studies.Subject("tenfold", tenfold, job="uniformity", model="samples")
    results = studies.complexity(testers=tester, delta=0.2, **ONE_CELL)
    assert [row["draws"] for row in results.summary["Costs"]] == [200, 10 * results.rows[0]["least_draws"]]


def test_no_least_count_is_given_where_nothing_must_be_rejected():
    near = [instances.flat(100), instances.paninski(100, 0.1)]
    results = studies.complexity(testers=COLLISIONS, instances=near, **ONE_CELL)
    assert results.rows[0]["least_draws"] is None and "Costs" not in results.summary
    assert "must reject" in results.findings[0]


def test_cells_with_no_count_are_named_on_the_curve():
    def capped(*arguments, draws):
        return COLLISIONS.run(*arguments, draws=min(draws, 150))

    options = ONE_CELL | {"sizes": [20, 5000], "delta": 0.2}
    results = studies.complexity(
        testers=studies.Subject("capped", capped, job="uniformity", model="samples"), **options
    )
    assert results.summary["Exponents"][0]["tester"].endswith("none found in 1 of 2 cells)")


def test_an_estimate_from_collisions_is_not_taken_for_one_of_distance():
    def from_chi_square(oracle, reference, epsilon, delta):
        counts = np.unique(oracle.draw(20_000).items, return_counts=True)[1]
        return math.sqrt(max(0, oracle.size * (counts @ (counts - 1)) / 20_000**2 - 1)) / 2

    tester = studies.Subject("root", from_chi_square, job="distance", model="samples")
    (row,) = studies.complexity(testers=tester, **ONE_CELL).rows
    assert (row["rate"], row["worst_instance"]) == (1, "flat, spiked by 0.3")


@pytest.mark.parametrize("job", sorted(set(CASES) - {"property"}))
def test_every_job_runs_on_plain_samples(job):
    def run(*arguments):
        items = np.concatenate([one.draw(5).items for one in arguments if isinstance(one, SampleOracle)])
        assert items.min() >= 0
        return 0.0 if job in ("distance", "distance-between", "entropy", "support-size") else True

    tester = studies.Subject("constant", run, job=job, model="samples")
    results = studies.complexity(
        testers=tester, **ONE_CELL | {"sizes": [2, 100, 101, 10**15], "epsilons": [0.2]}
    )
    assert [row["rate"] for row in results.rows] == [1] * 4


def test_the_order_of_the_items_does_not_give_a_built_in_instance_away():
    def halves(oracle, reference, epsilon, delta):
        return abs(np.mean(oracle.draw(2000).items < oracle.size / 2) - 1 / 2) < epsilon / 2

    options = ONE_CELL | {"testers": studies.Subject("halves", halves, job="uniformity", model="samples")}
    (row,) = studies.complexity(**options | {"sizes": [10**12]}).rows
    assert row["errors"] >= row["trials"] - 1
    own = [instances.flat(100), instances.paninski(100, 0.3)]
    assert studies.complexity(instances=own, **options).rows[0]["errors"] == 0


@pytest.mark.parametrize("edges", [[0, 12], [0, 5, 12]])
def test_relabelling_keeps_each_level_whole(edges):
    oracle = SampleOracle(Meter(instances.flat(12).source, rng=0), edges)
    drawn, items = Meter(instances.flat(12).source, rng=0).draw(500).items, oracle.draw(500).items
    assert len(set(zip(drawn, items, strict=True))) == len(set(items)) == 12
    assert (np.searchsorted(edges, drawn, "right") == np.searchsorted(edges, items, "right")).all()


def test_the_command(tmp_path):
    own = "--tester tests.studies.helpers:COLLISIONS --instances tests.studies.helpers:family"
    words = (
        f"{own} --size 1e2 --epsilon 0.3 --epsilon 0.4 --delta 0.3 --total exact --jobs 1 --no-report --out"
    )
    result = CliRunner().invoke(command, [*words.split(), str(tmp_path)])
    assert result.exit_code == 0 and "mine (plain samples, least draws) drew as ε^" in result.stdout
    assert {row["instance"] for row in studies.load(tmp_path).rows} <= {"flat", "sparse support"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sizes": [10**15], "totals": "paper"}, "past the limit.*totals"),
        ({"sizes": 10**15, "testers": "collisions"}, "past the search's limit"),
        ({"totals": "exactly"}, "'exact'"),
        ({"sizes": []}, "sizes"),
        ({"epsilons": [0.7]}, "making the instances.*ε = 0.7"),
        ({"instances": [instances.flat(5)]}, "no instance has so many items"),
        ({"instances": lambda size, epsilon: 1 / 0}, "instances failed at n = 100.*ZeroDivisionError"),
    ],
)
def test_what_cannot_run_is_refused_before_any_work(tmp_path, changes, message):
    with pytest.raises(ValueError, match=message):
        studies.complexity(out=tmp_path / "out", **ONE_CELL | {"testers": always_accept} | changes)
    assert not (tmp_path / "out").exists()
