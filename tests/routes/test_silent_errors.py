"""Valid input on which an interval for W could be wrong with nothing to show it."""

import math

import numpy as np
import pytest

import disttest as dt
from reductions import Meter
from reductions.estimators.repeats import chains
from tests.support import assert_rate_at_most, sampler_of, seeds_for, tally

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")


def holds(result, log_truth):
    return result.log_interval.low <= log_truth <= result.log_interval.high


def test_disjoint_intervals_are_a_failure():
    first, second = dt.Total.from_log(0, 0.1), dt.Total.from_log(1, 0.2)
    assert "disjoint" in first.meeting(second).failure
    met = first.meeting(dt.Total.from_log(0.2, 0.2))
    assert not met.failure and met.log_interval == pytest.approx((0.2 - math.log(1.2), -math.log(0.9)))


def test_disjoint_intervals_void_the_result():
    # The proposal's probabilities add up to 0.4, so the bridge finds 2.5 times W, and the repeats find W.
    size = 10**6
    model = dt.from_model(
        lambda count, rng: rng.integers(size, size=count), lambda x: np.full(len(x), math.log(0.4 / size))
    )
    items = np.random.default_rng(0).integers(size, size=20_000)
    log = dt.from_draws(items, lookup=lambda x: np.ones(len(x)), proposal=model)
    for audit in (True, False):
        result = dt.estimate_total(log, 0.05, rng=0, audit=audit)
        assert result.void and "disjoint" in result.notes[0]
    assert dt.estimate_entropy(log, rng=0).void


def coarse(dtype, offset):
    """200 items of one log weight, which the dtype cannot hold."""
    return dt.from_sampler(
        lambda count, rng: (rng.integers(200, size=count), np.full(count, offset, dtype)), log=True, size=200
    )


@pytest.mark.parametrize("method", ["paper", "adaptive"])
@pytest.mark.parametrize(("dtype", "offset"), [(np.float32, 5e6 + 0.24), (np.float16, 600.24)])
def test_the_rounding_of_the_weights_enters_the_interval(dtype, offset, method):
    source, keywords = coarse(dtype, offset), {"method": method, "delta": 1e-6, "rng": 0}
    total = dt.estimate_total(source, **keywords)
    assert holds(total, offset + math.log(200)) and total.epsilon > 0.2 and "rounding" in total.notes[0]
    assert holds(dt.estimate_total(dt.record(source, 3000, rng=0), rng=0), offset + math.log(200))
    assert holds(dt.estimate_total_ratio(source, coarse(np.float64, 0), **keywords), offset)
    assert holds(dt.estimate_total_ratio(coarse(np.float64, 0), source, **keywords), -offset)


def chain_misses(trials, delta):
    weights = np.random.default_rng(0).lognormal(0, 2, 1000)
    model = dt.from_model(
        lambda n, rng: rng.integers(1000, size=n), lambda x: np.full(len(x), -math.log(1000))
    )
    keywords = {"chain": np.arange(600) % 4, "lookup": lambda x: weights[x], "proposal": model}
    results = (
        dt.estimate_total(
            dt.from_draws(*sampler_of(weights)(600, np.random.default_rng(seed)), **keywords),
            0.01,
            delta=delta,
            audit=False,
            rng=seed,
        )
        for seed in range(trials)
    )
    return sum(not holds(result, math.log(weights.sum())) for result in results), trials, delta


def test_chains_share_delta_between_their_two_intervals():
    assert_rate_at_most(*chain_misses(100, 0.3))


def test_the_two_t_intervals_of_chains_spend_delta_once(monkeypatch):
    shares, margin = [], chains.jackknife_margin
    monkeypatch.setattr(chains, "jackknife_margin", lambda x, delta: shares.append(delta) or margin(x, delta))
    chain_misses(1, 0.05)
    assert len(shares) == 2 and sum(shares) == pytest.approx(0.05)


