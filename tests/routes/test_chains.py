import numpy as np
import pytest

import disttest as dt
from tests import twins
from tests.models import ising as models
from tests.support import (
    assert_rate_above,
    assert_rate_at_most,
    distance_of,
    draws_of,
    entropy_of,
    seeds_for,
    shapes,
    tally,
)

WEIGHTS = shapes(2000)["lognormal"]


def sticky(seed, chains=10, labelled=True):
    """Stationary chains that stay where they are for a geometric time."""
    items, weights = draws_of(WEIGHTS, 600 * chains, seed)
    moves = np.random.default_rng(seed + 1000).random(len(items)) < 0.2
    moves[::600] = True
    at = np.maximum.accumulate(np.where(moves, np.arange(len(items)), 0))
    chain = np.repeat([f"c{number}" for number in range(chains)], 600) if labelled else None
    return dt.from_draws(items[at], weights[at], chain=chain, size=2000, log=False)


def outside(result, truth):
    return not result.interval.low <= truth <= result.interval.high


def test_the_transfer_matrix_gives_the_known_answers():
    assert models.torus_log_total(8) == pytest.approx(60.141781, abs=1e-6)
    assert models.torus_entropy(4) == pytest.approx(4.482720, abs=1e-5)


def test_ising_torus_at_the_critical_point():
    rows, logs, chain = models.metropolis(8, 16, 3000, np.random.default_rng(0))
    log = dt.from_draws(rows, logs, chain=chain, log=True)
    total = dt.estimate_total(log)
    assert total.log_estimate == pytest.approx(models.torus_log_total(8), abs=0.1)
    assert total.asymptotic and "(asymptotic)" in str(total) and not total.notes
    assert not outside(dt.estimate_entropy(log, delta=1e-4), models.torus_entropy(8))


def misses():
    """Of W, the entropy and a distance."""
    missed = [
        [
            outside(dt.estimate_total(log, delta=0.3, rng=0), WEIGHTS.sum()),
            outside(dt.estimate_entropy(log, delta=0.3, rng=0), entropy_of(WEIGHTS)),
            outside(
                dt.estimate_distance(log, "uniform", delta=0.3, rng=0), distance_of(WEIGHTS, np.ones(2000))
            ),
        ]
        for log in map(sticky, seeds_for(0.3))
    ]
    return [tally(each) for each in np.transpose(missed)]


@pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
def test_coverage_of_total_entropy_and_distance():
    assert_rate_at_most(*max(misses()), 0.3)


@pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
def test_a_tenth_of_the_margin_is_caught(monkeypatch):
    twins.narrow_jackknife(monkeypatch, 10)
    assert_rate_above(*min(misses()), 0.3)


@pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
def test_the_same_draws_without_labels_are_caught():
    logs = [sticky(seed, labelled=False) for seed in seeds_for(0.3)]
    results = [dt.estimate_total(log, delta=0.3, rng=0) for log in logs]
    assert_rate_above(*tally(outside(result, WEIGHTS.sum()) for result in results), 0.3)


def test_tests_on_chains():
    log = sticky(0, chains=100)
    assert dt.identity_test(log, WEIGHTS, delta=1e-3, rng=0).verdict == "accept"
    assert dt.uniformity_test(log, rng=0).verdict == "reject"
    assert dt.entropy_test(log, entropy_of(WEIGHTS) + 0.5, rng=0).verdict == "reject"
    given = dt.estimate_entropy(log, total=WEIGHTS.sum(), delta=1e-4)
    assert given.asymptotic and not outside(given, entropy_of(WEIGHTS))


@pytest.mark.parametrize(
    ("items", "weights", "note"),
    [
        (lambda chain, rng: 50 * (chain % 2) + rng.integers(50, size=800), lambda i: 1 + 0 * i, "2 sets"),
        (lambda chain, rng: rng.integers(60, size=800) + 10 * chain, lambda i: np.exp(i / 20), "R-hat"),
        (lambda chain, rng: rng.integers(20_000, size=800), lambda i: 1 + 0 * i, "barely overlap"),
        (lambda chain, rng: np.arange(800), lambda i: 1 + 0 * i, "no upper end"),
    ],
)
def test_notes_where_chains_disagree_or_barely_overlap(items, weights, note):
    chain = np.arange(800) // 100
    drawn = items(chain, np.random.default_rng(0))
    with pytest.warns(dt.DisttestWarning) as caught:
        result = dt.estimate_entropy(dt.from_draws(drawn, weights(drawn), chain=chain))
    assert note in " ".join(result.notes)
    assert [str(warning.message) for warning in caught] == list(result.notes)
    assert caught[0].filename == __file__


def test_two_chains_give_an_estimate_and_no_upper_end():
    with pytest.warns(dt.DisttestWarning, match="two chains"):
        result = dt.estimate_total(sticky(0, chains=2))
    assert np.isfinite(result.estimate) and result.interval.high == np.inf


def test_coverage_of_a_distance_near_zero():
    def missed(seed):
        log = dt.from_draws(*draws_of(np.ones(1000), 800, seed), chain=np.arange(800) % 8)
        return outside(dt.estimate_distance(log, np.ones(1010), delta=0.1, rng=seed), 10 / 1010)

    assert_rate_at_most(*tally(map(missed, seeds_for(0.1))), 0.1)


