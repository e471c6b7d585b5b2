import math

import numpy as np
import pytest

from disttest import studies
from disttest.studies import instances
from disttest.studies.methods import Setting
from disttest.studies.scaling_study import fits
from disttest.studies.scaling_study.lower_bounds import LOWER_BOUNDS, guesses_wrong, log_likelihood
from reductions.estimators.paper.proportional import prop_draws
from tests.studies.helpers import mean_of_uniform
from tests.support import assert_rate_above, assert_rate_at_most


def test_a_small_study_recovers_the_known_counts_and_exponents():
    results = studies.scaling(
        methods=mean_of_uniform, sizes=[100, 1600], epsilons=[0.2, 0.4], epsilon=0.4, trials=1, jobs=1
    )
    for row in results.select(method="proportional", advice="known"):
        assert row["mean_draws"] == row["planned_draws"] == prop_draws(row["size"], row["epsilon"], 0.05)
    found = {(fit["method"], fit["access"]): fit for fit in results.summary["Exponents"]}
    assert len(found) == 10
    fit = found["proportional", "proportional access, n known"]
    assert fit["n_fitted"] == pytest.approx(1 / 2, abs=0.01)
    assert fit["epsilon_fitted"] == pytest.approx(math.log2((1.4 / 0.4) / (1.2 / 0.2)), abs=0.01)
    assert found["mean_of_uniform", "hybrid access, n known"]["n_fitted"] == 0
    assert "has not overtaken PropEstimator by n = 16,000" in results.findings[0]


def test_the_logarithm_is_taken_out_of_n_log_n():
    rows = [
        {"part": "size", "bound": "n log n", "size": n, "mean_draws": 3 * n * math.log(n)} for n in (9, 99)
    ]
    assert fits.exponent(rows, "size") == 1


@pytest.mark.parametrize(
    ("values", "expected"),
    [([2, 1, -1], 10**2.5), ([-1, 1, -3], 10**2.25), ([1, -1, 1], None), ([-1, -2, -3], None)],
)
def test_a_crossing_is_the_last_one_and_interpolated(values, expected):
    assert fits.last_crossing(list(zip([10, 100, 1000], values, strict=True))) == pytest.approx(expected)


def test_the_likelihood_is_the_birthday_probability():
    # Three proportional draws from five items are all different with probability (4/5)(3/5).
    found = log_likelihood(instances.sparse_support(9, 5), np.zeros(3), 3, 0)
    assert math.exp(found) == pytest.approx(4 / 5 * 3 / 5)
    assert log_likelihood(instances.flat(2), np.zeros(3), 2, 1) == -math.inf


@pytest.mark.parametrize("name", LOWER_BOUNDS)
def test_guessing_fails_below_each_lower_bound_and_succeeds_above_it(name):
    bound, rng = LOWER_BOUNDS[name], np.random.default_rng(0)
    size, epsilon = (100, 0.05) if "1/√n" in name else (2000, 0.2)
    pair, draws = bound.pair(size, epsilon), size**bound.claim.of_size * epsilon**bound.claim.of_epsilon

    def errors(count, rounds):
        return sum(guesses_wrong(pair, Setting(*bound.setting), math.ceil(count), rng) for _ in range(rounds))

    assert_rate_above(errors(draws / 64, 600), 600, 1 / 3)
    assert_rate_at_most(errors(draws * 16, 78), 78, 0.2)


@pytest.mark.parametrize(
    "changes", [{"sizes": [100]}, {"sizes": [100, 101]}, {"epsilons": 0.1}, {"sizes": [1, 99]}]
)
def test_too_little_to_fit_is_refused(changes):
    with pytest.raises((ValueError, TypeError), match=next(iter(changes))):
        studies.scaling(**changes)


def test_a_size_past_the_budget_is_refused_before_any_work(tmp_path):
    with pytest.raises(ValueError, match=r"past the limit.*smaller sizes"):
        studies.scaling(sizes=[100, 10**15], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_estimator_that_is_wrong_is_called_wrong_and_may_run_alone(tmp_path):
    def doubled(meter, epsilon, delta):
        return 2.0 * meter.size * meter.draw(meter.size // 10).weights.mean()

    options = {"sizes": [100, 1600], "epsilons": [0.2, 0.4], "trials": 12, "out": tmp_path, "jobs": 1}
    results = studies.scaling(methods=[doubled, "proportional"], table_one=False, **options)
    assert {row["method"] for row in results.rows} == {"doubled", "proportional"}
    wrong, cost, other = results.findings[0].splitlines()
    assert wrong.startswith("doubled") and "failed 12 of 12" in wrong
    assert "WRONG" in cost and "WRONG" not in other
    assert [fit["wrong_cells"] for fit in results.summary["Exponents"]] == [4, 0]
    assert {path.name for path in tmp_path.glob("*.pdf")} == {"scaling.pdf", "epsilon.pdf"}
    with pytest.raises(ValueError, match=r"different study.*table_one"):
        studies.scaling(methods=[doubled, "proportional"], **options)
