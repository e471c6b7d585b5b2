"""Each classic bug is found and pointed to, and each right kernel passes."""

import json
import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import disttest as dt
from disttest.kernels import region
from tests.models import kernels
from tests.models.kernels import BUGS, SHARING, Kernel

pytestmark = pytest.mark.filterwarnings("error", "ignore::disttest.DisttestWarning")
STRICT = {"delta": 1e-9, "rng": 0}


def flat(states):
    return np.zeros(len(states))


@pytest.mark.parametrize("bug", BUGS)
def test_a_bug_is_rejected_early_with_a_state_and_its_counts(bug):
    check = BUGS[bug](True).check(**STRICT)
    assert check.failed == ("invariance",) and check.p_value <= 1e-9 and check.steps < 100_000
    (flow,) = [one for one in check.invariance.evidence if one.states]
    assert f"state {flow.states[0]!r}" in str(flow) and flow.observed != flow.back
    assert "Hastings ratio" in check.invariance.detail and check.balance is None
    json.dumps(check.to_dict(), allow_nan=False)


@pytest.mark.parametrize("name", [*BUGS, *SHARING])
def test_a_right_kernel_is_accepted(name):
    kernel = SHARING.get(name) or BUGS[name]()
    check = kernel.check(reversible=kernel.reversible, steps=8000, **STRICT)
    assert check.accepted and check.steps == 8000 and not check.failed


def test_a_right_kernel_gets_few_calls_and_no_note_at_the_defaults():
    step, lookup, start, *_ = kernels.wolff()
    sizes = []
    check = dt.check_kernel(
        lambda x, rng: sizes.append(len(x)) or step(x, rng), lookup, start, log=True, rng=0
    )
    assert check.accepted and not check.notes and check.states == 512
    assert sum(sizes) == check.steps == 100_000 and len(sizes) < 5000 and check.cost.lookups < 1000


def test_the_evidence_leads_to_the_bug():
    def evidence(kernel):
        return "\n".join(map(str, kernel.check(**STRICT).invariance.evidence))

    assert re.search("columns [01] and 4 equal", evidence(kernels.miswired_sweep(True)))
    assert re.search("entered state [01] ", evidence(kernels.reflected_walk(True)))
    assert "too high a temperature" in kernels.spin_chain(2).check(**STRICT).invariance.detail
    assert "too low a temperature" in kernels.spin_chain(0.5).check(**STRICT).invariance.detail


def test_a_sweep_in_fixed_order_fails_balance_alone():
    check = kernels.miswired_sweep().check(reversible=True, **STRICT)
    assert check.failed == ("balance",) and "sweep in fixed order" in check.balance.detail
    pair = (
        r"from state \(.*\) the kernel went to \(.*\) \d+ times, and back \d+ times?; the two should be equal"
    )
    assert re.search(pair, str(check))


@pytest.mark.parametrize("kernel", [kernels.subsets(True, 100), kernels.spin_chain(2, 100)])
def test_balance_finds_a_bug_among_two_to_the_hundred_states(kernel):
    check = kernel.check(reversible=True, **STRICT)
    assert "balance" in check.failed
    check.plot(Figure()).draw_without_rendering()


def test_a_large_space_passes_by_balance_and_is_otherwise_inconclusive():
    kernel = kernels.spin_chain(1, 100)
    assert kernel.check(reversible=True, steps=30_000, **STRICT).accepted
    check = kernel.check(steps=5000, **STRICT)
    assert check.verdict == "inconclusive" and re.search("smaller instance.*reversible=True", check.notes[0])


def test_a_full_set_is_pruned_and_the_bug_still_found(monkeypatch):
    monkeypatch.setattr(region, "_MOST_STATES", 1024)
    check = kernels.spin_chain(2, 30).check(reversible=True, **STRICT)
    assert check.rejected and check.states <= 1024 < check.cost.lookups


def test_a_fault_at_the_far_end_of_a_slow_walk_is_found():
    def step(places, rng):
        places = np.maximum(places + rng.choice([-1, 1], len(places)), 0)
        return np.where(places == 200, 198, places)

    assert Kernel(step, flat, [0]).check(**STRICT).invariance.evidence[0].states in [(198,), (199,)]


def test_a_size_does_not_slow_the_search_and_must_be_reached():
    def wrapping(places, rng):
        return np.maximum(places + rng.choice([-1, 1], len(places)), 0) % 300

    assert Kernel(wrapping, flat, [0]).check(size=300, reversible=True, **STRICT).rejected
    check = Kernel(wrapping, flat, [0]).check(size=300, steps=1000, **STRICT)
    assert check.verdict == "inconclusive" and "of the 300 states" in check.reach.detail


def test_signs_of_a_fault_forbid_a_pass_at_any_delta():
    check = kernels.spin_chain(2).check(steps=10_000, delta=1e-200, rng=0)
    assert check.verdict == "inconclusive" and "short of proof" in check.notes[0]


def test_a_fault_that_only_a_batch_has_is_found():
    _, lookup, start, *_ = kernels.spin_chain()

    def step(rows, rng):
        proposed = kernels.flipped(rows, rng.integers(8, size=len(rows)))
        taken = np.log(rng.random(len(rows))) < (lookup(proposed) - lookup(rows)).mean()
        return np.where(taken[:, None], proposed, rows)

    assert Kernel(step, lookup, start).check(**STRICT).rejected


def test_a_shared_choice_is_noted_and_its_bug_still_found():
    check = kernels.lopsided_walk(True, shared=True).check(**STRICT)
    assert check.rejected and "one state to a call" in check.notes[0]


def test_a_step_onto_weight_zero_rejects_for_certain():
    check = dt.check_kernel(
        lambda x, rng: x + rng.choice([-1, 1], len(x)), lambda x: (x >= 0) * 0.5**x, [0], rng=0
    )
    assert check.rejected and check.p_value == 0 and check.invariance.evidence[0].states == (0, -1)
    assert "from state 0 the kernel went to -1, which has weight zero" in check.invariance.detail
    assert "should be equal" not in str(check)
    check.plot(Figure())


@pytest.mark.parametrize(
    ("start", "size", "said"),
    [
        (np.ones((1, 8), int), None, "one move away"),
        (np.ones((1, 8), int), 256, "only 128 of the 256"),
        (np.random.default_rng(0).choice([-1, 1], (20, 8)), None, "never joined"),
    ],
)
def test_a_kernel_that_cannot_reach_half_the_states_is_inconclusive(start, size, said):
    options = {"size": size, "steps": 20_000, **STRICT}
    check = kernels.even_flips(True)._replace(start=start).check(**options)
    assert (check.verdict, check.invariance.verdict) == ("inconclusive", "accept")
    assert all(words in check.reach.detail for words in (said, "cannot reach", "slow", "impossible"))
    assert kernels.even_flips()._replace(start=start).check(**options).accepted


def test_a_lookup_that_fails_beside_the_states_costs_no_verdict():
    step, lookup, start, *_ = kernels.hard_core()

    def strict(rows):
        if (lookup(rows) < 0).any():
            raise KeyError("no such row")
        return lookup(rows)

    check = Kernel(step, strict, start).check(steps=10_000, **STRICT)
    assert check.accepted and "no such row" in check.reach.detail


def test_the_plot_shows_arrivals_against_weights():
    axes = kernels.independence_sampler().check(steps=5000, rng=0).plot(Figure()).axes
    due, arrivals = axes[0].lines[-1].get_data()
    assert np.corrcoef(due, arrivals)[0, 1] > 0.98 and due[0] / due[1] == pytest.approx(2, rel=0.1)
