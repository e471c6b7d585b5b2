import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.special import expit

import disttest as dt
from disttest.audit.fit.exponent import Exponent
from disttest.audit.statistics import evidence
from disttest.audit.statistics.pairs import Pairs
from disttest.cli import main
from tests.models.ising import CRITICAL_BETA, chain_sampler, metropolis
from tests.models.large import ising
from tests.models.samplers import cmsgen, following, random_walk, read_clauses, separate_clauses
from tests.support import (
    FALSE_ALARM,
    assert_rate_above,
    assert_rate_at_most,
    draws_of,
    sampler_of,
    seeds_for,
    shapes,
    tally,
)

WEIGHTS = shapes(10**4)["lognormal"]


def twice(count, rng):
    return [part.repeat(2)[:count] for part in sampler_of(WEIGHTS)(count, rng)]


def restarting(count, rng):
    return draws_of(WEIGHTS, count, 7)


def taking_turns(count, rng):
    """37 chains, each of which forgets its past within two steps."""
    noise = rng.integers(10**9, size=count + 37)
    return noise[37:] + noise[:-37], np.ones(count)


def in_sorted_batches(count, rng):
    items = np.sort(sampler_of(WEIGHTS)(count, rng)[0])
    return items, WEIGHTS[items]


def alarms(shape):
    source = dt.from_sampler(sampler_of(shapes(300)[shape]))
    return tally(not dt.check_sampler(source, draws=600, delta=0.4, rng=s).accepted for s in seeds_for(0.4))


@pytest.mark.parametrize("shape", ["flat", "lognormal", "giant"])
def test_false_alarms(shape):
    assert_rate_at_most(*alarms(shape), 0.4)


def test_bets_that_start_with_too_much_wealth_are_caught(monkeypatch):
    mean = evidence.log_mean
    monkeypatch.setattr(evidence, "log_mean", lambda logs: mean(logs) + 2)
    assert_rate_above(*alarms("lognormal"), 0.4)


@pytest.mark.parametrize(
    ("draw", "failed", "detail"),
    [
        (following(WEIGHTS**0.8, WEIGHTS), "proportionality", "lighter items"),
        (following(WEIGHTS**1.2, WEIGHTS), "proportionality", "heavier items"),
        (following(np.arange(2000.0), np.ones(2000)), "proportionality", "keep coming"),
        (following(1 / WEIGHTS, WEIGHTS), "proportionality", "sign is wrong"),
        (following(WEIGHTS * (1 + 0.3 * (abs(WEIGHTS - 30) < 20)), WEIGHTS), "proportionality", "some range"),
        (random_walk(), "independence", "near in value"),
        (taking_turns, "independence", "37 apart"),
        (twice, "independence", "2 workers probably share a seed"),
        (restarting, "independence", "replays every 5,000 draws"),
        (in_sorted_batches, "independence", "too often"),
    ],
)
def test_a_dishonest_sampler_is_rejected_for_the_right_reason(draw, failed, detail):
    result = dt.check_sampler(dt.from_sampler(draw), delta=1e-4, rng=0)
    assert (result.verdict, result.failed, result.cost.total) == ("reject", (failed,), 20_000)
    assert detail in getattr(result, failed).detail
    assert detail in str(result)


@pytest.mark.parametrize("key", [lambda items, weights: items, lambda items, weights: -weights])
@pytest.mark.parametrize(("power", "fit"), [(1, "accept"), (0.8, "reject")])
def test_a_log_whose_order_was_lost(key, power, fit):
    items, weights = following(WEIGHTS**power, WEIGHTS)(20_000, np.random.default_rng(0))
    order = np.argsort(key(items, weights))
    result = dt.check_sampler(dt.from_draws(items[order], weights[order]), delta=1e-4, rng=0)
    assert (result.proportionality.verdict, result.independence.verdict) == (fit, "inconclusive")
    assert "independence cannot be judged" in str(result)


def test_a_log_in_order_shows_doubled_draws():
    log = dt.from_draws(*twice(20_000, np.random.default_rng(0)))
    assert dt.check_sampler(log, rng=0).failed == ("independence",)


@pytest.mark.parametrize("count", [1, 5, 2000])
def test_nothing_to_judge_is_not_a_pass(count):
    result = dt.check_sampler(dt.from_levels([1], [10**15]), draws=count, rng=0)
    assert (result.verdict, result.proportionality.p_value) == ("inconclusive", None)


def spins(coupling, width=40, **keywords):
    """A chain of spins whose weights claim a coupling of 0.5."""

    def lookup(rows):
        return 0.5 * (rows[:, 1:] * rows[:, :-1]).sum(axis=1)

    def draw(count, rng):
        return (rows := chain_sampler(width, coupling)(count, rng)[0]), lookup(rows)

    return dt.from_sampler(draw, lookup=lookup, log=True, **keywords)


