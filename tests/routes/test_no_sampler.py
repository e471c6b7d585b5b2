"""Targets known only by their weights."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import chisquare

import disttest as dt
from reductions import Meter
from reductions.bounds.nonnegative import MeanBounds
from tests import twins
from tests.models.annealed import ThreeSpin
from tests.support import assert_rate_above, assert_rate_at_most, distance_of, entropy_of, seeds_for, tally

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")


def model_of(weights):
    q = weights / weights.sum()
    logs = np.log(q, where=q > 0, out=np.full(len(q), -np.inf))
    return dt.from_model(lambda count, rng: rng.choice(len(q), count, p=q), lambda items: logs[items])


def masked_decoder():
    """The probability of each 4 tokens under a chain, with half of the tokens banned; and its decoder's."""
    chain = np.random.default_rng(1).lognormal(0, 1.2, (13, 12))
    allowed = (chain / chain.sum(axis=1, keepdims=True))[6:, 6:]
    tokens = np.array(list(itertools.product([6], *[range(6)] * 4)))
    steps = tokens[:, :-1], tokens[:, 1:]
    return allowed[steps].prod(axis=1), (allowed / allowed.sum(axis=1, keepdims=True))[steps].prod(axis=1)


WEIGHTS, DECODER = masked_decoder()
W, DISTANCE, MODEL = WEIGHTS.sum(), distance_of(WEIGHTS, DECODER), model_of(DECODER)


def target(ceiling=1, lookup=lambda items: WEIGHTS[items], **keywords):
    return dt.from_lookup(lookup, MODEL, ceiling=ceiling, size=len(WEIGHTS), **keywords)


def holds(result, truth):
    return result.interval.low <= truth <= result.interval.high


def no_two_ones(rows):
    return 1.0 * ~(rows[:, 1:] & rows[:, :-1]).any(axis=1)


def test_a_masked_decoder_gets_both_ends_from_few_sequences():
    total, distance = dt.estimate_total(target(), rng=0), dt.estimate_distance(target(), MODEL, rng=0)
    assert holds(total, W) and total.epsilon == 0.1 and total.cost == dt.Cost(lookups=total.cost.total)
    assert holds(distance, DISTANCE) and distance.epsilon == 0.1 and not distance.notes
    assert total.cost.total <= 1500 and distance.cost.total <= 1500 and distance.tester_cost.total == 0
    assert any("ceiling" in line for line in total.assumptions)


def distance_misses(ceiling, other):
    """For each run, whether the distance misses and whether its total does."""
    model, truth = MODEL if other is DECODER else model_of(other), distance_of(WEIGHTS, other)
    results = [dt.estimate_distance(target(ceiling), model, 0.3, delta=0.3, rng=s) for s in seeds_for(0.3)]
    assert all((one.interval.high == 1) == (ceiling is None) for one in results)
    return np.array([[not holds(one, truth), not holds(one.total, W)] for one in results])


@pytest.mark.parametrize("ceiling", [1, None])
@pytest.mark.parametrize("other", [DECODER, np.sqrt(WEIGHTS)], ids=["own", "other"])
def test_the_distance_and_its_total_hold(ceiling, other):
    assert_rate_at_most(*tally(distance_misses(ceiling, other).any(axis=1)), 0.3)


def test_bounds_that_count_each_draw_many_times_are_caught_on_both(monkeypatch):
    twins.overcount(monkeypatch, MeanBounds, 1000)
    for missed in distance_misses(1, DECODER).T:
        assert_rate_above(*tally(missed), 0.3)


def test_without_a_ceiling_the_interval_is_open_and_says_why():
    with pytest.warns(dt.DisttestWarning, match="no upper end.*ceiling"):
        result = dt.estimate_total(target(None), rng=0)
    assert result.log_interval == (result.log_floor, math.inf)
    assert result.log_floor < math.log(W) and 0 < result.log_estimate - result.log_floor <= 0.0954
    assert result.to_dict()["log_floor"] == result.log_floor
    assert dt.estimate_total(dt.from_weights([1, 2]), rng=0).log_floor <= math.log(3) + 1e-9