class HardCore:
    """Sites, of which no ``run`` in a row are taken. Its lookup gives the energy, and ignores that."""

    def __init__(self, run=2, log_activity=0.0, sites=24):
        self.sites = sites
        self.log_activity, self.onward = log_activity, [np.r_[np.ones(run), 0]]
        for _ in range(self.sites):
            after = self.onward[0]
            self.onward.insert(0, np.r_[after[0] + math.exp(log_activity) * after[1:], 0])
        self.log_total = math.log(self.onward[0][0])

    def lookup(self, rows):
        return self.log_activity * rows.sum(axis=1)

    def draw(self, count, rng):
        rows, streak = np.zeros((count, self.sites), np.int8), np.zeros(count, int)
        for site in range(self.sites):
            rows[:, site] = rng.random(count) > self.onward[site + 1][0] / self.onward[site][streak]
            streak = (streak + 1) * rows[:, site]
        return rows, self.lookup(rows)


@pytest.mark.parametrize("model", [HardCore(), HardCore(2, 0.7), HardCore(3, 0.4)])
def test_a_lookup_that_ignores_a_pattern_gives_the_right_total(model):
    source = dt.from_sampler(model.draw, lookup=model.lookup, log=True)
    results = [
        dt.estimate_total(source, 0.2, delta=1e-3, method="adaptive", search=0, rng=s) for s in range(2)
    ]
    assert all(holds(result, model.log_total) for result in results)
    assert all("no draw has" in result.notes[0] for result in results if result.method == "repeats")


def test_it_is_void_where_the_repeats_are_out_of_reach():
    model = HardCore(2, -1, sites=60)
    source = dt.from_sampler(model.draw, lookup=model.lookup, log=True)
    short = dt.estimate_total(source, method="adaptive", max_draws=200_000, rng=0)
    log = dt.estimate_total(dt.record(source, 1000, rng=0), 0.02, rng=0)
    assert short.void and log.void and "no draw has" in log.notes[0]


BAND = 2**40


def banded(chances, *, sort=False):
    """A sampler and its log probabilities, on bands of items so wide that none repeats."""
    chances = np.array(chances) / sum(chances)

    def sample(count, rng):
        items = rng.choice(len(chances), count, p=chances) * BAND + rng.integers(BAND, size=count)
        return np.sort(items) if sort else items

    return sample, lambda items: np.log(chances / BAND)[items // BAND]


@pytest.mark.parametrize("side", ["sampler", "proposal"])
def test_batches_that_come_sorted_do_not_mislead_the_bridge(side):
    sample, lookup = banded([1, 2, 4, 8], sort=side == "sampler")
    source = dt.from_sampler(
        lambda count, rng: (items := sample(count, rng), lookup(items)),
        lookup=lookup,
        log=True,
        proposal=dt.from_model(*banded([8, 4, 2, 1], sort=side == "proposal")),
    )
    results = [
        dt.estimate_total(source, delta=0.4, method="adaptive", audit=False, rng=s) for s in seeds_for(0.4)
    ]
    assert {result.method for result in results} == {"bridge"}
    assert_rate_at_most(*tally(not holds(result, 0) for result in results), 0.4)


def test_any_part_of_a_sorted_models_batch_follows_the_model():
    model = dt.from_model(*banded([1, 1], sort=True))
    assert 50 < (model.draw(1000, np.random.default_rng(0)).items[:200] < BAND).sum() < 150
    assert (np.diff(Meter(model, rng=0).draw(100).items) > 0).all()


@pytest.mark.parametrize("chain", [None, np.arange(2000) // 500])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_log_that_is_finer_than_was_asked_has_no_note_on_rounding(dtype, chain):
    first, second = (
        dt.from_draws(items, (3000 + np.log1p(items)).astype(dtype), chain=chain, log=True, size=5)
        for items in np.random.default_rng(0).choice(5, (2, 2000), p=np.arange(1, 6) / 15)
    )
    for result in (dt.estimate_total(first, rng=0), dt.estimate_total_ratio(first, second, rng=0)):
        assert result.epsilon < 0.1 and result.notes == ()
