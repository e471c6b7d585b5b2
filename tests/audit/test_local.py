"""Faults that show only beside nearby items, or beside a given model's own draws."""

import itertools

import numpy as np
import pytest
from scipy import special, stats

import disttest as dt
from disttest.audit.fit.comparison_draws import from_walks
from disttest.audit.statistics.mean_weight import judge_mean_weight
from disttest.audit.statistics.replay import find_replay
from reductions.moves.local import default_moves
from reductions.sources.meter import Meter
from tests.jobs.every import JOBS
from tests.models import samplers
from tests.models.samplers import TokenModel, gibbs_chains, line_log_weights
from tests.support import FALSE_ALARM, assert_rate_above, assert_rate_at_most, sampler_of, seeds_for, tally

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")


def chains_at(temperature, seed, chains=4, sweeps=200, **options):
    rows, labels = gibbs_chains(temperature, chains, sweeps, np.random.default_rng(seed))
    return dt.from_draws(rows, chain=labels, lookup=line_log_weights, log=True, **options)


def p_value_of(log, seed):
    return dt.check_sampler(log, max_draws=7000, search=0, rng=seed).proportionality.p_value or 1.0


def test_cmsgen_on_clauses_of_three():
    clauses, lookup, exact = samplers.clauses_of_three(25)
    honest, uneven = (
        dt.check_sampler(dt.from_sampler(draw, lookup=lookup), draws=2000, delta=FALSE_ALARM, search=0, rng=0)
        for draw in (exact, samplers.cmsgen(clauses))
    )
    assert (honest.verdict, uneven.verdict) == ("accept", "reject")
    assert uneven.proportionality.evidence[0].what.startswith("entries of draws that are")


@pytest.mark.parametrize("lookup", [samplers.is_permutation, lambda rows: np.ones(len(rows))])
def test_the_naive_shuffle(lookup):
    fair, naive = (
        dt.check_sampler(
            dt.from_sampler(shuffle(20), lookup=lookup), draws=3000, delta=FALSE_ALARM, search=0, rng=0
        )
        for shuffle in (samplers.fair_shuffle, samplers.naive_shuffle)
    )
    assert (fair.verdict, naive.verdict) == ("accept", "reject")


@pytest.mark.parametrize(("power", "reversible"), [(1, True), (0.7, False)])
def test_a_draw_and_the_end_of_its_walk_are_exchangeable(power, reversible):
    weights, places = np.array([0, 1, 2, 9, 1, 5, 0, 3.0]), np.array([1, 2, 4])
    inner = sampler_of(weights**power)

    def draw(count, rng):
        return (items := inner(count, rng)[0])[:, None] // places % 2, weights[items]

    meter = Meter(dt.from_sampler(draw, lookup=lambda rows: weights[rows @ places]), rng=0)
    drawn = meter.draw(20_000)
    ends = from_walks(meter, drawn, default_moves(drawn.items), 4).other
    table = np.bincount(8 * drawn.items @ places + ends.items @ places, minlength=64).reshape(8, 8)
    least = min(stats.binom.cdf(table, table + table.T, 0.5).ravel())
    assert (64 * least > FALSE_ALARM) == reversible


def test_the_tail_of_the_mean_weight_is_valid_over_every_outcome():
    logs = np.random.default_rng(0).normal(0, 1, (3, 4))
    chances, outcomes = special.softmax(logs, axis=0), []
    for drawn in itertools.product(range(3), repeat=4):
        arranged = np.array([np.roll(column, -at) for column, at in zip(logs.T, drawn, strict=True)]).T
        # The twin takes the proposal to be the weights, when it is flat.
        p_values = [judge_mean_weight(arranged, log_q, 0.0).p_value for log_q in (0 * arranged, arranged)]
        outcomes.append([chances[drawn, range(4)].prod(), *p_values])
    chance, right, twin = np.array(outcomes).T
    assert all(chance[right <= level].sum() <= level for level in right)
    assert any(chance[twin <= level].sum() > level for level in twin)


@pytest.mark.parametrize(
    ("decoding", "check"),
    [
        ({}, assert_rate_at_most),
        ({"temperature": 0.9}, assert_rate_above),
        ({"top_p": 0.9}, assert_rate_above),
    ],
)
def test_a_model_against_its_own_draws(decoding, check):
    model, rejections = TokenModel(), 0
    proposal = dt.from_model(model.decoder(), model.log_probabilities)
    for rng in map(np.random.default_rng, seeds_for(0.4)):
        rows = model.decoder(**decoding)(200, rng)
        log = dt.from_draws(rows, lookup=model.log_probabilities, log=True, proposal=proposal)
        rejections += dt.check_sampler(log, delta=0.4, search=0, rng=rng).rejected
    check(rejections, len(seeds_for(0.4)), 0.4)


@pytest.mark.parametrize(("temperature", "check"), [(1, assert_rate_at_most), (1.3, assert_rate_above)])
def test_false_alarms_on_chains(temperature, check):
    check(*tally(p_value_of(chains_at(temperature, s, 4, 80), s) <= 0.3 for s in seeds_for(0.3)), 0.3)


def test_slow_chains_are_not_cut_into_batches():
    """Each walk takes hundreds of steps to cross the bell, so its parts are far from independent."""
    logs, rng, path = -(((np.arange(400) - 200) / 40) ** 2) / 2, np.random.default_rng(0), []
    states = sampler_of(np.exp(logs))(1584, rng)[0]
    for _ in range(1000):
        moved = (states + rng.integers(-3, 4, 1584)) % 400
        path.append(
            states := np.where(logs[moved] > logs[states] - rng.exponential(size=1584), moved, states)
        )
    sets = np.transpose(path).reshape(396, 4, -1)[..., ::4]
    p_values = np.array([p_value_of(dt.from_chains(one, logs[one], log=True), 0) for one in sets])
    assert_rate_at_most(*tally(p_values <= 0.05), 0.05)


@pytest.mark.parametrize("job", ["total", "entropy"])
def test_warm_chains_are_void(job):
    warm = JOBS[job](chains_at(1.3, 0), search=0, rng=0)
    assert (warm.void, "power 0.7" in warm.audit.detail) == (True, True)


def test_the_check_judges_chains():
    assert [dt.check_sampler(chains_at(at, 0), search=0, rng=0).verdict for at in (1, 1.3)] == [
        "accept",
        "reject",
    ]


def test_chains_with_no_lookup_are_judged_on_the_states_that_they_share():
    weights = np.arange(1, 41.0)
    states = sampler_of(weights**0.5)(8000, np.random.default_rng(0))[0].reshape(4, -1)
    assert dt.estimate_total(dt.from_chains(states, weights[states]), rng=0).void
    assert not dt.estimate_total(dt.from_chains(states, weights[states] ** 0.5), rng=0).void


@pytest.mark.parametrize("weights", [[1, 1], [30, 1], [1] * 50])
def test_independent_draws_never_replay(weights):
    keys = sampler_of(np.array(weights))(4000, np.random.default_rng(0))[0]
    assert (find_replay(keys), find_replay(np.tile(keys, 2)) is None) == (None, weights == [30, 1])
