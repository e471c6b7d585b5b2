"""Spaces where nothing repeats: proposals, distance with no W, and ratios of totals."""

import math

import numpy as np
import pytest
from scipy.stats import binom

import disttest as dt
from disttest.audit.record import DrawRecord
from reductions.bounds.aimed import AimedBounds
from reductions.estimators.bridge import training
from reductions.estimators.repeats import sequence
from reductions.estimators.supplies import supply
from tests import twins
from tests.models import large
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally

ADAPTIVE = {"method": "adaptive"}
SPINS, BITS = large.ising(12, 3, shuffled=True), 64


class Coins(large.Model):
    """Independent bits, of weight e^tilt for each 1."""

    size = 2**BITS

    def __init__(self, tilt):
        self.tilt, self.chance, self.log_total = (
            tilt,
            1 / (1 + math.exp(-tilt)),
            BITS * math.log1p(math.exp(tilt)),
        )

    def rows(self, count, rng):
        return (rng.random((count, BITS)) < self.chance).astype(np.int8)

    def lookup(self, rows):
        return self.tilt * rows.sum(axis=1)

    def model(self):
        return dt.from_model(self.rows, self.log_probability)

    def log(self, count, seed, **keywords):
        rows, logs = self.draw(count, np.random.default_rng(seed))
        return dt.from_draws(rows, logs, log=True, lookup=self.lookup, **keywords)

    def distance(self, other):
        return (
            np.abs(
                np.diff([binom.pmf(range(BITS + 1), BITS, one.chance) for one in (self, other)], axis=0)
            ).sum()
            / 2
        )


P, NEAR = Coins(0.5), Coins(0.25)


def misses(result, log_truth):
    return not result.log_interval.low <= log_truth <= result.log_interval.high


def bridge_misses(proposal):
    source = P.source(proposal=proposal)
    results = [
        dt.estimate_total(source, 0.3, delta=0.3, audit=False, rng=s, **ADAPTIVE) for s in seeds_for(0.3)
    ]
    assert {(result.method, result.epsilon) for result in results} == {("bridge", 0.3)}
    return *tally(misses(result, P.log_total) for result in results), 0.3


def test_a_given_proposal_gives_the_total():
    assert_rate_at_most(*bridge_misses(NEAR.model()))


def test_a_proposal_that_is_not_normalised_is_caught():
    assert_rate_above(*bridge_misses(dt.from_model(NEAR.rows, lambda x: NEAR.log_probability(x) - 0.4)))


def test_a_proposal_that_misses_half_of_p():
    def sample(count, rng):
        rows = P.rows(count, rng)
        rows[:, 0] = 0
        return rows

    def log_probability(rows):
        return np.where(rows[:, 0], -np.inf, P.log_probability(rows) - math.log(1 - P.chance))

    assert_rate_at_most(*bridge_misses(dt.from_model(sample, log_probability)))


@pytest.mark.parametrize("proposal", [Coins(-4).model(), None])
def test_a_useless_proposal_gives_a_true_lower_bound_and_few_wasted_lookups(proposal):
    with pytest.raises(dt.BudgetExceeded, match=r"^the run reached max_draws.*proposal.*total=1") as caught:
        dt.estimate_total(P.source(proposal=proposal), max_draws=20_000, rng=0, **ADAPTIVE)
    partial = caught.value.partial
    assert partial.log_interval.low < P.log_total < partial.log_interval.high == math.inf
    assert partial.cost.lookups < 2000


def learned_misses():
    source = SPINS.source()
    results = [dt.estimate_total(source, 0.3, delta=0.4, search=0, rng=s, **ADAPTIVE) for s in seeds_for(0.4)]
    assert {result.method for result in results} == {"bridge"}
    return *tally(misses(result, SPINS.log_total) for result in results), 0.4