def checks_at(power):
    return [
        dt.check_sampler(spins(0.5 * power), draws=600, delta=0.4, search=0, rng=s) for s in seeds_for(0.4)
    ]


def misses(interval, power):
    return interval is None or not interval.low < power < interval.high


@pytest.mark.parametrize("power", [1, 0.8])
def test_with_lookups_false_alarms_are_rare_and_the_exponent_covers(power):
    checks = checks_at(power)
    assert_rate_at_most(*tally(misses(found.exponent, power) for found in checks), 0.4)
    assert_rate_at_most(*tally(found.rejected == (power == 1) for found in checks), 0.4)


def exponent_misses(counted):
    """Of pairs in which the heavier item is the draw as often as the power 0.8 would have it."""

    def missed(seed):
        rng = np.random.default_rng(seed)
        gaps = rng.exponential(size=300)
        logs = np.where(rng.random(300) < expit(0.8 * gaps), [gaps, 0 * gaps], [0 * gaps, gaps])
        logs = logs.repeat(counted, axis=1)
        return misses(Exponent([(Pairs(logs, 0 * logs, 0.0, 0.0), 1.0)]).interval(0.1), 0.8)

    return tally(map(missed, seeds_for(0.1)))


@pytest.mark.parametrize(("counted", "check"), [(1, assert_rate_at_most), (10, assert_rate_above)])
def test_the_exponent_keeps_its_own_rate_unless_each_pair_counts_ten_times(counted, check):
    check(*exponent_misses(counted), 0.1)


@pytest.mark.parametrize(("power", "verdict"), [(1, "accept"), (0.95, "reject")])
def test_an_ising_sampler_that_never_repeats(power, verdict):
    claimed, true = ising(16), ising(16, beta=power * CRITICAL_BETA) if power != 1 else ising(16)
    rows = true.draw(5000, np.random.default_rng(0))[0]
    found = dt.check_sampler(dt.from_draws(rows, lookup=claimed.lookup, log=True), rng=0)
    assert (found.verdict, found.cost.proportional, found.cost.lookups <= 2501 + 2**17 * (power != 1)) == (
        verdict,
        5000,
        True,
    )
    assert power - 0.03 < found.exponent.low < power < found.exponent.high < power + 0.03


def test_a_proposal_that_never_overlaps_gives_way_to_local_moves():
    coins = dt.from_model(
        lambda count, rng: 2 * rng.integers(2, size=(count, 100)) - 1,
        lambda rows: np.full(len(rows), -100 * np.log(2)),
    )
    honest, warm = (dt.check_sampler(spins(at, 100, proposal=coins), draws=4000, rng=0) for at in (0.5, 0.25))
    assert (honest.verdict, "local moves" in str(honest)) == ("accept", True)
    assert (warm.verdict, warm.exponent.low < 0.5 < warm.exponent.high) == ("reject", True)


@pytest.mark.parametrize("offset", [0, -(2**59), 2**70])
@pytest.mark.parametrize(("span", "verdict"), [(2**62, "reject"), (3 * 2**60, "accept")])
def test_modulo_bias_in_integers_that_never_repeat(span, verdict, offset):
    def draw(count, rng):
        return [offset + item for item in (rng.integers(span, size=count) % (3 * 2**60)).tolist()], np.ones(
            count
        )

    def lookup(items):
        assert offset <= min(items) <= max(items) < offset + 3 * 2**60
        return np.ones(len(items))

    assert dt.check_sampler(dt.from_sampler(draw, lookup=lookup), draws=4000, rng=0).verdict == verdict


def test_a_missing_mode_shows_only_beside_uniform_draws():
    def uniform(count, rng):
        return (items := rng.integers(len(WEIGHTS), size=count)), WEIGHTS[items]

    draw = following(WEIGHTS * (np.arange(len(WEIGHTS)) < 5000), WEIGHTS)
    assert dt.check_sampler(dt.from_sampler(draw), draws=2000, rng=0).accepted
    assert dt.check_sampler(dt.from_sampler(draw, uniform=uniform), draws=2000, rng=0).rejected


def test_draws_without_replacement():
    def draw(count, rng):
        return rng.choice(10**5, count, replace=False), np.ones(count)

    for source in (dt.from_sampler(draw), dt.from_draws(*draw(3000, np.random.default_rng(0)), size=10**5)):
        found = dt.check_sampler(source, rng=0)
        assert (found.verdict, "without replacement" in str(found)) == ("reject", True)


def test_lookups_keep_to_the_budget_and_can_be_turned_off():
    with pytest.warns(dt.DisttestWarning, match="max_draws ran out"):
        assert dt.check_sampler(spins(0.5), draws=600, max_draws=700, rng=0).cost.total == 700
    assert dt.check_sampler(spins(0.5, proposal=None), draws=600, rng=0).cost.lookups == 0