def test_without_a_ceiling_a_test_can_reject_but_not_accept():
    assert dt.identity_test(target(None), model_of(1 / WEIGHTS), tolerance=0.3, rng=0).rejected
    with pytest.warns(dt.DisttestWarning, match="never accept.*ceiling"):
        assert (
            dt.identity_test(target(None), model_of(WEIGHTS), tolerance=0.3, rng=0).verdict == "inconclusive"
        )
    assert dt.identity_test(target(), model_of(WEIGHTS), 0.2, rng=0).accepted


@pytest.mark.parametrize("ceiling", [1, None])
def test_a_model_may_come_as_a_source_on_either_side(ceiling):
    alone = dt.estimate_distance(source := target(ceiling), MODEL, rng=0)
    first, second = (dt.estimate_distance_between(*two, rng=0) for two in [(source, MODEL), (MODEL, source)])
    assert first.interval == second.interval == alone.interval and first.total == second.second_total
    assert holds(dt.estimate_divergence(MODEL, source, 0.3, rng=0), DECODER @ np.log(DECODER * W / WEIGHTS))


def test_a_floor_can_be_used_again_and_a_known_total_closes_the_distance():
    floor = dt.estimate_total(target(None), delta=0.01, rng=0)
    again, known = (dt.estimate_distance(target(None), MODEL, total=total, rng=1) for total in (floor, W))
    assert 0 < again.interval.low < DISTANCE and again.interval.high == 1 and again.cost == again.tester_cost
    assert holds(known, DISTANCE) and known.epsilon == 0.1


def test_a_model_of_one_mode_is_certified_far_from_a_target_of_eight():
    weights = np.where(np.arange(64) % 8 == 0, 1, 1e-3)
    source = dt.from_lookup(lambda rows: weights[rows @ 2 ** np.arange(6)], dt.all_rows([0, 1], 6))
    one_mode = dt.from_model(lambda count, rng: np.zeros((count, 6), int), lambda rows: -1e3 * rows.sum(1))
    result = dt.estimate_distance(source, one_mode, rng=0)
    assert 0.75 < result.interval.low < 1 - 1 / weights.sum() and abs(result.estimate - 0.875) < 0.03


def test_the_distance_is_to_the_model_given_even_where_the_total_is_annealed():
    spins, space = ThreeSpin(16, 1.5), dt.all_rows([-1, 1], 16)
    weights = np.exp(spins.lookup(np.array(list(itertools.product([-1, 1], repeat=16)))))
    truth = distance_of(weights, np.ones(len(weights)))
    result = dt.estimate_distance(dt.from_lookup(spins.lookup, space, log=True), space, rng=0)
    assert result.total.method == "annealed importance sampling"
    assert truth - 0.15 < result.interval.low < truth and abs(result.estimate - truth) < 0.1


