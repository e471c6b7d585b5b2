"""The default method is the paper's wherever that runs, and the adaptive one where it would be refused."""

import inspect
import io
import json

import attrs
import numpy as np
import pytest
from click.testing import CliRunner

import disttest as dt
from disttest.cli import main
from disttest.core import method
from disttest.files import stream_draws
from tests.jobs.every import JOBS
from tests.support import FALSE_ALARM, assert_rate_at_most, draws_of, sampler_of, seeds_for, shapes

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
ZIPF = shapes(200)["zipf"]
FLAT = dt.from_levels([1.0], [10**15])
#: Those that need no more of n than a bound.
BOUNDED = [name for name in JOBS if name not in ("uniformity", "tolerant", "degree")]


def vast(weights=ZIPF, calls=None, **keywords):
    return dt.from_sampler(sampler_of(weights, calls), max_size=2**63, **keywords)


def without_the_note(result):
    assert "so method='adaptive' was used" in result.notes[0]
    return attrs.evolve(result, notes=result.notes[1:]).to_dict()


def test_it_is_every_default():
    jobs = [getattr(dt, name) for name in dt.__all__ if inspect.isfunction(getattr(dt, name))]
    methods = [inspect.signature(job).parameters.get("method") for job in jobs]
    assert {one.default for one in methods if one} == {"auto"}


@pytest.mark.parametrize("name", JOBS)
def test_it_is_the_papers_where_that_runs(name):
    source, rngs = dt.from_weights([1, 2, 3]), [np.random.default_rng(0) for _ in range(2)]
    auto, paper = JOBS[name](source, rng=rngs[0]), JOBS[name](source, method="paper", rng=rngs[1])
    assert auto.to_dict() == paper.to_dict() and rngs[0].random() == rngs[1].random()


@pytest.mark.parametrize("name", BOUNDED)
def test_it_is_adaptive_where_the_papers_is_refused_and_takes_no_draw_twice(name):
    weights, calls = np.array([1.0, 2, 3]), [[], []]
    with pytest.raises(dt.BudgetExceeded):
        JOBS[name](vast(weights, calls[0]), method="paper")
    with pytest.warns(dt.DisttestWarning, match=r"needs [\d,]+ draws, over max_draws=100,000,000, so"):
        auto = JOBS[name](vast(weights, calls[0]), rng=np.random.default_rng(0))
    adaptive = JOBS[name](vast(weights, calls[1]), method="adaptive", rng=np.random.default_rng(0))
    assert calls[0] == calls[1] and repr(auto) == repr(adaptive)


def test_the_attempt_keeps_the_guarantee():
    found = [dt.estimate_total(vast(), 0.3, delta=0.2, rng=seed).interval for seed in seeds_for(0.2)]
    assert_rate_at_most(sum(not low <= ZIPF.sum() <= high for low, high in found), len(found), 0.2)


@pytest.mark.parametrize("tolerance", [0, 0.05])
@pytest.mark.parametrize("size_known", [True, False])
def test_uniformity_on_a_vast_or_unknown_number_of_items(size_known, tolerance):
    options = {"tolerance": tolerance, "delta": FALSE_ALARM, "rng": 0}
    for counts, verdict in (([10**15, 0], "accept"), ([8 * 10**14, 2 * 10**14], "reject")):
        source = dt.from_levels([1, 0], counts).restrict("hybrid", size_known=size_known)
        auto = dt.uniformity_test(source, **options)
        assert without_the_note(auto) == dt.uniformity_test(source, method="adaptive", **options).to_dict()
        assert auto.verdict == verdict
        with pytest.raises(ValueError, match="needs"):
            dt.uniformity_test(source, method="paper", **options)
    assert dt.uniformity_test(FLAT, rng=0).cost.total == 59


def test_a_given_total_and_a_small_budget():
    source, options = dt.from_weights(ZIPF), {"total": ZIPF.sum(), "max_draws": 2000, "rng": 0}
    adaptive = dt.estimate_distance(source, ZIPF, 0.02, method="adaptive", **options)
    assert without_the_note(dt.estimate_distance(source, ZIPF, 0.02, **options)) == adaptive.to_dict()


