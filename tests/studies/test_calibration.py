import math

import pytest
from scipy.stats import binomtest

from disttest import studies
from tests.studies.helpers import mean_of_uniform
from tests.support import assert_rate_at_most


@pytest.fixture(scope="module")
def results():
    return studies.calibrate(deltas=[0.2], epsilon=0.4, size=30, trials=1, jobs=1)


def test_every_method_runs_under_all_the_access_it_can_use_and_keeps_delta(results):
    def settings(method):
        return {(row["access"], row["advice"]) for row in results.select(method=method)}

    assert settings("hybrid") == {("hybrid", "known"), ("dual", "known")}
    assert settings("proportional") == {(access, "known") for access in ("proportional", "hybrid", "dual")}
    assert len(settings("coupon-collector")) == len(settings("no-advice-hybrid")) == 4
    assert len(settings("paper")) == len(settings("adaptive")) == len(settings("no-advice-proportional")) == 6
    assert_rate_at_most(sum(row["errors"] for row in results.rows), len(results.rows), 0.2)
    # With dual access the adaptive identity test needs no W, so it has no ratio.
    assert results.select(method="adaptive", job="identity", access="dual")[0]["ratio_median"] is None


@pytest.mark.filterwarnings("error")
def test_an_unsound_estimator_is_caught_and_named():
    results = studies.calibrate(methods=mean_of_uniform, deltas=[0.05], size=200, trials=8, jobs=1)
    flat, skewed = results.select(job="total", access="hybrid")
    assert (flat["errors"], flat["ratio_min"], flat["ratio_max"]) == (0, 1, 1)
    assert skewed["errors"] > 8 / 2
    assert skewed["ratio_min"] < skewed["ratio_median"] < skewed["ratio_max"]
    assert "2 of the 2 combinations" in results.findings[0]
    assert results.findings[1].startswith("Above δ: mean_of_uniform")
    line, cells = results.summary["Failure rates"][0], results.select(access="hybrid")
    interval = binomtest(max(cell["errors"] for cell in cells), 8).proportion_ci()
    assert line["interval_at_0.05"] == pytest.approx(interval, rel=1e-5)
    assert line["mean_draws_at_0.05"] == pytest.approx(sum(cell["mean_draws"] for cell in cells) / 6)


def test_a_run_with_no_estimate_is_a_failure():
    results = studies.calibrate(methods=lambda *arguments: math.inf, deltas=[0.1], size=5, trials=2, jobs=1)
    assert {(row["rate"], row["ratio_median"]) for row in results.rows} == {(1, None)}


def test_an_estimator_that_never_works_raises_its_own_error():
    with pytest.raises(TypeError, match="must return a positive number"):
        studies.calibrate(methods=lambda *arguments: "many")


def test_a_method_past_the_budget_is_refused_before_any_work():
    with pytest.raises(ValueError, match=r"'coupon-collector'.*leave that method out"):
        studies.calibrate(studies.instances.flat(10**8), methods=["adaptive", "coupon-collector"])
