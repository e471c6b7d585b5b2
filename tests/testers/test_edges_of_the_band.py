"""Each tester keeps its guarantee with Ŵ forced to either edge of its band, and under noise item by item."""

import math

import numpy as np
import pytest

import disttest as dt
from disttest import testers
from disttest.testers import collisions, identity
from disttest.testers.identity import identity_draws
from reductions import adversarial_noise, random_noise
from tests import twins
from tests.support import assert_rate_above, assert_rate_at_most, distance_of, entropy_of, seeds_for, shapes

#: A tolerant test has a δ of its own, at which the toss of a coin would be caught.
EPSILON, DELTA, GAP_DELTA = 0.1, 0.3, 0.2
EDGES = pytest.mark.parametrize("edge", [-1, 1])
METHODS = pytest.mark.parametrize("method", ["paper", "adaptive"])


def hard_instance(size=4000):
    """TV just over ε, and only one item shows it when Ŵ = (1 + ε/2)W. The total is 1."""
    gap, beta = EPSILON / (1 + EPSILON / 2), 1.1 * EPSILON**2 / (2 - EPSILON)
    flat = int(size * (1 - beta) * (1 - gap))
    weights = np.r_[np.full(flat, 1 / (size * (1 - gap))), np.zeros(size - flat)]
    weights[-1] = 1 - weights.sum()
    assert distance_of(weights, np.ones(size)) >= EPSILON
    return weights


def paninski(distance, size=1000):
    return 1 + 2 * distance * (-1.0) ** np.arange(size)


def forced(job, weights, accuracy, *arguments, delta=DELTA, **options):
    source, total = dt.from_weights(weights), weights.sum() * (1 + accuracy)
    return [
        job(source, *arguments, delta=delta, total=total, rng=seed, **options) for seed in seeds_for(delta)
    ]


def wrong(results, verdict):
    return sum(result.verdict != verdict for result in results), len(results)


def off(results, truth, epsilon=EPSILON):
    held = [
        abs(x.estimate - truth) <= epsilon and x.interval.low <= truth <= x.interval.high for x in results
    ]
    return held.count(False), len(results)


@EDGES
@pytest.mark.parametrize("model", ["revealing", "dual"])
def test_exact_identity(edge, model):
    zipf, tau = shapes(1000)["zipf"], edge * EPSILON / 2
    assert wrong(forced(dt.uniformity_test, np.full(1000, 0.3), tau, model=model), "accept")[0] == 0
    assert wrong(forced(dt.identity_test, zipf, tau, 7 * zipf, model=model), "accept")[0] == 0
    for far in (hard_instance(), paninski(EPSILON), np.r_[np.ones(900), np.zeros(100)]):
        assert_rate_at_most(*wrong(forced(dt.uniformity_test, far, tau, model=model), "reject"), DELTA)
        results = forced(dt.identity_test, far, tau, np.ones(len(far)), model=model)
        assert_rate_at_most(*wrong(results, "reject"), DELTA)


@pytest.mark.parametrize(("draws", "check"), [(None, assert_rate_at_most), (60, assert_rate_above)])
def test_the_proved_count_holds_on_the_hard_instance_and_six_over_epsilon_is_caught(draws, check):
    source = dt.from_weights(hard_instance())
    reference = dt.as_reference("uniform", source.size)
    oracles = [dt.RevealingOracle(source, 1.05, accuracy=0.05, rng=seed) for seed in seeds_for(0.05)]
    results = [testers.identity_tester(oracle, reference, EPSILON, 0.05, draws=draws) for oracle in oracles]
    check(*wrong(results, "reject"), 0.05)


@pytest.mark.parametrize("model", ["revealing", "dual"])
def test_identity_from_a_tenth_of_the_draws_is_caught(model, monkeypatch):
    twins.cut(monkeypatch, identity, "identity_draws", 10)
    results = forced(dt.uniformity_test, hard_instance(), EPSILON / 2, model=model)
    assert_rate_above(*wrong(results, "reject"), DELTA)


@pytest.mark.parametrize(("share", "check"), [(1, assert_rate_at_most), (0.5, assert_rate_above)])
@pytest.mark.parametrize("height", [0, 0.03, 0.08])
def test_the_count_that_follows_the_answers_holds_wherever_they_lie(height, share, check, monkeypatch):
    """TV is ε, and all but one item's answers are ``height`` above the band's lower end."""
    twins.cut(monkeypatch, identity, "identity_draws", 1 / share)
    flat = 10**6 * (1 - EPSILON)
    level = math.exp(height) / 10**6
    source = dt.from_levels([level, 1 - level * (flat - 1), 0], [int(flat) - 1, 1, 10**6 - int(flat)])
    options = {"model": "revealing", "total": 1 + EPSILON / 2, "delta": 0.2}
    check(*wrong([dt.uniformity_test(source, **options, rng=seed) for seed in seeds_for(0.2)], "reject"), 0.2)


