import math

import pytest
from scipy.stats import binomtest

from disttest import studies
from disttest.studies.rates import error_rate, exceeds
from tests.studies.helpers import SMALL, always_accept
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for


@pytest.mark.parametrize(("errors", "trials"), [(0, 1), (1, 1), (0, 30), (7, 30), (30, 30), (3, 5000)])
def test_intervals_and_tails_are_the_exact_binomial_ones(errors, trials):
    rate = error_rate(errors, trials)
    assert (rate["rate_low"], rate["rate_high"]) == pytest.approx(binomtest(errors, trials).proportion_ci())
    tail = binomtest(errors, trials, 0.1, alternative="greater").pvalue
    assert exceeds(rate, 0.1, 20) == (tail <= 0.05 / 20)


@pytest.mark.parametrize("subject", studies.SUBJECTS, ids=lambda subject: f"{subject.name}-{subject.model}")
def test_each_tester_holds_at_its_tau_and_breaks_far_past_it(subject):
    tau = subject.accuracy * 0.3
    results = studies.robustness(
        testers=subject, epsilon=0.3, delta=0.3, etas=[-0.6, -tau, tau], size=40, trials=8, jobs=1
    )
    covered = [row for row in results.rows if abs(row["eta"]) <= row["tau"] or subject.proved == math.inf]
    if subject.proved is not None:
        assert_rate_at_most(sum(row["errors"] for row in covered), 8 * len(covered), 0.3)
    if subject.proved != math.inf:
        assert max(row["errors"] for row in results.select(eta=-0.6)) == 8
    assert {row["noise"] for row in results.rows} == (
        {"total", "random", "adversarial"} if subject.itemwise else {"total"}
    )


def test_six_over_epsilon_fails_strictly_inside_the_band_where_the_proved_count_holds():
    testers, trials = [studies.SUBJECTS[0], "identity-6/eps"], len(seeds_for(0.1))
    results = studies.robustness(testers=testers, epsilon=0.1, delta=0.1, etas=[0.045], trials=trials, jobs=1)
    sound, unsound = results.select(case="hidden witness", noise="total")
    assert_rate_at_most(sound["errors"], trials, 0.1)
    assert_rate_above(unsound["errors"], trials, 0.1)
    assert results.held == {"identity": (0.045, 0.045), "identity-6/eps": None}
    assert "identity-6/eps has τ = 0.05, and at η = +0.045 it was wrong" in str(results)


def test_the_default_grid_finds_the_breaking_point_just_past_the_proved_one():
    results = studies.robustness(testers=studies.SUBJECTS[1], trials=4, jobs=1)
    (point,) = results.summary["Breaking points"]
    assert (point["proved"], point["measured"], point["under_adversarial_noise"]) == (0.1, 0.102, 0.102)
    assert min(row["eta"] for row in results.rows) == -max(row["eta"] for row in results.rows) == -0.3


def test_the_bias_is_what_the_forced_total_implies():
    results = studies.robustness([5, 3, 1, 1] * 5, testers="distance", etas=[-0.1, 0.1], trials=2, jobs=1)
    biases = [row["bias"] for row in results.select(case="thinned", noise="total")]
    assert biases == pytest.approx([0.1 * 0.8, -0.1 * 0.8])


def test_a_false_proof_leads_the_findings():
    subject = studies.Subject("mine", always_accept, proved=0.5)
    results = studies.robustness(**SMALL | {"testers": subject, "trials": 5}, jobs=1)
    said = "mine broke even with the exact W. It broke within the error that its proof covers."
    assert results.findings[0].endswith(said)
    assert [row["rate"] for row in results.select(eta=0.0)] == [0, 1, 1]


@pytest.mark.parametrize(("guess", "rate"), [(math.log(2), 0), (math.nan, 1), (5, 1)])
def test_an_estimate_may_be_a_plain_number(guess, rate):
    subject = studies.Subject("guess", lambda oracle, epsilon, delta: guess, job="entropy")
    results = studies.robustness([1, 1], testers=subject, etas=[0], trials=2, jobs=1)
    assert results.select(case="null instance")[0]["rate"] == rate


def test_a_cell_does_not_depend_on_the_others_and_does_on_the_seed():
    def hard(**changes):
        results = studies.robustness(**SMALL | changes, jobs=1)
        return results.select(tester="identity", case="hidden witness", eta=0.1)

    assert hard() == hard(testers=["uniformity", "identity"], etas=[0.1]) != hard(seed=1)


def test_a_table_with_one_item_of_positive_weight():
    results = studies.robustness([0, 4, 0], etas=[0], trials=1, delta=1e-4, epsilon=0.4, jobs=1)
    assert not any(row["errors"] for row in results.rows)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"epsilon": 0.5}, "epsilon must be below"),
        ({"delta": 0}, "delta"),
        ({"trials": 0}, "trials"),
        ({"seed": -1}, "seed"),
        ({"etas": [1.0]}, "etas"),
        ({"table": [1]}, "at least 2 items"),
        ({"testers": "nope"}, "'identity'"),
        ({"testers": []}, "testers is empty"),
        ({"testers": [always_accept, always_accept]}, "a name of its own"),
        ({"testers": lambda *arguments: None}, "in the cell .* must return a Ruling"),
        ({"jobs": 0}, "jobs"),
        ({"scheduler": "inproc://unused"}, "give only one"),
        ({"trails": 3}, "no option 'trails'"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        studies.robustness(**SMALL | {"jobs": 1} | changes)
