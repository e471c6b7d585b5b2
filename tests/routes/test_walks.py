"""Whole jobs that walk: cheap lookups that stand in for draws, and annealing where no proposal fits."""

import math

import numpy as np
import pytest

import disttest as dt
from reductions.bounds.aimed import AimedBounds
from reductions.bounds.nonnegative import MeanBounds
from reductions.estimators.bridge import annealing, training
from tests import twins
from tests.models.annealed import Mallows, Matchings, ThreeSpin
from tests.models.graphical import Modes
from tests.models.large import ising
from tests.models.stuck import as_chains
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
GRID, SPINS = ising(5, 8), ThreeSpin(56, 0.5)


def misses(results, model):
    return tally(not x.log_interval.low <= model.log_total <= x.log_interval.high for x in results)


@pytest.fixture
def short_walks(monkeypatch):
    monkeypatch.setattr(training, "_WALKED_ROWS", 512)


def test_cheap_lookups_leave_few_draws(short_walks):
    source = GRID.source(lookup_cost=1e-5)
    results = [dt.estimate_total(source, method="adaptive", rng=seed) for seed in range(3)]
    assert np.mean([result.cost.proportional for result in results]) <= 120


def walked_misses():
    model, options = ising(3, 6), {"delta": 0.4, "method": "adaptive", "search": 0}
    source = model.source(lookup_cost=1e-5)
    results = [dt.estimate_total(source, rng=seed, **options) for seed in seeds_for(0.4)]
    assert all(result.method == "bridge" and result.cost.lookups > 5000 for result in results)
    return *misses(results, model), 0.4


def test_a_proposal_fitted_to_walks_gives_the_total(short_walks):
    assert_rate_at_most(*walked_misses())


def test_its_bridge_is_caught_if_it_counts_each_round_many_times(short_walks, monkeypatch):
    twins.overcount(monkeypatch, AimedBounds, 1000)
    assert_rate_above(*walked_misses())


def test_a_short_log_gains_in_the_same_way(short_walks):
    result = dt.estimate_total(dt.record(GRID.source(lookup_cost=1e-5), 100, rng=0), rng=0)
    low, high = result.log_interval
    assert low < GRID.log_total < high < low + 0.25


def test_walks_that_leave_a_constraint_void_the_result(short_walks):
    def draw(count, rng):
        """Every other site is empty, so no two neighbours are occupied."""
        sites = np.arange(60) % 2 == rng.integers(2, size=(count, 1))
        return (rng.integers(2, size=(count, 60)) * sites), np.ones(count)

    source = dt.from_sampler(draw, lookup=lambda rows: np.ones(len(rows)), lookup_cost=1e-5)
    result = dt.estimate_total(source, method="adaptive", max_draws=10**5, rng=0)
    assert result.void or result.estimate == pytest.approx(2**31, rel=0.2)


@pytest.mark.parametrize("model", [SPINS, Mallows(16, 0.3), Matchings(14)])
def test_targets_that_the_learner_cannot_fit(model):
    results = [
        dt.estimate_total(model.source(), 0.2, method="adaptive", delta=1e-3, rng=seed) for seed in range(2)
    ]
    assert misses(results, model)[0] == 0
    assert max(result.cost.proportional for result in results) <= 1500


def test_chains_are_annealed_too():
    states = SPINS.rows(8 * 200, np.random.default_rng(0)).reshape(8, 200, -1)
    result = dt.estimate_total(as_chains(states, SPINS.lookup), rng=0)
    assert abs(result.log_estimate - SPINS.log_total) < 0.1 and result.epsilon < 0.2


def every_step(seed, lookup, length, values=(-1, 1), chains=4, steps=2000):
    """Right Metropolis chains, which are saved after each attempt to change one site."""
    rng, states = np.random.default_rng(seed), []
    rows = np.ones((chains, length), int)
    for _ in range(2 * steps):
        changed = np.arange(length) == rng.integers(length, size=(chains, 1))
        moved = np.where(changed, rng.choice(values, (chains, 1)), rows)
        taken = lookup(moved) - lookup(rows) > -rng.standard_exponential(chains)
        states.append(rows := np.where(taken[:, None], moved, rows))
    return np.stack(states[steps:], axis=1)


@pytest.mark.parametrize("seed", range(4))
def test_slow_chains_are_not_blamed_for_the_patterns_that_they_lack_by_chance(seed):
    def potts(rows):
        return 0.8 * (rows[:, 1:] == rows[:, :-1]).sum(axis=1)

    log = as_chains(every_step(seed, potts, 30, values=range(3)), potts)
    result = dt.estimate_total(log, delta=0.001, search=0, rng=seed)
    assert not result.void and not any("no draw has" in note for note in result.notes)
    low, high = result.log_interval
    assert low < math.log(3) + 29 * math.log(math.exp(0.8) + 2) < high < math.inf


