"""No job certifies what its own draws contradict, in the library or the command."""

import json

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.stats import poisson

import disttest as dt
from disttest.audit import check as checks
from disttest.cli import main
from tests.jobs.every import JOBS
from tests.models.ising import chain_sampler
from tests.models.samplers import cmsgen, following, random_walk, separate_clauses, sticky
from tests.support import (
    FALSE_ALARM,
    assert_rate_above,
    assert_rate_at_most,
    draws_of,
    seeds_for,
    shapes,
    tally,
)

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
METHODS = pytest.mark.parametrize("method", ["paper", "adaptive"])
#: Of 100 items that all claim weight 1, one comes half of the time.
HALF_THE_SAME = following(shapes(100)["giant"], np.ones(100))


def command(tmp_path, lines, *arguments):
    (tmp_path / "log.csv").write_text("".join(f"{line}\n" for line in lines))
    return CliRunner().invoke(main, [*arguments, "--draws", str(tmp_path / "log.csv"), "--seed", "0"])


def lines_of(items, weights):
    return [f"i{item},{weight}" for item, weight in zip(items, weights, strict=True)]


def assert_void(call, said=""):
    with pytest.warns(dt.DisttestWarning, match=f"voids any estimate.*{said}"):
        result = call()
    assert (result.audit.verdict, "void" in str(result).splitlines()[0]) == ("reject", True)


@pytest.mark.parametrize("way", ["log", "paper", "adaptive"])
def test_half_of_the_draws_are_one_item(way):
    source, options = dt.from_sampler(HALF_THE_SAME, size=100), {"rng": 0}
    if way == "log":
        source = dt.record(source, 20_000, rng=0)
    else:
        options["method"] = way
    assert dt.uniformity_test(source, **options).rejected
    assert dt.uniformity_test(source, tolerance=0.05, **options).verdict == "inconclusive"
    assert_void(lambda: dt.estimate_distance(source, "uniform", **options))
    assert_void(lambda: dt.estimate_entropy(source, **options))
    assert dt.estimate_entropy(source, audit=False, **options).audit is None


def test_a_void_estimate_asks_for_no_more_draws():
    deaf_to_weights = following(np.ones(2000), np.arange(1, 2001) ** 2.0)
    log = dt.record(dt.from_sampler(deaf_to_weights), 1000, rng=0)
    assert dt.estimate_total(log, 0.01, audit=False, rng=0).more_draws > 0
    assert dt.estimate_total(log, 0.01, rng=0).more_draws is None


@pytest.mark.parametrize("job", [name for name in JOBS if name not in ("edges", "degree")])
def test_every_job_is_audited(job):
    items = draws_of(np.array([3.0, 2, 1]), 2000, 0)[0]
    result = JOBS[job](dt.from_draws(items, 1 + items, size=3), rng=0)
    assert (result.audit.verdict, getattr(result, "accepted", False)) == ("reject", False)
    assert JOBS[job](dt.from_weights([1, 2, 3]), epsilon=0.5, rng=0).audit is None


@pytest.mark.parametrize(("count", "verdicts"), [(500, ("reject", "inconclusive")), (20_000, ("reject",))])
def test_more_draws_do_not_redeem_cmsgen(count, verdicts):
    draws = cmsgen(separate_clauses(7)[0])(count, np.random.default_rng(0))
    assert dt.uniformity_test(dt.from_draws(*draws, size=3**7), rng=0).verdict in verdicts


@METHODS
@pytest.mark.parametrize("lookup", [None, poisson(1000).pmf])
@pytest.mark.parametrize("total", [None, 1])
def test_a_constant_is_not_poisson(method, lookup, total):
    """Where Ŵ comes from repeats, it is an honest sampler of one item, which the test itself rejects."""
    source = dt.from_sampler(
        lambda count, rng: (same := np.full(count, 1000), poisson(1000).pmf(same)), lookup=lookup
    )
    result = dt.identity_test(source, poisson(1000), method=method, total=total, rng=0)
    assert (result.verdict, result.void) == ("reject", bool(total or (lookup and method == "adaptive")))


@METHODS
def test_a_random_walk(method):
    assert_void(
        lambda: dt.estimate_total(dt.from_sampler(random_walk(), size=10**6), method=method, rng=0),
        "from_chains",
    )