def test_a_learned_proposal_gives_the_total_and_the_entropy():
    assert_rate_at_most(*learned_misses())
    source = SPINS.source(size=SPINS.size)
    results = [dt.estimate_entropy(source, 2, delta=1e-3, search=0, rng=s, **ADAPTIVE) for s in range(3)]
    assert not any(misses(x.total, SPINS.log_total) or abs(x.estimate - SPINS.entropy) > 2 for x in results)
    assert max(result.cost.total for result in results) < 3000


def test_a_learned_bridge_that_counts_each_round_many_times_is_caught(monkeypatch):
    twins.overcount(monkeypatch, AimedBounds, 30)
    assert_rate_above(*learned_misses())


def test_no_draw_that_q_was_fitted_to_is_bridged(monkeypatch):
    fitted, bridged, learn, run = set(), set(), training.fit_proposal, supply.run_bridge

    def learning(items, *others):
        fitted.update(map(bytes, items))
        return learn(items, *others)

    def running(self, plan, epsilon, delta, draw, *most):
        def drawing(count):
            bridged.update(map(bytes, (drawn := draw(count)).items))
            return drawn

        return run(self, plan, epsilon, delta, drawing, *most)

    monkeypatch.setattr(training, "fit_proposal", learning)
    monkeypatch.setattr(supply, "run_bridge", running)
    for source in (P.source(), P.log(1000, 1)):
        dt.estimate_total(source, 0.3, rng=0, **ADAPTIVE)
    assert len(fitted) > 600 and len(bridged) > 30 and not fitted & bridged


@pytest.mark.parametrize("error", [KeyError, ValueError])
@pytest.mark.parametrize("after", [0, 60])
def test_a_lookup_that_fails_on_made_up_items_falls_back_on_repeats(error, after):
    def lookup(rows):
        if (looked_up := looked_up_before[-1] + len(rows)) > after:
            raise error("no such row")
        looked_up_before.append(looked_up)
        return np.ones(len(rows))

    looked_up_before = [0]
    source = dt.from_sampler(
        lambda count, rng: (rng.integers(2, size=(count, 16)), np.ones(count)), lookup=lookup
    )
    with pytest.warns(dt.DisttestWarning, match=r"no such row.*proposal=None"):
        result = dt.estimate_total(source, delta=1e-4, rng=0, **ADAPTIVE)
    assert (result.method, result.estimate) == ("repeats", pytest.approx(2**16, rel=0.1))


def test_a_lookup_that_ignores_a_fixed_sum_still_gives_the_total():
    def draw(count, rng):
        return rng.permuted(np.tile(np.arange(40) % 2, (count, 1)), axis=1), np.ones(count)

    source = dt.from_sampler(draw, lookup=lambda rows: np.ones(len(rows)))
    result = dt.estimate_total(source, 0.3, delta=1e-4, rng=0, **ADAPTIVE)
    assert result.method == "bridge" and not result.void
    assert not misses(result, math.log(math.comb(40, 20)))


def test_a_proposal_with_coarse_rounding_is_not_bridged_to():
    coarse = dt.from_model(P.rows, lambda rows: P.log_probability(rows).astype(np.float16))
    with pytest.warns(dt.DisttestWarning, match="too coarse"), pytest.raises(dt.BudgetExceeded):
        dt.estimate_total(P.source(proposal=coarse), max_draws=2000, rng=0, **ADAPTIVE)


def test_a_distance_with_no_total_allows_for_a_weight_tolerance():
    source = P.source(weight_tolerance=0.005)
    result = dt.estimate_distance(source, NEAR.model(), 0.2, delta=1e-3, rng=0, **ADAPTIVE)
    assert (result.method, result.epsilon, result.notes) == ("ratios", 0.2, ())
    assert result.estimate == pytest.approx(P.distance(NEAR), abs=0.2)


@pytest.mark.parametrize("lengths", [(300, 40), (40, 300)])
def test_two_logs_with_lookups_are_close_in_either_order(lengths):
    assert dt.closeness_test(P.log(lengths[0], 0), P.log(lengths[1], 1), rng=0).accepted


