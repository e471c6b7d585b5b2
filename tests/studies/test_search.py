"""The search finds the ends of a range that is known exactly."""

import math
from functools import partial

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import disttest as dt
from disttest import studies
from disttest.studies import rates
from disttest.studies.robustness_study.search import LEVELS
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally

FLAT = studies.instances.flat(10)


def right_between(low, high, oracle, epsilon, delta, *, slips=0.0):
    """Both instances are flat, on 10 items and on 8. So η can be told from Ŵ and the greatest item."""
    sample = oracle.draw(300)
    support = 10 if sample.items.max() > 7 else 8
    eta = 1 / (support * sample.probabilities[0]) - 1
    return math.log(support) if low <= eta <= high and oracle.rng.random() >= slips else math.nan


def subject(low, high, name="mine", model="revealing", **options):
    run = partial(right_between, low, high, **options)
    return studies.Subject(name, run, job="entropy", model=model, itemwise=False)


def search(*testers, **options):
    return studies.robustness(FLAT, testers=testers, **{"trials": 3, "jobs": 1} | options)


@given(st.floats(0.003, 0.85), st.floats(0.003, 0.85))
@example(0.003, 0.85)
@settings(max_examples=15, deadline=None, derandomize=True, database=None)
def test_each_end_is_bracketed_to_a_tenth_of_its_size(below, above):
    results = search(subject(-below - 1e-9, above + 1e-9))
    (point,), held = results.summary["Breaking points"], results.held["mine"]
    assert isinstance(held, dt.Interval)
    assert -held.low <= below + 1e-9 < -point["broke_below"] <= -1.1000001 * held.low
    assert held.high <= above + 1e-9 < point["broke_above"] <= 1.1000001 * held.high
    etas = [row["eta"] for row in results.select(case="thinned")]
    assert etas == sorted(set(etas))


def test_the_findings_lead_with_each_range_by_name_and_the_users_testers_first():
    mine = [subject(-0.165, 0.19), subject(-0.165, 1, "two"), subject(-1, 1, "two", "dual")]
    results = search("identity-ratios", *mine)
    assert list(results.held) == ["identity-ratios", "mine", "two (revealing)", "two (dual)"]
    assert results.findings[0].splitlines()[1:] == [
        "mine held from −0.16 to +0.185, and broke at −0.17 and +0.2.",
        "two (revealing) held from −0.16 to +0.9, and broke at −0.17 (nothing higher was tried).",
        "two (dual) held from −0.9 to +0.9, as far as was tried.",
        "identity-ratios held from −0.9 to +0.9, as far as was tried.",
    ]


def test_a_name_that_looks_like_anothers_model_loses_no_tester():
    testers = subject(-1, 1, "a"), subject(-1, 1, "a", "dual"), subject(-1, 1, "a (dual)")
    assert len(search(*testers, etas=[0]).held) == 3


def test_a_tester_that_needs_the_exact_total_ends_the_search():
    results = search(subject(-1e-9, 1e-9))
    assert results.held == {"mine": (0, 0)}
    assert results.summary["Breaking points"][0]["measured"] <= 0.2 / 1000
    assert len(results.select(case="thinned")) <= 1 + 2 * LEVELS


@pytest.mark.parametrize(
    ("tester", "trials", "said"),
    [(subject(0.05, 1), 3, "mine broke even with the exact W"), (subject(-0.12, 0.12), 2, "run more")],
)
def test_nothing_is_said_to_hold_if_it_broke_at_zero_or_could_not_have_broken(tester, trials, said):
    results = search(tester, trials=trials)
    assert results.held == {"mine": None}
    assert said in results.findings[0]


def test_given_etas_are_the_only_ones_run():
    results = search(subject(-0.12, 0.12), etas=[-0.3, -0.1, 0.05, 0.5])
    assert {row["eta"] for row in results.rows} == {-0.3, -0.1, 0.05, 0.5}
    assert results.held == {"mine": (-0.1, 0.05)}


def test_distance_breaks_where_its_bias_passes_epsilon_on_each_side():
    """Too low a Ŵ adds |η| at distance 0. Too high a one takes (1 − d)η away, which d = 2ε lets show."""
    (point,) = studies.robustness(testers="distance", size=20, trials=3, jobs=1).summary["Breaking points"]
    assert point["broke_below"] < -0.2 <= point["held"].low
    assert point["held"].high <= 0.2 / 0.6 < point["broke_above"]


def test_an_estimate_of_distance_that_is_always_zero_does_not_hold():
    assert search(studies.Subject("zero", lambda *arguments: 0.0, job="distance")).held == {"zero": None}


@pytest.mark.parametrize(("slips", "check"), [(0.2, assert_rate_at_most), (0.8, assert_rate_above)])
def test_a_tester_that_errs_at_delta_is_seldom_said_to_break(slips, check, monkeypatch):
    monkeypatch.setattr(rates, "ALPHA", 0.4)
    monkeypatch.setattr("disttest.studies.robustness_study.search.tolerated", rates.tolerated.__wrapped__)
    found = [search(subject(-1, 1, slips=slips), delta=0.2, trials=6, seed=s).held for s in seeds_for(0.4)]
    check(*tally(held != {"mine": (-0.9, 0.9)} for held in found), 0.4)
