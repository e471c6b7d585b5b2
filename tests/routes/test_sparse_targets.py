"""``from_lookup`` under a hard constraint sums a small space, and else does no worse than its proposal."""

import itertools
import math
import tracemalloc

import numpy as np
import pytest

import disttest as dt
from reductions.estimators.supplies import lookup as supply
from reductions.proposals.annealed import Annealed, Flat
from reductions.sources.items import hashables
from tests.support import FALSE_ALARM, assert_rate_at_most, seeds_for, tally

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")


def queens(rows):
    first, second = np.triu_indices(rows.shape[1], 1)
    rows = rows.astype(np.int8)
    return ~(np.abs(rows[:, first] - rows[:, second]) == second - first).any(axis=1)


def hard_core(rows):
    return ~(rows[:, 1:] & rows[:, :-1]).any(axis=1)


def palindromes(rows):
    """No change of one entry leads from one to another."""
    return (rows[:, :9] == rows[:, :-10:-1]).all(axis=1)


@pytest.mark.parametrize(
    ("lookup", "space", "total"),
    [
        (queens, dt.all_permutations(8), 92),
        (hard_core, dt.all_rows([0, 1], 19), 10946),
        (lambda rows: [row.count("a") for row in rows], dt.all_rows("abc", 3), 27),
        (lambda rows: rows.prod(axis=1), dt.all_rows([[1, 2], [3], [4, 5, 6]]), 135),
    ],
)
def test_a_small_space_is_summed(lookup, space, total):
    result = dt.estimate_total(dt.from_lookup(lookup, space), rng=0)
    assert (result.method, result.cost.total, result.notes) == ("exact sum", space.size, ())
    assert result.interval.low <= total <= result.interval.high < result.interval.low * (1 + 1e-9)
    assert result.log_floor == result.log_interval.low


def test_every_item_comes_once():
    assert sorted(
        hashables(np.concatenate(list(dt.all_rows([[1, 2], [3], [4, 5, 6]]).every_item())))
    ) == list(itertools.product([1, 2], [3], [4, 5, 6]))


def test_the_sum_allows_for_rounding_but_not_for_that_of_a_mask():
    def lookup(rows):
        return np.where(rows[:, 0], 1000.1, -1e9).astype(np.float32)

    low, high = dt.estimate_total(dt.from_lookup(lookup, dt.all_rows([0, 1], 16), log=True)).log_interval
    assert low < 1000.1 + 15 * math.log(2) < high < low + 0.01


def test_the_sum_has_true_refusals():
    with pytest.raises(ValueError, match="weight zero to all 6 items"):
        dt.estimate_total(dt.from_lookup(queens, dt.all_permutations(3)))
    with pytest.raises(ValueError, match="the ceiling is false"):
        dt.estimate_total(dt.from_lookup(queens, dt.all_permutations(6), ceiling=100))


def reached(source, *arguments, **options):
    try:
        return dt.estimate_total(source, *arguments, **options)
    except dt.BudgetExceeded as error:
        return error.partial


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("lookup", "space", "total"),
    [
        (queens, dt.all_permutations(9), 352),
        (palindromes, dt.all_rows([0, 1], 18), 512),
        (palindromes, dt.all_rows([0, 1], 30), 2**21),
    ],
)
def test_walks_that_reach_little_do_no_worse_than_plain_draws(lookup, space, total, seed):
    result = reached(dt.from_lookup(lookup, space), max_draws=200_000, delta=FALSE_ALARM, rng=seed)
    # Plain draws would have a relative error of one over the root of their hits.
    error = (200_000 * total / space.size) ** -0.5
    assert abs(result.estimate / total - 1) < 5 * error and 1 - 12 * error < result.interval.low / total < 1


def test_walks_among_equal_weights_are_random():
    result = reached(
        dt.from_lookup(hard_core, dt.all_rows([0, 1], 32)), max_draws=400_000, delta=FALSE_ALARM, rng=0
    )
    assert result.method.startswith("learned") and 0.9 < result.interval.low / 5_702_887 < 1


def test_a_learned_proposal_that_misses_half_is_made_up_for(monkeypatch):
    def lookup(rows):
        return ~rows[:, :4].any(axis=1)

    half = dt.all_rows([[0]] * 5 + [[0, 1]] * 25)
    monkeypatch.setattr(supply, "walking_proposal", lambda meter, epsilon: half)
    source = dt.from_lookup(lookup, dt.all_rows([0, 1], 30))
    results = [dt.estimate_total(source, 0.2, delta=0.3, rng=seed) for seed in seeds_for(0.3)]
    assert_rate_at_most(*tally(result.interval.low > 2**26 for result in results), 0.3)
    assert np.mean([result.estimate for result in results]) == pytest.approx(2**26, rel=0.1)