def test_chains_in_modes_far_apart_in_weight():
    chain, rng = np.repeat(np.arange(4), 200), np.random.default_rng(0)
    for heavy in (chain == 0, chain < 2):
        log = dt.from_draws(rng.integers(10, size=800) + 10 * heavy, 800.0 * heavy, log=True, chain=chain)
        with pytest.warns(dt.DisttestWarning, match="disagree"):
            total = dt.estimate_total(log)
        assert total.log_interval.low <= 800 + np.log(10) <= total.log_interval.high


def test_chains_that_never_move_give_no_upper_end():
    stuck = {"items": np.zeros(400, int), "weights": np.full(400, 3.0), "chain": np.arange(400) % 4}
    with pytest.warns(dt.DisttestWarning, match="no chain ever moves"):
        assert dt.estimate_total(dt.from_draws(**stuck)).interval == pytest.approx((3, np.inf))
    assert dt.estimate_total(dt.from_draws(**stuck, size=1)).interval == pytest.approx((3, 3))
    with pytest.warns(dt.DisttestWarning, match="all gave one item"):
        for reference in [1, 1], [1, 0], [99, 1]:
            assert dt.identity_test(dt.from_draws(**stuck), reference, rng=0).verdict == "inconclusive"
    assert dt.uniformity_test(dt.from_draws(**stuck, size=1), rng=0).accepted
    with pytest.warns(dt.DisttestWarning, match="no chain ever moves"):
        assert dt.estimate_property(dt.from_draws(**stuck), lambda x, _: x, slope=0).interval == (0, 1)


def test_chains_from_one_seed_count_as_one():
    items, weights = (values.reshape(4, 600) for values in draws_of(WEIGHTS, 2400, 0))
    with pytest.raises(ValueError, match="all of these make the same moves"):
        dt.from_chains(items[[0, 0, 0]], weights[[0, 0, 0]])
    with pytest.warns(dt.DisttestWarning, match="the 8 chains count as 4"):
        doubled = dt.from_chains(np.tile(items, (2, 1)), np.tile(weights, (2, 1)))
    alone = dt.from_chains(items, weights)
    with pytest.warns(dt.DisttestWarning, match="the 8 chains count as 4"):
        assert dt.estimate_total(doubled).interval == pytest.approx(dt.estimate_total(alone).interval)
        assert dt.check_sampler(doubled, rng=0).independence.verdict == "inconclusive"
    # From two starts, chains with one seed meet and then stay together.
    items[1, 300:], weights[1, 300:] = items[0, 300:], weights[0, 300:]
    with pytest.warns(dt.DisttestWarning, match="the 4 chains count as 3"):
        dt.from_chains(items, weights)


def test_swapped_axes_are_noticed_in_chains_that_never_stay_put():
    states = np.random.default_rng(0).choice([-1, 1], (8, 500)).cumsum(axis=1)
    with pytest.warns(dt.DisttestWarning, match="read as 500 chains of 8 draws"):
        dt.from_chains(states.T, states.T / 100, log=True)
    shuffled = np.random.default_rng(0).permutation(states.T)
    assert dt.from_chains(shuffled, shuffled / 100, log=True).chains.max() == 499


def test_modes_of_one_weight_are_told_apart_by_their_items():
    rng = np.random.default_rng(0)
    states = np.where(rng.random((8, 200, 60)) < 0.8, 1, -1) * np.tile([1, -1], 4)[:, None, None]
    log = dt.from_chains(states, np.abs(states.sum(axis=2)) / 2, log=True)
    with pytest.warns(dt.DisttestWarning, match="disagree on the typical item"):
        dt.estimate_property(log, lambda rows, _: rows.sum(axis=1) > 0, slope=0)


@pytest.mark.parametrize("unsettled", [5, 60])
def test_a_burn_in_left_in_is_noted(unsettled):
    items, weights = (values.reshape(32, 200) for values in draws_of(WEIGHTS, 6400, 0))
    assert not dt.estimate_total(dt.from_chains(items, weights)).notes
    items[:, :unsettled], weights[:, :unsettled] = WEIGHTS.argmax(), WEIGHTS.max()
    with pytest.warns(dt.DisttestWarning, match="start on heavier items"):
        dt.estimate_total(dt.from_chains(items, weights))


def test_a_total_below_the_weight_of_the_items_drawn_is_noted():
    with pytest.warns(dt.DisttestWarning, match="the items drawn weigh"):
        dt.estimate_entropy(sticky(0), total=WEIGHTS.sum() / 3)
    assert not dt.estimate_entropy(sticky(0), total=WEIGHTS.sum()).notes


@pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
def test_honest_chains_that_all_miss_some_light_states_are_not_void():
    rows, fields = np.indices((2,) * 4).reshape(4, -1).T, np.array([0.2, -0.3, 0.1, -8])
    weights = np.exp(rows @ fields)
    for seed in range(10):
        chains = rows[draws_of(weights, 2000, seed)[0].reshape(4, -1)]
        log = dt.from_chains(chains, lookup=lambda x: x @ fields, log=True)
        result = dt.estimate_total(log, delta=1e-3, rng=seed)
        assert not (result.void or outside(result, weights.sum()))
