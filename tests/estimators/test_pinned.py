"""Each bound on fixed data, against a value worked out here from its definition."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import disttest as dt
from disttest import testers
from reductions.bounds.betting import Bets, RatioBounds
from reductions.estimators.bridge.bridge import terms
from reductions.estimators.repeats.counter import RepeatCounter
from reductions.estimators.repeats.sequence import CollisionSequence, repeats_needed
from reductions.sources.meter import Meter
from tests.support import draws_of, shapes

DELTA = 0.05


def test_the_betting_bounds():
    a, b = np.tile([0.1, 0.5, 0.9, 0.2], 100), np.tile([0.6, 0.3, 1.0, 0.9], 100)
    bets = [0.9, 0.45, 0.225, 0.1125]

    def surplus(ratio, sign):
        gains = sign * (a - ratio * b) / max(ratio, 1)
        wealths = [math.exp(sum(bet * y + (math.log(1 - bet) + bet) * y**2 for y in gains)) for bet in bets]
        return np.mean(wealths) - 1 / DELTA

    bounds = RatioBounds(Bets.down_to(0.1), DELTA)
    bounds.add(a, b)
    assert bounds.lower() == pytest.approx(optimize.brentq(surplus, 0.4, 0.6, (1,)), abs=1e-6)
    assert bounds.upper() == pytest.approx(optimize.brentq(surplus, 0.61, 0.9, (-1,)), abs=1e-6)


def interval_from_repeats(items, weights, tilts, delta):
    seen, masses = {}, []
    for item, weight in zip(items, weights, strict=True):
        masses.append(sum(seen.values()))
        seen[item] = weight
    repeats, centre = len(items) - len(seen), sum(masses) / (len(items) - len(seen))

    def surplus(total, sign):
        chance = np.mean(masses) / total
        logs = [sign * t * repeats - len(items) * math.log(1 + chance * math.expm1(sign * t)) for t in tilts]
        return np.mean(np.exp(logs)) - 2 / delta

    return optimize.brentq(surplus, centre / 2, centre, (-1,)), optimize.brentq(
        surplus, centre, 2 * centre, (1,)
    )


def test_the_watch():
    meter = Meter(dt.from_weights(shapes(3000)["lognormal"]), rng=0)
    watch, drawn = CollisionSequence(meter, 0.5, DELTA), meter.draw(400)
    watch.counter.add(drawn)
    expected = interval_from_repeats(drawn.items, drawn.weights, [4, 2, 1, 0.5], DELTA)
    assert watch.total().interval == pytest.approx(expected, rel=1e-5)


def test_a_log():
    log = dt.from_draws(*draws_of(shapes(3000)["lognormal"], 400, 0))
    shuffled = Meter(log, rng=0).draw(400)
    expected = interval_from_repeats(shuffled.items, shuffled.weights, [4, 2, 1, 0.5], DELTA)
    assert dt.estimate_total(log, audit=False, rng=0).interval == pytest.approx(expected, rel=1e-5)


def test_items_seen_in_another_way_raise_the_chance_of_a_repeat():
    meter, counter = Meter(dt.from_weights([1, 2, 4]), rng=0), RepeatCounter()
    counter.see(meter.lookup([0, 1]))
    repeated, log_seen = counter.add(meter.lookup([1, 2, 2]))
    assert (repeated.tolist(), counter.draws) == ([True, False, True], 3)
    assert np.exp(log_seen) == pytest.approx([3, 3, 7])


def test_the_clock():
    def misses(repeats):
        return 1 - np.diff(stats.gamma.cdf([0.9 * repeats, 1.1 * repeats], repeats))[0]

    assert misses(repeats_needed(0.1, DELTA)) <= DELTA < misses(repeats_needed(0.1, DELTA) - 1)


def test_the_jackknife_of_a_plain_mean_is_students_interval():
    items = np.random.default_rng(0).integers(10, size=(6, 50))
    log = dt.from_draws(items.ravel(), np.ones(300), chain=np.repeat(np.arange(6), 50))
    result = dt.estimate_property(log, lambda items, logs: items, bounds=(0, 9), slope=0)
    assert result.interval == pytest.approx(
        stats.ttest_1samp(items.mean(axis=1), 0).confidence_interval(0.95)
    )


def test_the_jackknife_of_a_total():
    chains = np.random.default_rng(0).integers(1500, size=(5, 150))

    def log_total(chains):
        others = [set(np.delete(chains, at, axis=0).ravel()) for at in range(len(chains))]
        shares = [np.isin(chain, list(seen)).mean() for chain, seen in zip(chains, others, strict=True)]
        return math.log(sum(map(len, others)) / sum(shares))

    without = np.array([log_total(np.delete(chains, at, axis=0)) for at in range(5)])
    margin = stats.t.ppf(0.975, 4) * math.sqrt(4 / 5 * ((without - without.mean()) ** 2).sum())
    result = dt.estimate_total(
        dt.from_draws(chains.ravel(), np.ones(750), chain=np.repeat(np.arange(5), 150))
    )
    assert result.log_interval == pytest.approx((log_total(chains) - margin, log_total(chains) + margin))


def test_the_count_for_collisions():
    """At δ = 0.2 one run is cheapest, and Chebyshev's inequality wants n/k² + 1/(2k) ≤ δε²."""
    first, second = (dt.RevealingOracle(dt.from_levels([1], [10**4]), 10**4, rng=seed) for seed in (0, 1))
    testers.collision_distance_estimator(first, second, 0.2, 0.2, early=False)
    count = next(k for k in range(1, 10**5) if 10**4 / k**2 + 1 / (2 * k) <= 0.2 * 0.2**2)
    assert first.cost.total == second.cost.total == count


@pytest.mark.parametrize("steepness", [1, 1.5, 2])
def test_the_bridges_two_means_are_in_the_ratio_of_the_total(steepness):
    weights, q, scale = np.array([5, 1, 0, 0.01, 3]), np.array([0.1, 0.3, 0.2, 0.4, 0]), 4.0
    with np.errstate(divide="ignore"):
        log_x = np.log(weights / q / scale)
    a, b = q @ terms(log_x, steepness), weights @ terms(-log_x, steepness) / weights.sum()
    assert scale * a / b == pytest.approx(weights.sum())