@pytest.mark.parametrize("seed", range(2))
def test_slow_chains_show_a_constraint_that_the_lookup_ignores(seed):
    def constrained(rows):
        return np.where((rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] == -3).any(axis=1), -np.inf, lookup(rows))

    lookup = ThreeSpin(40).lookup
    log = as_chains(every_step(seed, constrained, 40, steps=4000), lookup)
    result = dt.estimate_total(log, search=0, rng=seed)
    assert any("-1, -1, -1 side by side, which no draw has" in note for note in result.notes)
    assert result.to_dict()["void"] == result.void


def test_short_chains_get_many_draws_from_the_proposal():
    def lookup(rows):
        return 0.6 * rows.sum(axis=1)

    truth, results = 30 * math.log1p(math.exp(0.6)), []
    for seed in seeds_for(0.3):
        rows = np.random.default_rng(seed).random((8, 12, 30)) < 1 / (1 + math.exp(-0.6))
        states = np.repeat(rows.astype(int), 2, axis=1)
        weights, flat = lookup(states.reshape(-1, 30)).reshape(8, -1), dt.all_rows([0, 1], 30)
        chains = dt.from_chains(states, weights, log=True, lookup=lookup, proposal=flat)
        results.append(dt.estimate_total(chains, delta=0.3, audit=False, rng=seed))
    assert_rate_at_most(*tally(not x.log_interval.low < truth < x.log_interval.high for x in results), 0.3)
    assert min(result.cost.lookups for result in results) > 6000


def test_a_failed_bridge_says_what_was_tried(monkeypatch):
    monkeypatch.setattr(annealing, "_MOST_STEPS", 8)
    (note,) = dt.estimate_total(dt.record(ThreeSpin(80, 1.0).source(), 400, rng=0), rng=0).notes
    assert "a proposal learned from 200 states was tried, and only 0 of" in note
    assert "annealing could not reach the draws within 8 steps" in note and "adaptive" not in note


def test_annealing_is_not_begun_past_the_budget():
    result = dt.estimate_total(
        dt.record(ThreeSpin(80, 1.0).source(), 400, rng=0), 0.02, max_draws=10**6, rng=0
    )
    assert "lookups, past max_draws" in result.notes[0] and result.cost.lookups < 10**5


@pytest.mark.parametrize(
    ("model", "space", "method"),
    [
        (ThreeSpin(24, 0.8), dt.all_rows([-1, 1], 24), "annealed"),
        (Mallows(11, 1.2), dt.all_permutations(11), "annealed"),
        (Matchings(14), dt.all_permutations(14), "learned"),
    ],
)
def test_a_lookup_alone_gives_a_close_floor(model, space, method):
    result = dt.estimate_total(dt.from_lookup(model.lookup, space, log=True), 0.2, delta=1e-3, rng=0)
    assert model.log_total - 0.4 < result.log_floor < model.log_total
    assert result.log_interval.high == math.inf and result.method.startswith(method)


def annealed_misses():
    """A size beyond the space keeps it from being summed."""
    model = ThreeSpin(12, 1.2)
    source = dt.from_lookup(model.lookup, dt.all_rows([-1, 1], 12), log=True, size=5000)
    results = [dt.estimate_total(source, 0.3, delta=0.2, rng=seed) for seed in seeds_for(0.2)]
    # The plain draws beside the annealing now and then have the higher floor.
    assert sum(result.method.startswith("annealed") for result in results) > len(results) / 2
    return *misses(results, model), 0.2


def test_the_annealed_floor_holds():
    assert_rate_at_most(*annealed_misses())


def test_a_floor_that_counts_each_path_many_times_is_caught(monkeypatch):
    twins.overcount(monkeypatch, MeanBounds, 1000)
    assert_rate_above(*annealed_misses())


def test_a_collapsed_model_is_certified_far_from_its_target():
    modes = Modes(bits=20, modes=8)

    def log_probability(rows):
        return -3.0 * (rows != modes.modes[0]).sum(axis=1) - 20 * np.log1p(np.exp(-3))

    model = dt.from_model(lambda count, rng: modes.collapsed(count, rng)[0], log_probability)
    target = dt.from_lookup(modes.lookup, dt.all_rows([0, 1], 20), log=True)
    assert 0.7 < dt.estimate_distance(target, model, rng=0).interval.low < 7 / 8


@pytest.mark.parametrize("seed", range(3))
def test_slow_chains_are_not_bridged_within_a_set_that_they_chose(seed):
    """Each bit is tossed afresh only a few times in all, so most columns of a chain show one value."""
    rng, logs = np.random.default_rng(seed), np.log([0.9, 0.1])
    tosses, fresh = 1 * (rng.random(shape := (4, 400, 40)) < 0.1), rng.random(shape) < 0.01
    states = np.take_along_axis(tosses, np.maximum.accumulate(fresh * np.arange(400)[:, None], axis=1), 1)
    result = dt.estimate_total(
        as_chains(states, lambda rows: logs[rows].sum(axis=1)), 0.2, delta=0.01, search=5000, rng=seed
    )
    assert not result.void and result.log_interval.low < 0 < result.log_interval.high