def test_a_sampler_beside_a_log(monkeypatch):
    # The limit on the attempt leaves out the log, which costs nothing more.
    monkeypatch.setattr(method, "_ATTEMPT", 15_000)
    log = dt.from_draws(*draws_of(ZIPF, 5000, 0))
    auto = dt.estimate_distance_between(vast(), log, 0.2, rng=0)
    adaptive = dt.estimate_distance_between(vast(), log, 0.2, method="adaptive", rng=0)
    assert without_the_note(auto) == adaptive.to_dict()
    with pytest.raises(dt.BudgetExceeded, match="5,000 of them spent"):
        dt.estimate_distance_between(vast(), log, method="paper")


def test_a_stream_loses_no_line():
    def stream():
        lines = "".join(f"{item} {weight}\n" for item, weight in zip(*draws_of(ZIPF, 2000, 0), strict=True))
        return stream_draws(io.BytesIO(lines.encode()), max_size=2**63)

    adaptive = dt.estimate_total(stream(), method="adaptive", rng=0)
    assert without_the_note(dt.estimate_total(stream(), rng=0)) == adaptive.to_dict()
    with pytest.raises(dt.BudgetExceeded, match=r"tried, and the draws ended after 2,000[^.]*$"):
        dt.estimate_total(stream(), 0.001, rng=0)


@pytest.mark.parametrize(
    ("job", "max_draws", "taken", "remedy"),
    [
        (dt.estimate_total, None, 10**6, "give method='adaptive'"),
        (dt.estimate_total, 10**8, 10**6, "give method='adaptive'"),
        (dt.estimate_total, 10**6 + 1, 10**6 + 1, "raise max_draws"),
        (dt.uniformity_test, 3000, 3000, "raise max_draws"),
    ],
)
def test_an_attempt_that_cannot_finish_raises_what_the_papers_needs(job, max_draws, taken, remedy):
    source = FLAT.restrict("proportional")
    with pytest.raises(dt.BudgetExceeded) as paper:
        job(source, max_draws=max_draws, method="paper")
    with pytest.raises(dt.BudgetExceeded, match=f"method='adaptive' was tried.*{remedy}") as auto:
        job(source, max_draws=max_draws, rng=0)
    assert auto.value.needed == paper.value.needed and auto.value.partial.cost.total == taken


def test_the_limit_on_the_attempt_does_not_cut_the_search_short(monkeypatch):
    def draw(count, rng):
        return rng.integers(2, size=(count, 12)), np.ones(count)

    monkeypatch.setattr(method, "_ATTEMPT", 5000)
    source = dt.from_sampler(draw, lookup=lambda rows: np.ones(len(rows)), max_size=2**63)
    auto, adaptive = (dt.estimate_total(source, method=name, rng=0) for name in ("auto", "adaptive"))
    assert auto.cost.search == adaptive.cost.search > 5000


def test_a_refusal_after_draws_or_of_every_method_stands():
    with pytest.raises(dt.BudgetExceeded, match=r"^NoAdviceHybridEstimator needs"):
        dt.estimate_total(dt.from_weights(ZIPF).restrict("hybrid", size_known=False), max_draws=1000, rng=0)
    with pytest.raises(dt.BudgetExceeded, match=r"^using the whole log"):
        dt.estimate_total(dt.from_draws(*draws_of(ZIPF, 100, 0)), max_draws=50)


@pytest.mark.parametrize("job", [dt.estimate_total_ratio, dt.estimate_divergence])
def test_a_ratio_and_a_divergence_are_always_adaptive(job):
    sources = dt.from_weights(ZIPF), dt.from_weights(ZIPF**0.9)
    assert job(*sources, rng=0).to_dict() == job(*sources, method="adaptive", rng=0).to_dict()


def test_the_command(tmp_path):
    (path := tmp_path / "table.csv").write_text("item,weight\na,5\nb,3\nc,3\n")
    arguments = ["total", str(path), "--max-size", "2**63", "--access", "proportional", "--seed", "0"]
    done = CliRunner().invoke(main, [*arguments, "--json"])
    assert done.exit_code == 0 and "--max-draws 100,000,000, so method='adaptive' was used" in done.stderr
    assert "method='adaptive'" in json.loads(done.stdout)["notes"][0]
    assert CliRunner().invoke(main, [*arguments, "--method", "paper"]).exit_code == 3