def test_long_rows_come_in_batches_of_bounded_size():
    tracemalloc.start()
    result = dt.estimate_total(
        dt.from_lookup(lambda rows: np.ones(len(rows)), dt.all_rows([0, 1], 50_000)), rng=0
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.log_estimate == pytest.approx(50_000 * math.log(2)) and peak < 2**27


@pytest.mark.parametrize(
    "make",
    [
        lambda: dt.all_rows([0, 1], 10**9),
        lambda: dt.all_rows(range(10**30), 2),
        lambda: dt.all_rows([range(10**9)] * 3),
        lambda: dt.all_rows(range(1000), 10**5),
        lambda: dt.all_permutations(10**9),
    ],
)
def test_a_space_past_the_limit_is_refused(make):
    with pytest.raises(ValueError, match=r"past the limit.*the length may be 200,000"):
        make()


def test_extreme_numbers():
    source = dt.from_lookup(lambda rows: np.ones(len(rows)), dt.all_rows([0, 1], 1100), ceiling=2**1100)
    low, high = dt.estimate_total(source, rng=0).log_interval
    assert low < 1100 * math.log(2) < high
    values = [2**63 + 1, 2**63, -1]
    assert {row[0] for row in dt.all_rows(values, 2).draw(50, np.random.default_rng(0)).items} == set(values)
    huge = dt.from_sampler(
        lambda count, rng: (rng.integers(2, size=(count, 20)), np.full(count, 1e300)),
        lookup=lambda rows: np.full(len(rows), 1e300),
        log=True,
    )
    (note,) = dt.estimate_total(huge, method="adaptive", search=5000, rng=0).notes
    assert "too coarse" in note


def test_independent_columns_take_lookups_in_proportion_to_their_number():
    slopes = np.random.default_rng(0).normal(size=2000)
    source = dt.from_lookup(lambda rows: rows @ slopes, dt.all_rows([0, 1], 2000), log=True)
    result = dt.estimate_total(source, delta=FALSE_ALARM, rng=0)
    assert 0 < np.logaddexp(0, slopes).sum() - result.log_floor < 0.2 and result.cost.total < 20_000


@pytest.mark.parametrize("mask", [-1e4, -1e9, np.finfo(float).min])
def test_a_finite_mask_is_not_taken_for_the_target(mask):
    def lookup(rows):
        return np.where(rows[:, :12].any(axis=1), mask, 0.0)

    result = reached(
        dt.from_lookup(lookup, dt.all_rows([0, 1], 30), log=True), max_draws=300_000, delta=FALSE_ALARM, rng=0
    )
    assert 2**16 < result.interval.low < 2**18 and result.estimate == pytest.approx(2**18, rel=0.5)


def test_a_light_island_does_not_end_the_run_before_the_proposal_would(monkeypatch):
    def lookup(rows):
        return np.where(
            ~rows[:, :13].any(axis=1), 1.0, rows[:, :3].all(axis=1) * 1e-6 * 0.3 ** rows[:, 3:].sum(axis=1)
        )

    island = dt.from_model(
        lambda count, rng: 1 * (rng.random((count, 20)) < np.r_[[1] * 3, [0.3 / 1.3] * 17]),
        lambda rows: np.where(
            rows[:, :3].all(axis=1), np.log(0.3) * rows[:, 3:].sum(axis=1) - 17 * np.log(1.3), -np.inf
        ),
    )
    monkeypatch.setattr(supply, "walking_proposal", lambda meter, epsilon: island)
    source = dt.from_lookup(lookup, dt.all_rows([0, 1], 20))
    assert all(reached(source, 0.3, max_draws=200_000, rng=seed).estimate > 40 for seed in range(5))


@pytest.mark.parametrize("seed", range(3))
def test_annealing_on_a_light_island_does_no_worse_than_plain_draws(monkeypatch, seed):
    def lookup(rows):
        island = np.where(rows[:, :2].all(axis=1), -1.5 * rows.sum(axis=1), -np.inf)
        return np.where((rows[:, :11] == rows[:, :-12:-1]).all(axis=1) & (rows[:, 0] == 0), 0.0, island)

    def annealed(meter, epsilon):
        start = Flat(space.moves, space.draw(1, meter.rng).items)
        return Annealed(meter.weigh, space.moves, start, np.linspace(0, 1, 400), meter.rng)

    space = dt.all_rows([0, 1], 24)
    monkeypatch.setattr(supply, "walking_proposal", annealed)
    result = reached(dt.from_lookup(lookup, space, log=True), max_draws=400_000, delta=FALSE_ALARM, rng=seed)
    # The island weighs 4. Plain draws would hit the 4,096 isolated solutions about 100 times.
    assert result.method == "importance sampling" and 0.3 < result.interval.low / 4100 < 1


def test_equal_weights_that_look_like_a_mask_take_a_small_part_of_the_budget():
    source = dt.from_lookup(lambda rows: np.full(len(rows), -2000.0), dt.all_rows([0, 1], 30), log=True)
    result = dt.estimate_total(source, max_draws=200_000, rng=0)
    assert result.log_estimate == pytest.approx(30 * math.log(2) - 2000) and result.cost.total < 20_000


def test_rows_too_long_to_learn_from_end_early_unless_their_columns_are_independent(monkeypatch):
    monkeypatch.setattr(supply, "_MOST_ENTRIES", 2**22)
    space = dt.all_rows([0, 1], 16_400)
    coupled = dt.from_lookup(lambda rows: (rows[:, 1:] == rows[:, :-1]).sum(axis=1), space, log=True)
    result = dt.estimate_total(coupled, rng=0)
    assert "16,400 columns, and past 16,384" in result.notes[-1] and result.cost.total < 50_000
    apart = dt.from_lookup(lambda rows: 0.7 * rows.sum(axis=1), space, log=True)
    assert (
        0 < 16_400 * np.logaddexp(0, 0.7) - dt.estimate_total(apart, 0.5, delta=0.01, rng=0).log_floor < 0.5
    )


@pytest.mark.parametrize("budget", [8192, 12_000])
def test_choosing_a_proposal_leaves_some_of_a_small_budget(budget):
    chain = dt.from_lookup(
        lambda rows: 1.5 * (rows[:, 1:] == rows[:, :-1]).sum(1), dt.all_rows([0, 1], 40), log=True
    )
    floor = reached(chain, 0.2, delta=FALSE_ALARM, max_draws=budget, rng=0).log_floor
    assert 0 < math.log(2) + 39 * np.logaddexp(0, 1.5) - floor < -math.log(FALSE_ALARM)