class TestHiddenMode:
    """One item, which the proposal all but never gives, holds nine tenths of the weight."""

    weights, proposal = np.r_[np.ones(10), 90], model_of(np.r_[np.ones(10), 1e-9])

    def source(self, ceiling=None, proposal=proposal):
        return dt.from_lookup(lambda items: self.weights[items], proposal, ceiling=ceiling)

    def test_the_floor_holds_and_the_upper_end_stays_open(self):
        result = dt.estimate_total(self.source(), rng=0)
        assert 9 < result.interval.low < result.estimate < 11 and result.interval.high == math.inf
        assert holds(dt.estimate_distance(self.source(), self.proposal, rng=0), 0.9)

    def test_a_false_ceiling_is_refused_by_the_first_draw_that_shows_it(self):
        seen = []

        def lookup(items):
            seen.append(10 in items)
            return self.weights[items]

        with pytest.raises(ValueError, match=r"item 10 is 9090, above the ceiling of 200.*ceiling is false"):
            dt.estimate_total(dt.from_lookup(lookup, model_of(np.r_[np.ones(10), 0.1]), ceiling=200), rng=0)
        assert seen.index(True) == len(seen) - 1

    @pytest.mark.parametrize("job", [dt.estimate_distance, dt.estimate_distance_between])
    def test_so_it_is_by_a_draw_from_elsewhere(self, job):
        with pytest.raises(ValueError, match=r"item 10 .* above the ceiling"):
            job(self.source(11), dt.from_weights(self.weights), rng=0)

    def test_the_floor_holds_where_the_mode_is_met_now_and_then_and_the_estimate_does_not(self):
        source = self.source(proposal=model_of(np.r_[np.ones(10), 0.1]))
        results = [
            dt.estimate_distance(source, self.proposal, delta=0.2, max_draws=130, rng=s)
            for s in seeds_for(0.1)
        ]
        # The total has half of δ.
        assert_rate_at_most(*tally(one.total.interval.low > 100 for one in results), 0.1)
        assert_rate_above(*tally(one.total.estimate > 100 for one in results), 0.1)


def test_noise_under_a_hundredth_of_epsilon_may_pass_the_ceiling():
    def total(excess):
        return dt.estimate_total(target(lookup=lambda items: DECODER[items] * (1 + excess)), rng=0)

    assert holds(total(9e-4), 1.0009)
    with pytest.raises(ValueError, match="above the ceiling"):
        total(2e-3)


def test_the_rounding_of_a_mask_does_not_count_and_that_of_a_weight_does():
    def total(shift):
        def lookup(rows):
            return np.where(no_two_ones(rows), shift, -1e9).astype(np.float32)

        space, ceiling = dt.all_rows([0, 1], 6), shift + math.log(64)
        return dt.estimate_total(dt.from_lookup(lookup, space, log=True, ceiling=ceiling), rng=0)

    assert total(0).epsilon < 0.1001 and holds(total(0), 21)
    low, high = (coarse := total(5e6 + 0.24)).log_interval
    assert coarse.log_floor == low < 5e6 + 0.24 + math.log(21) < high and coarse.epsilon > 0.2


def test_rejection_gives_draws_from_the_target_and_counts_each_proposal_once():
    weights, calls = np.array([1.0, 2, 0, 5]), []

    def lookup(items):
        calls.append(len(items))
        return weights[items]

    meter = Meter(dt.from_lookup(lookup, [4, 3, 2, 1], ceiling=50), rng=0)
    counts = np.bincount(meter.draw(4000).items)
    assert counts[2] == 0 and chisquare(counts[[0, 1, 3]], [500, 1000, 2500]).pvalue > 1e-4
    assert (meter.cost.proportional, meter.cost.total) == (4000, sum(calls))


P, TABLE = WEIGHTS / W, dt.from_weights(DECODER)
JOBS = {
    "entropy": (lambda source: dt.estimate_entropy(source, 0.4, rng=0), entropy_of(WEIGHTS)),
    "support": (lambda source: dt.estimate_support_size(source, P.min(), 0.3, rng=0), len(P)),
    "property": (
        lambda source: dt.estimate_property(source, lambda i, _: i < 600, slope=0, rng=0),
        sum(P[:600]),
    ),
    "uniform": (lambda source: dt.estimate_distance(source, "uniform", 0.2, rng=0), distance_of(P, P**0)),
    "between": (lambda source: dt.estimate_distance_between(source, TABLE, 0.3, rng=0), DISTANCE),
    "log": (
        lambda source: dt.estimate_distance_between(source, dt.record(TABLE, 900, rng=0), rng=0),
        DISTANCE,
    ),
    "ratio": (lambda source: dt.estimate_total_ratio(TABLE, source, 0.3, rng=0), 1 / W),
}


