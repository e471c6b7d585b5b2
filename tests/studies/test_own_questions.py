"""A researcher's own property, and own instances."""

import math

import numpy as np
import pytest

import disttest as dt
from disttest import studies
from disttest.studies import instances
from disttest.studies.subjects.cases import CASES, FOR_COUNTS, Scene
from tests.studies.helpers import COLLISIONS, always_accept, family

QUICK = {"etas": [0.0], "trials": 4, "jobs": 1}


def collision_probability(instance):
    probabilities, counts = instance.levels
    return counts @ probabilities**2


def mean_probability(oracle, epsilon, delta):
    return oracle.draw(2000).probabilities.mean()


def subject(truth=collision_probability, run=mean_probability):
    return studies.Subject("mine", run, job="property", truth=truth, itemwise=False)


def test_a_property_is_judged_by_its_truth():
    results = studies.robustness(testers=subject(), epsilon=0.05, etas=[-0.5, 0], trials=10, jobs=1)
    biased, exact = results.select(case="heavy item")
    assert biased["truth"] == pytest.approx(1 / 4 + 1 / 4 / 999, rel=1e-5)
    assert (biased["errors"], exact["errors"]) == (10, 0)
    assert biased["bias"] == pytest.approx(1 / 4, abs=0.02)


def test_a_property_costs_no_memory_at_any_size():
    options = {"sizes": [10**15], "epsilons": [0.1], "totals": "exact", "trials": 2, "jobs": 1}
    (row,) = studies.complexity(testers=subject(), **options).rows
    assert (row["errors"], row["mean_draws"], row["instances"]) == (0, 2000, 3)


def test_a_truth_may_be_a_verdict():
    verdicts = {"flat": True, "heavy item": False, "Zipf": None}
    results = studies.robustness(testers=subject(lambda one: verdicts[one.name], lambda *_: True), **QUICK)
    assert {row["instance"]: row["errors"] for row in results.rows} == {"flat": 0, "heavy item": 4, "Zipf": 0}


@pytest.mark.parametrize("truth", [lambda one: math.nan, lambda one: "1", lambda one: one.nothing])
def test_a_truth_that_fails_is_not_blamed_on_the_tester(truth):
    with pytest.raises(ValueError, match="truth failed on the instance 'Zipf'") as error:
        studies.robustness(testers=subject(truth), **QUICK)
    assert "the tester" not in str(error.value)


@pytest.mark.parametrize("keywords", [{"job": "property"}, {"truth": collision_probability}])
def test_a_property_and_a_truth_go_together(keywords):
    with pytest.raises((TypeError, ValueError), match="truth="):
        studies.Subject("mine", mean_probability, **keywords)


def test_another_truth_is_another_study(tmp_path):
    studies.robustness(testers=subject(), out=tmp_path, report=False, **QUICK)
    with pytest.raises(ValueError, match="not known to have the same code"):
        studies.robustness(testers=subject(lambda one: 0.0), out=tmp_path, report=False, **QUICK)


def test_each_instance_is_judged_by_its_distance_from_the_first():
    base = instances.zipf(50)
    given = [base, instances.thinned(base, 0.1), instances.thinned(base, 0.2), base, [1.0] * 50]
    rows = studies.robustness(testers=always_accept, instances=given, **QUICK).rows
    assert [row["errors"] for row in rows] == [0, 0, 4, 0, 4]
    assert [row["case"] for row in rows][3:] == ["Zipf (2)", "table"]


def test_every_built_in_tester_holds_on_the_users_instances():
    results = studies.robustness(instances=family, size=20, epsilon=0.45, delta=1e-3, **QUICK | {"trials": 1})
    assert {row["instance"] for row in results.rows} == {"flat", "sparse support"}
    assert not [row for row in results.rows if row["errors"] and row["proved"]]


def test_instances_that_cannot_show_a_fault_are_remarked_on():
    results = studies.robustness(testers=always_accept, instances=[instances.flat(9)], **QUICK)
    assert "no instance was one that always_accept must reject" in str(results)
    assert "no instance" not in str(studies.robustness(testers=always_accept, instances=family, **QUICK))


@pytest.mark.parametrize("size", [2, 999, 10**15])
@pytest.mark.parametrize("epsilon", [1e-4, 0.45])
def test_no_built_in_case_falls_in_the_gap(size, epsilon):
    scene = Scene(None, size, epsilon, epsilon / 2, collision_probability)
    cases = [
        build(scene) for builders in [*CASES.values(), *FOR_COUNTS.values()] for build in builders.values()
    ]
    assert "inconclusive" not in {case.expected for case in cases}


def test_entropy_is_studied_on_a_huge_zipf_law():
    rows = studies.robustness(testers="entropy", size=10**15, epsilon=0.45, **QUICK | {"trials": 1}).rows
    log_size = math.log(10**15)
    # Σ ln r / r is half the square of ln n, plus the first Stieltjes constant.
    total = log_size + np.euler_gamma
    assert rows[0]["truth"] == pytest.approx(math.log(total) + (log_size**2 / 2 - 0.0728) / total, abs=1e-3)
    assert not any(row["errors"] for row in rows)


def test_plain_samples_bear_any_error_in_the_total_but_need_a_count():
    def counted(oracle, reference, epsilon, delta, draws=4000):
        return COLLISIONS.run(oracle, reference, epsilon, delta, draws=draws)

    tester = studies.Subject("mine", counted, job="uniformity", model="samples")
    assert studies.robustness(testers=tester, size=100, trials=4, jobs=1).held["mine"] == (-0.9, 0.9)
    with pytest.raises(ValueError, match="'collisions' has no count of its own"):
        studies.robustness(testers="collisions")


@pytest.mark.parametrize(
    "tables",
    [
        [[3, 3, 1, 1], [1, 1, 3, 3]],
        [{"a": 3, "b": 1}, {"b": 3, "a": 1}],
        [studies.Instance.from_table(weights, "named") for weights in ([3, 1], [1, 3])],
        [studies.Instance.from_table(dt.from_levels(weights, [5, 5])) for weights in ([3, 1], [1, 3])],
    ],
)
def test_tables_are_compared_item_by_item(tables):
    zero = studies.Subject("zero", lambda *arguments: 0.0, job="distance")
    rows = studies.robustness(testers=zero, instances=tables, **QUICK).rows
    assert [(row["truth"], row["errors"]) for row in rows] == [(0, 0), (0.5, 4)]


def test_tables_with_other_names_are_refused():
    with pytest.raises(ValueError, match="the same items"):
        studies.robustness(instances=[{"a": 1, "b": 1}, {"a": 1, "c": 1}])