def test_the_second_sources_scale_is_checked_too():
    with pytest.raises(ValueError, match="weight"):
        dt.closeness_test(P.source(), P.source(lookup=lambda rows: P.lookup(rows) - 3), rng=0, **ADAPTIVE)


def test_the_audit_is_shown_no_draw_in_two_pairs(monkeypatch):
    shown = []
    monkeypatch.setattr(DrawRecord, "paired", lambda self, pairs: shown.extend(map(bytes, pairs.drawn.items)))
    first, second = P.log(400, 0, proposal=P.model()), NEAR.log(400, 1, proposal=NEAR.model())
    assert dt.estimate_total_ratio(first, second, 0.05, rng=0).epsilon < 0.1
    assert len(shown) == len(set(shown)) > 400


@pytest.mark.parametrize("recorded", [False, True])
def test_a_lookup_on_another_scale_than_the_draws_is_refused(recorded):
    keywords = {"lookup": lambda rows: P.lookup(rows) + 1, "log": True, "proposal": P.model()}
    source = dt.from_sampler(P.draw, **keywords)
    if recorded:
        source = dt.from_draws(*P.draw(200, np.random.default_rng(0)), **keywords)
    for job in (dt.estimate_total, lambda source, **k: dt.estimate_distance(source, P.model(), **k)):
        with pytest.raises(ValueError, match="weight"):
            job(source, rng=0, **ADAPTIVE)


def sorted_log_misses():
    def missed(seed):
        rows, logs = P.draw(600, np.random.default_rng(seed))
        order = np.argsort(logs)
        log = dt.from_draws(rows[order], logs[order], log=True, lookup=P.lookup, proposal=NEAR.model())
        result = dt.estimate_total(log, delta=0.4, rng=seed)
        assert result.method == "bridge" and result.epsilon < 0.25
        return misses(result, P.log_total)

    return *tally(map(missed, seeds_for(0.4))), 0.4


def test_a_sorted_log_with_lookups():
    assert_rate_at_most(*sorted_log_misses())


def test_a_logs_bridge_that_counts_each_round_many_times_is_caught(monkeypatch):
    twins.overcount(monkeypatch, AimedBounds, 30)
    assert_rate_above(*sorted_log_misses())