def test_lookups_on_another_scale_are_not_blamed_on_the_sampler():
    rows, logs = chain_sampler(60, 0.5)(200, np.random.default_rng(0))
    with pytest.raises(ValueError, match="two log weights"):
        dt.check_sampler(
            dt.from_draws(
                rows, logs + 1, lookup=lambda rows: 0.5 * (rows[:, 1:] * rows[:, :-1]).sum(1), log=True
            )
        )


def test_a_lookup_that_knows_only_its_own_items_loses_nothing():
    table = dict.fromkeys(np.random.default_rng(0).integers(10**9, size=100).tolist(), 1.0)
    source = dt.from_sampler(
        lambda count, rng: (rng.choice(list(table), count), np.ones(count)),
        lookup=lambda items: [table[item] for item in items],
    )
    with pytest.warns(dt.DisttestWarning, match="KeyError.*weight zero"):
        assert dt.check_sampler(source, draws=1000, rng=0).accepted


def test_cmsgen_on_more_solutions_than_could_repeat():
    clauses, lookup = separate_clauses(38)
    found = dt.check_sampler(dt.from_sampler(cmsgen(clauses), lookup=lookup), draws=5000, rng=0)
    assert (found.failed, found.exponent) == (("proportionality",), None)


def test_cmsgen_on_a_real_formula(data):
    draws = cmsgen(read_clauses(data / "blasted_case110.cnf"))(5000, np.random.default_rng(0))
    assert dt.check_sampler(dt.from_draws(*draws), rng=0).failed == ("proportionality",)


def test_reads_of_a_quantum_annealer_fit_no_temperature(data):
    reads = json.loads((data / "ran1_1_is_3.json").read_text("utf-8"))["solutions"]
    states, energies, counts = (
        [read[key] for read in reads] for key in ("solution", "energy", "num_occurrences")
    )
    found = dt.check_sampler(dt.from_draws(states, -np.array(energies), counts=counts, log=True), rng=0)
    assert (found.failed, found.exponent) == (("proportionality",), None)


@pytest.mark.parametrize("stays", [0, 0.3])
def test_unthinned_metropolis_rows(stays):
    rng = np.random.default_rng(0)
    rows, logs, _ = metropolis(16, 1, 500, rng, burn_in=50)
    steps = np.arange(500).repeat(rng.geometric(1 - stays, 500))
    assert dt.check_sampler(dt.from_draws(rows[steps], logs[steps], log=True), rng=0).failed == (
        "independence",
    )


def test_a_log_grouped_by_first_appearance_is_not_rejected():
    items = draws_of(WEIGHTS, 5000, 0)[0]
    _, firsts, inverse = np.unique(items, return_index=True, return_inverse=True)
    items = items[np.argsort(firsts[inverse])]
    found = dt.check_sampler(dt.from_draws(items, WEIGHTS[items]), rng=0)
    assert (found.proportionality.verdict, found.independence.verdict) == ("accept", "inconclusive")


def test_the_plot_shows_a_warm_sampler_giving_light_items():
    from matplotlib.figure import Figure

    for source in (spins(0.35), dt.from_sampler(following(WEIGHTS**0.7, WEIGHTS))):
        found = dt.check_sampler(source, draws=4000, rng=0)
        ratios = found.plot(Figure()).axes[0].lines[-1].get_ydata()
        assert ratios[0] > 1.1 > 0.95 > ratios[-1]
    assert json.loads(json.dumps(found.to_dict()))["exponent"] == found.exponent._asdict()
    assert dt.check_sampler(dt.from_draws([1], [1])).plot(Figure()).axes == []


@pytest.mark.parametrize(("name", "status"), [("check.svg", 1), ("check.txt", 2), ("nowhere/check.svg", 2)])
def test_the_command_writes_a_plot(name, status, tmp_path):
    (tmp_path / "log.csv").write_text("a,1\n" * 900 + "b,1\n" * 100)
    done = CliRunner().invoke(
        main, ["check", "--draws", f"{tmp_path}/log.csv", "--plot", f"{tmp_path}/{name}"]
    )
    assert (done.exit_code, (tmp_path / name).exists()) == (status, status == 1)


@pytest.mark.parametrize("kind", [int, "item {}".format, lambda item: (item % 20, item // 20)])
@pytest.mark.parametrize("recorded", [False, True])
def test_an_item_is_the_same_whether_drawn_or_looked_up(kind, recorded):
    weights = dict(zip(map(kind, range(100, 400)), WEIGHTS, strict=False))
    names = list(weights)

    def lookup(items):
        return [weights.get(item, 0) for item in items.tolist()]

    def draw(count, rng):
        items, drawn = sampler_of(WEIGHTS[:300])(count, rng)
        return [names[item] for item in items], drawn

    source = dt.from_sampler(draw, lookup=lookup)
    found = dt.check_sampler(
        dt.record(source, 1000, rng=0) if recorded else source,
        draws=None if recorded else 1000,
        delta=FALSE_ALARM,
        rng=0,
    )
    assert (found.verdict, found.cost.lookups > 0) == ("accept", True)