def test_identity_has_no_jump_in_cost_at_half_of_epsilon():
    source, epsilon = dt.from_weights(np.ones(100)).restrict("proportional"), 0.01

    def cost(tau, error=0.0):
        total = dt.Total.from_value(100 * (1 + error), tau)
        result = dt.uniformity_test(source, epsilon, total=total, rng=0)
        assert result.accepted
        return result.cost.total

    # With Ŵ = W, each draw gains ε − τ of the ln(1/δ) that is needed. The allowance for noise costs 2%.
    for tau in (epsilon / 2, epsilon / 2.2, epsilon / 4):
        assert cost(tau) == pytest.approx(math.log(20) / (epsilon - tau), rel=0.04)
    # At the lower end the draws are those of the hard instance, and need the whole count.
    assert cost(epsilon / 2, -epsilon / 2) == pytest.approx(2 * math.log(20) / epsilon**2, rel=0.01)
    result = dt.identity_test(source, np.ones(100), epsilon, rng=0)
    assert result.accepted and result.tester_cost.total < result.total.cost.total / 10


def test_identity_counts():
    width = dt.Band.from_accuracy(0.05).log_width
    assert identity_draws(width, 0.1, 0.05, dual=False) == math.ceil(
        math.log(0.05) / math.log(1 - 0.01 / 1.9)
    )
    assert identity_draws(width, 0.1, 0.05, dual=True) <= math.ceil(math.log(20) / 0.1)
    assert identity_draws(0, 0.1, 0.05, dual=False) == math.ceil(math.log(0.05) / math.log(0.9))
    assert dt.estimate_distance(dt.from_weights([1, 2]), "uniform", total=3).cost.total == math.ceil(
        200 * math.log(40)
    )


@pytest.mark.parametrize("kind", [dt.RevealingOracle, dt.DualOracle])
def test_identity_under_noise_item_by_item(kind):
    def verdicts(weights, noise):
        source, uniform = dt.from_weights(weights), dt.as_reference("uniform", len(weights))
        oracles = [noise(kind(source, weights.sum(), rng=seed), uniform) for seed in seeds_for(DELTA)]
        return [testers.identity_tester(oracle, uniform, EPSILON, DELTA) for oracle in oracles]

    assert wrong(verdicts(np.ones(99), lambda o, q: random_noise(o, 0.05, rng=0)), "accept")[0] == 0
    assert (
        wrong(verdicts(np.ones(99), lambda o, q: adversarial_noise(o, 0.05, q, toward=False)), "accept")[0]
        == 0
    )
    hidden = verdicts(hard_instance(), lambda o, q: adversarial_noise(o, 0.05, q))
    assert_rate_at_most(*wrong(hidden, "reject"), DELTA)
    beyond = verdicts(
        paninski(EPSILON), lambda o, q: adversarial_noise(o, 0.25, q, band=dt.Band.from_accuracy(0.05))
    )
    assert_rate_above(*wrong(beyond, "reject"), DELTA)


def test_noise_stays_in_its_band_and_with_its_item():
    oracle = random_noise(dt.DualOracle(dt.from_weights(np.ones(500)), 500, rng=0), 0.2, rng=0)
    factors, drawn = 500 * oracle.lookup(np.arange(500)).probabilities, oracle.draw(50)
    assert oracle.band.low <= factors.min() < 0.85 and 1.23 < factors.max() <= oracle.band.high
    assert (oracle.band.low, oracle.band.high) == pytest.approx((1 / 1.2, 1 / 0.8))
    assert 500 * drawn.probabilities == pytest.approx(factors[drawn.items])
    with pytest.raises(ValueError, match="noisy"):
        testers.ratio_tester(oracle, dt.as_reference("uniform", 500), EPSILON, DELTA)


def distance_misses(edge, method, weights):
    results = forced(dt.estimate_distance, weights, edge * EPSILON / 2, "uniform", method=method)
    return *off(results, distance_of(weights, np.ones(len(weights)))), DELTA


def tolerant_errors(edge, method, verdict):
    weights, options = paninski(0.2 if verdict == "accept" else 0.3), {"method": method, "delta": GAP_DELTA}
    results = forced(dt.uniformity_test, weights, edge * EPSILON / 4, tolerance=0.2, **options)
    return *wrong(results, verdict), GAP_DELTA


@EDGES
@METHODS
def test_distance_and_tolerant_tests(edge, method):
    for weights in (paninski(0.2), hard_instance(), np.ones(50)):
        assert_rate_at_most(*distance_misses(edge, method, weights))
    for verdict in ("accept", "reject"):
        assert_rate_at_most(*tolerant_errors(edge, method, verdict))


ZIPF = shapes(100)["zipf"]


def entropy_misses(edge, base=None):
    nats = math.log(base or math.e)
    results = forced(dt.estimate_entropy, ZIPF, edge * 0.5 / 2, 0.5 / nats, base=base)
    return *off(results, entropy_of(ZIPF) / nats, 0.5 / nats), DELTA