def test_a_sampler_that_seldom_sticks_among_items_that_seldom_repeat():
    source = dt.from_sampler(sticky(random_walk(10**8, 10**8), 0.001))
    assert_void(lambda: dt.estimate_total(source, 0.3, method="adaptive", rng=0), "at once")
    assert dt.check_sampler(source, rng=0).failed == ("independence",)


@pytest.mark.parametrize("name", [int, "state {}".format])
def test_items_named_as_they_first_appear_are_no_sign_of_a_chain(name):
    def source():
        names = {}

        def draw(count, rng):
            states = rng.integers(20_000, size=count).tolist()
            return [names.setdefault(state, name(len(names))) for state in states], np.ones(count)

        return dt.from_sampler(draw)

    log = dt.record(source(), 5000, rng=0)
    assert not any(dt.estimate_total(one, 0.2, method="adaptive", rng=0).void for one in (source(), log))
    assert dt.check_sampler(log, delta=FALSE_ALARM, rng=0).accepted


def test_the_bridge_shows_a_warm_sampler_that_never_repeats():
    def lookup(rows):
        return 0.5 * (rows[:, 1:] * rows[:, :-1]).sum(axis=1)

    source = dt.from_sampler(
        lambda count, rng: (rows := chain_sampler(100, 0.4)(count, rng)[0], lookup(rows)),
        lookup=lookup,
        log=True,
    )
    assert_void(lambda: dt.estimate_total(source, 0.01, method="adaptive", rng=0), "lighter items")


@pytest.mark.parametrize(("power", "check"), [(1, assert_rate_at_most), (0.7, assert_rate_above)])
def test_false_alarms_of_a_whole_job(power, check, monkeypatch):
    monkeypatch.setattr(checks, "audit_rate", lambda delta: 0.3)
    weights = shapes(500)["lognormal"]
    source = dt.from_sampler(
        following(weights**power, weights), lookup=lambda items: weights[items], size=500
    )
    totals = [dt.estimate_total(source, delta=0.4, method="adaptive", rng=seed) for seed in seeds_for(0.3)]
    check(*tally(total.void for total in totals), 0.3)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [(["uniformity"], 1), (["check"], 1), (["entropy"], 3), (["total"], 3), (["total", "--no-audit"], 0)],
)
def test_the_command_on_a_skewed_log(arguments, status, tmp_path):
    done = command(
        tmp_path,
        lines_of(*following(np.array([9, 1]), np.ones(2))(1000, np.random.default_rng(0))),
        *arguments,
        "--size",
        "2",
    )
    assert (done.exit_code, "VOID" in done.stdout, "lighter" in done.output) == (status, status == 3, False)


def test_energies_with_the_wrong_sign(tmp_path):
    energies = draws_of(np.exp(-np.arange(3.0)), 1000, 0)[0]
    lines = ["state,energy", *lines_of(energies, energies)]
    wrong = command(tmp_path, lines, "total", "--log")
    assert (wrong.exit_code, "sign is wrong" in wrong.stderr, "--beta 1" in wrong.stderr) == (3, True, True)
    right = command(tmp_path, lines, "total", "--beta", "1", "--json")
    assert (right.exit_code, json.loads(right.stdout)["estimate"]) == (0, pytest.approx(1.503, rel=0.01))


@pytest.mark.parametrize("job", ["total", "check"])
def test_a_chain_that_rejected_a_move(job, tmp_path):
    lines = ["x,lp", "0.52,-2.0", "0.18,-1.3", "0.18,-1.3", "0.64,-2.4", "0.4,-1.7"]
    done = command(tmp_path, lines, job, "--item", "x", "--weight", "lp", "--log")
    assert ("Markov chain" in done.output, "continuous" in done.output, "sorted" in done.output) == (
        True,
        True,
        False,
    )


def test_tuples_of_every_length_are_audited():
    log = dt.from_draws([(0,) * length for length in range(300)] * 2)
    assert dt.estimate_total(log, rng=0).audit is not None


@METHODS
def test_a_sampler_stuck_on_one_item_is_doubted(method):
    def draw(count, rng):
        return np.full(count, 7), np.ones(count)

    with pytest.warns(dt.DisttestWarning, match="all gave one item"):
        dt.estimate_total(dt.from_sampler(draw), method=method, rng=0)
    assert dt.check_sampler(dt.from_sampler(draw), rng=0).verdict == "inconclusive"
    assert dt.check_sampler(dt.from_sampler(draw, size=1), rng=0).accepted