@pytest.mark.parametrize("name", JOBS)
def test_a_job_that_needs_an_upper_end_runs_with_a_ceiling_and_names_it_without(name):
    job, truth = JOBS[name]
    assert holds(result := job(target()), truth) and result.epsilon < 0.5
    with pytest.raises(ValueError, match="ceiling="):
        job(target(None))


def test_uniformity_on_a_space():
    space = dt.all_permutations(5)
    assert dt.uniformity_test(
        dt.from_lookup(lambda rows: np.ones(len(rows)), space, ceiling=120), rng=0
    ).accepted
    assert dt.uniformity_test(dt.from_lookup(lambda rows: rows[:, 0], space, ceiling=480), rng=0).rejected


def test_the_default_budget_ends_an_open_run_and_a_given_one_raises():
    rare = dt.from_lookup(lambda items: items == 0, model_of(np.r_[1e-3, 1]))
    with pytest.warns(dt.DisttestWarning, match="budget of 100,000"):
        assert holds(dt.estimate_total(rare, rng=0), 1)
    with pytest.raises(dt.BudgetExceeded, match="max_draws=50,000") as caught:
        dt.estimate_total(rare, max_draws=50_000, rng=0)
    assert 0 < caught.value.partial.interval.low < 1
    assert dt.estimate_total(rare, 0.15, max_draws=10**8, rng=0).cost.lookups > 10**5


def test_an_executor_changes_nothing():
    with ThreadPoolExecutor(1) as executor:
        spread = dt.estimate_total(target(executor=executor), 0.3, rng=0)
    assert spread == dt.estimate_total(target(), 0.3, rng=0)


NOWHERE = target(lookup=lambda items: 0 * items)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: dt.estimate_total(NOWHERE, max_draws=999), "draws from the proposal have weight zero"),
        (lambda: dt.estimate_distance(NOWHERE, MODEL, max_draws=999), "have weight zero"),
        (lambda: dt.estimate_entropy(NOWHERE, total=1, max_draws=999), "have weight zero"),
        (lambda: dt.estimate_total(target(lookup=lambda items: items * np.nan)), "weights from lookup"),
        (lambda: dt.estimate_total(target(), method="hybrid"), "needs a sampler"),
        (lambda: dt.check_sampler(target()), "check_sampler needs a sampler"),
        (lambda: dt.record(target(), 5), "record needs a sampler"),
        (lambda: target().restrict("proportional"), "cannot be restricted"),
        (lambda: dt.RevealingOracle(target(None), 1).draw(1), "ceiling="),
        (lambda: target(0), "ceiling must be positive"),
        (lambda: target(math.inf), "ceiling must be finite"),
        (lambda: dt.from_lookup(no_two_ones, "auto"), "all_rows, all_permutations or from_model"),
        (lambda: dt.from_lookup(None, MODEL), "lookup must be a function"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_a_ceiling_is_a_logarithm_where_the_weights_are():
    with pytest.warns(dt.DisttestWarning, match="for a bound of 1, give 0"):
        target(1, log=True)


def test_a_decoder_that_is_scored_without_its_mask_gets_a_note():
    def unmasked(rows):
        return np.full(len(rows), -8 * np.log(2))

    decoder = dt.from_model(
        lambda count, rng: rng.integers(2, size=(count, 8)) * (np.arange(8) > 0), unmasked
    )
    target = dt.from_lookup(
        lambda rows: np.where(rows[:, 0], -np.inf, unmasked(rows)), decoder, log=True, ceiling=0
    )
    for job in (
        lambda: dt.estimate_total(target, rng=0),
        lambda: dt.estimate_distance(target, decoder, rng=0),
    ):
        with pytest.warns(dt.DisttestWarning, match="must include any masking"):
            assert len(job().notes) == 1
    with pytest.raises(TypeError, match="comes before log_probability"):
        dt.from_model(unmasked, decoder.draw)


def test_a_range_given_for_a_space_gets_a_note():
    with pytest.warns(dt.DisttestWarning, match=r"give all_rows\(range\(0, 200\), 1\)"):
        dt.from_lookup(np.ones_like, range(200))