def sticky(seed, length=150, **keywords):
    rows = P.rows(8 * length // 3, np.random.default_rng(seed)).repeat(3, axis=0)
    chain = np.repeat(np.arange(8), length)
    return dt.from_draws(rows, P.lookup(rows), log=True, lookup=P.lookup, chain=chain, **keywords)


def chain_misses():
    results = [
        dt.estimate_total(sticky(s, proposal=NEAR.model()), 0.3, delta=0.3, rng=s) for s in seeds_for(0.3)
    ]
    assert {result.method for result in results} == {"bridge"}
    return *tally(misses(result, P.log_total) for result in results), 0.3


def test_chains_with_lookups():
    assert_rate_at_most(*chain_misses())
    learned = dt.estimate_entropy(sticky(0, 900, size=P.size), 1, delta=1e-3, rng=0)
    entropy = P.log_total - BITS * P.tilt * P.chance
    assert (learned.method, learned.asymptotic, learned.notes) == ("bridge", True, ())
    assert entropy - 3 < learned.interval.low < entropy < learned.interval.high < entropy + 3


def test_a_bridge_from_chains_with_a_tenth_of_the_margin_is_caught(monkeypatch):
    twins.narrow_jackknife(monkeypatch, 10)
    assert_rate_above(*chain_misses())


def distance_misses(other):
    first, second, truth = P.source(), other.source(), P.distance(other)
    options = {"delta": 0.4, "audit": False, **ADAPTIVE}
    results = [dt.estimate_distance_between(first, second, 0.2, rng=s, **options) for s in seeds_for(0.4)]
    assert {result.total for result in results} == {None} and results[0].cost.total < 600
    return tally(not result.interval.low <= truth <= result.interval.high for result in results)


@pytest.mark.parametrize("tilt", [0.5, 0.25, -2])
def test_distance_needs_no_total_at_any_overlap(tilt):
    assert_rate_at_most(*distance_misses(Coins(tilt)), 0.4)


@pytest.mark.parametrize(("tolerance", "verdict"), [(0.45, "accept"), (0.15, "reject")])
def test_tolerant_tests_against_a_model(tolerance, verdict):
    assert 0.35 <= P.distance(NEAR) <= 0.45
    verdicts = [
        dt.identity_test(
            source, NEAR.model(), 0.2, tolerance=tolerance, delta=1e-3, search=0, rng=seed, **ADAPTIVE
        ).verdict
        for seed in range(4)
        for source in (P.source(), P.log(500, seed))
    ]
    assert set(verdicts) == {verdict}


def test_rounding_between_a_draw_and_a_lookup_is_no_gap():
    def draw(count, rng):
        return (rows := P.rows(count, rng)), (P.lookup(rows) * 1.1 + 0.3).astype(np.float32)

    def source():
        return dt.from_sampler(draw, lookup=lambda rows: P.lookup(rows) * 1.1 + 0.3, log=True)

    result = dt.estimate_distance_between(source(), source(), 0.2, audit=False, rng=0, **ADAPTIVE)
    assert result.estimate == result.interval.low == 0


PAIRS = {
    "samplers": lambda seed: (P.source(), NEAR.source()),
    "one log": lambda seed: (P.source(), NEAR.log(500, seed)),
    "logs": lambda seed: (P.log(1000, seed), NEAR.log(900, seed + 100)),
}


def ratio_misses(pair):
    results = [dt.estimate_total_ratio(*pair(s), 0.3, delta=0.4, search=0, rng=s) for s in seeds_for(0.4)]
    assert np.median([result.epsilon for result in results]) <= 0.3
    assert str(results[0]).startswith("ratio W1/W2")
    return *tally(misses(result, P.log_total - NEAR.log_total) for result in results), 0.4


@pytest.mark.parametrize("pair", PAIRS)
def test_a_ratio_is_one_bridge(pair, monkeypatch):
    monkeypatch.delattr(training, "fit_proposal")
    assert_rate_at_most(*ratio_misses(PAIRS[pair]))


def test_a_ratio_that_counts_each_round_many_times_is_caught(monkeypatch):
    twins.overcount(monkeypatch, AimedBounds, 30)
    assert_rate_above(*ratio_misses(PAIRS["samplers"]))


def quotient_misses():
    tables = [dt.from_levels([1], [size]).restrict("proportional") for size in (3000, 1000)]
    results = [dt.estimate_total_ratio(*tables, 0.3, delta=0.3, rng=seed) for seed in seeds_for(0.3)]
    return *tally(abs(result.estimate / 3 - 1) > 0.3 for result in results), 0.3


def test_a_ratio_with_no_overlap_or_no_lookups_is_two_totals():
    far = Coins(-4)
    apart = [one.source(proposal=one.model()) for one in (P, far)]
    assert not misses(dt.estimate_total_ratio(*apart, delta=1e-4, rng=0), P.log_total - far.log_total)
    assert_rate_at_most(*quotient_misses())


def test_two_totals_from_a_hundredth_of_the_repeats_are_caught(monkeypatch):
    twins.cut(monkeypatch, sequence, "repeats_needed", 100)
    assert_rate_above(*quotient_misses())


@pytest.mark.parametrize("max_draws", [1, 50, 600, 1500])
def test_a_ratio_cut_short_reports_a_true_interval(max_draws):
    with pytest.raises(dt.BudgetExceeded) as caught:
        dt.estimate_total_ratio(P.source(), NEAR.source(), delta=1e-3, max_draws=max_draws, rng=0)
    assert not misses(caught.value.partial, P.log_total - NEAR.log_total)
    assert caught.value.partial.cost.total <= max_draws