def entropy_errors(edge, verdict, base=None):
    nats, options = math.log(base or math.e), {"base": base, "delta": GAP_DELTA}
    threshold = entropy_of(ZIPF) + 0.5 * (verdict == "reject")
    results = forced(dt.entropy_test, ZIPF, edge * 0.5 / 4, threshold / nats, 0.5 / nats, **options)
    return *wrong(results, verdict), GAP_DELTA


@EDGES
@pytest.mark.parametrize("base", [None, 2])
def test_entropy(edge, base):
    assert_rate_at_most(*entropy_misses(edge, base))
    for verdict in ("accept", "reject"):
        assert_rate_at_most(*entropy_errors(edge, verdict, base))


def support_misses(edge, method):
    weights = np.r_[np.ones(600), np.full(4, 100.0), np.zeros(50)]
    results = forced(dt.estimate_support_size, weights, edge * EPSILON / 2, 1 / 1000, method=method)
    return *off(results, 604, EPSILON * 1000), DELTA


@EDGES
@METHODS
def test_support_size(edge, method):
    assert_rate_at_most(*support_misses(edge, method))


@METHODS
def test_a_total_far_past_the_edge_is_caught(method):
    assert_rate_above(*distance_misses(-8, method, paninski(0.2)))
    assert_rate_above(*tolerant_errors(-8, method, "accept"))
    assert_rate_above(*support_misses(-8, method))


def test_so_it_is_for_entropy():
    assert_rate_above(*entropy_misses(-3))
    assert_rate_above(*entropy_errors(-6, "accept"))


def fixed_count_misses():
    source = dt.from_weights(np.r_[np.ones(600), np.full(4, 100.0)])
    results = [dt.estimate_support_size(source, 1e-3, delta=0.1, total=950, rng=seed) for seed in range(400)]
    return off(results, 604, 100)


def test_a_mean_at_its_fixed_count():
    assert_rate_at_most(*fixed_count_misses(), 0.1)


def test_a_mean_from_a_tenth_of_the_draws_is_caught(monkeypatch):
    twins.cut_means(monkeypatch, 10)
    assert_rate_above(*fixed_count_misses(), 0.1)


def between(job, second, accuracy, access, size_known=True, delta=DELTA, **options):
    first = np.ones(len(second))
    sources = [dt.from_weights(w).restrict(access, size_known=size_known) for w in (first, second)]
    totals = first.sum() * (1 + accuracy), second.sum() * (1 - accuracy)
    return [job(*sources, 0.2, delta=delta, total=totals, rng=seed, **options) for seed in seeds_for(delta)]


@EDGES
@pytest.mark.parametrize(
    ("access", "size_known"), [("dual", True), ("proportional", True), ("proportional", False)]
)
def test_two_sources(edge, access, size_known):
    tau = edge * 0.2 / 4
    results = between(
        dt.estimate_distance_between, paninski(0.3), tau * (1 + (access != "dual")), access, size_known
    )
    assert_rate_at_most(*off(results, 0.3, 0.2), DELTA)
    for distance, verdict in ((0, "accept"), (0.2, "reject")):
        results = between(dt.closeness_test, paninski(distance), tau, access, size_known)
        assert_rate_at_most(*wrong(results, verdict), DELTA)
    for distance, verdict in ((0.1, "accept"), (0.3, "reject")):
        accuracy = tau / (1 + (access == "dual"))
        results = between(
            dt.closeness_test, paninski(distance), accuracy, access, size_known, GAP_DELTA, tolerance=0.1
        )
        assert_rate_at_most(*wrong(results, verdict), GAP_DELTA)


@pytest.mark.parametrize("access", ["dual", "proportional"])
def test_two_sources_with_a_hundredth_of_the_draws_are_caught(access, monkeypatch):
    twins.cut(monkeypatch, collisions, "_run_draws", 100)
    twins.cut_means(monkeypatch, 100)
    results = between(dt.estimate_distance_between, paninski(0.3), 0.05 * (1 + (access != "dual")), access)
    assert_rate_above(*off(results, 0.3, 0.2), DELTA)


@pytest.mark.parametrize("access", ["dual", "proportional"])
def test_closeness_with_totals_far_past_the_edge_is_caught(access):
    results = between(dt.closeness_test, paninski(0.1), -0.4, access, delta=GAP_DELTA, tolerance=0.1)
    assert_rate_above(*wrong(results, "accept"), GAP_DELTA)


def test_a_band_too_wide_is_refused():
    oracle = dt.RevealingOracle(dt.from_weights([1, 1]), 2, accuracy=0.3)
    for run in (
        lambda: testers.identity_tester(oracle, dt.as_reference([1, 1]), EPSILON, DELTA),
        lambda: testers.distance_estimator(oracle, dt.as_reference([1, 1]), EPSILON, DELTA),
        lambda: testers.entropy_tester(oracle, 0.5, EPSILON, DELTA),
        lambda: testers.collision_distance_estimator(oracle, oracle, EPSILON, DELTA),
    ):
        with pytest.raises(ValueError, match="too wide"):
            run()
    assert oracle.cost.total <= 1
