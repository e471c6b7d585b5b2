"""Saved Markov chains: each item's frequency, each column's residual, and a chain by itself."""

import functools

import numpy as np
import pytest
from click.testing import CliRunner

import disttest as dt
from disttest.cli import main
from reductions.bounds import batch_means
from reductions.bounds.batch_means import Batches, t_test
from tests.models import saved_chains as models
from tests.models.saved_chains import POISSON, Potts, flat, metropolis, nearby
from tests.support import assert_rate_above, assert_rate_at_most, seeds_for, tally

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
DELTA, STRICT = 0.2, 1e-3
RUNS = len(seeds_for(DELTA))
MAGNET, COLOURS = Potts(12, 2, 1.0), Potts(8, 3, 1.0)


def seeded():
    return np.random.default_rng(0)


def check(states, lookup, delta=STRICT, **options):
    return dt.check_sampler(dt.from_chains(states, lookup=lookup, log=True), delta=delta, rng=0, **options)


@functools.cache
def poisson(chains, draws, propose=None):
    return metropolis(POISSON, propose or nearby(), seeded(), chains, draws)


def rejections(states, lookup):
    return tally(check(one, lookup, DELTA, search=0).rejected for one in np.split(states, RUNS))


@pytest.mark.parametrize(("chains", "draws"), [(1, 3000), (4, 1000), (64, 60)])
def test_right_chains_on_a_skewed_law_are_seldom_rejected(chains, draws):
    assert_rate_at_most(*rejections(poisson(RUNS * chains, draws), POISSON.take), DELTA)


def test_taking_them_for_independent_draws_would_be_caught(monkeypatch):
    monkeypatch.setattr(Batches, "spread", lambda self, sums, brief: no_spread(sums))
    assert_rate_above(*rejections(poisson(RUNS * 4, 1000), POISSON.take), DELTA)


def no_spread(sums):
    zeros = np.zeros(sums.shape[1])
    return batch_means.Spread(zeros, zeros.astype(int) + 100, zeros)


def test_right_rows_are_seldom_rejected():
    assert_rate_at_most(*rejections(COLOURS.chains(seeded(), RUNS * 4, 150), COLOURS.lookup), DELTA)


def test_a_state_that_is_hard_to_enter_and_to_leave_is_no_fault():
    logs = np.log(np.r_[60.0, np.ones(299)])
    states = metropolis(logs, models.anywhere(300), seeded(), RUNS * 2, 1000)
    logs = [dt.from_chains(one, dict(enumerate(logs)), log=True) for one in np.split(states, RUNS)]
    assert_rate_at_most(*tally(dt.check_sampler(log, delta=DELTA, rng=0).rejected for log in logs), DELTA)


def test_columns_of_very_many_values_are_no_fault():
    rows = seeded().binomial(10**7, 0.5, (4, 1000, 3))
    result = check(rows, lambda rows: -2 * ((rows - 5e6) ** 2).sum(axis=1) / 10**7, search=0)
    assert result.accepted


def test_one_long_chain_among_short_ones_leaves_few_degrees_of_freedom():
    rng, labels = seeded(), np.repeat(np.arange(4), [2000, 20, 20, 20])
    batches = Batches(labels, ordered=False)
    sums = batches.sums(rng.normal(size=(len(labels), RUNS)))
    variances, freedom, _ = batches.spread(sums, batches.are_brief(sums))
    p_values = [t_test(*one) for one in zip(sums.sum(axis=0), variances, freedom, strict=True)]
    assert_rate_at_most(*tally(p_value <= DELTA for p_value in p_values), DELTA)


def ragged(states):
    return dt.from_chains(
        [one[: 8000 - 2000 * at] for at, one in enumerate(states)], lookup=POISSON.take, log=True
    )


def counted(states):
    items, counts = zip(*(np.unique(one, return_counts=True) for one in states.reshape(16, -1)), strict=True)
    return dt.from_chains(items, counts=counts, lookup=POISSON.take, log=True)


def as_text(states):
    return dt.from_chains(states.astype(str), POISSON[states], log=True)


@pytest.mark.parametrize("given", [ragged, counted, as_text])
def test_an_item_that_comes_too_seldom_is_named(given):
    right, wrong = (
        dt.check_sampler(given(poisson(4, 8000, propose)), delta=0.01, rng=0)
        for propose in (None, models.reflected)
    )
    assert (right.verdict, wrong.verdict) == ("accept", "reject")
    assert "the item 0 came too seldom" in wrong.proportionality.detail.replace("'", "")
    assert wrong.proportionality.evidence[0].observed < wrong.proportionality.evidence[0].expected


def test_an_item_of_the_table_that_never_comes_is_named():
    log = dt.from_chains(seeded().integers(5, size=(4, 1000)), dict.fromkeys(range(6), 1))
    result = dt.check_sampler(log, rng=0)
    assert result.verdict == "inconclusive" and "the item 5 never came" in result.proportionality.detail


@pytest.mark.parametrize("weights", [{}, {"weights": dict.fromkeys(range(20), 3)}, {"lookup": np.ones_like}])
def test_equal_weights_are_decided_however_they_are_given(weights):
    right, wrong = (
        metropolis(np.zeros(20), propose, seeded(), 8, 3000)
        for propose in (models.anywhere(20), models.toward_a_hub)
    )
    right, short, wrong = (dt.from_chains(one, size=20, **weights) for one in (right, wrong[:3, :200], wrong))
    for job in dt.check_sampler, dt.uniformity_test:
        assert [job(log, delta=STRICT, rng=0).verdict for log in (right, wrong)] == ["accept", "reject"]
    assert "the item 0 came too often" in dt.check_sampler(wrong, rng=0).proportionality.detail
    assert not dt.uniformity_test(short, rng=0).accepted
    assert not dt.identity_test(short, np.ones(20), rng=0).accepted
    assert dt.estimate_distance(short, np.ones(20), rng=0).interval.high > 0.1
    assert [dt.estimate_entropy(log, rng=0).void for log in (right, wrong)] == [False, True]


def test_equal_weights_in_a_large_space_are_judged_by_their_columns():
    right, wrong = (check(models.shuffles(seeded(), 4, 1500, bias=bias), flat, search=0) for bias in (0, 0.7))
    assert (right.verdict, wrong.verdict) == (
        "accept",
        "reject",
    ) and "column 0" in wrong.proportionality.detail
    rows = models.bits(seeded(), 4, 2000, np.where(np.arange(30) == 7, 0.8, 0.5), 0.5)
    assert "column 7 takes some values too often" in check(rows, flat, search=0).proportionality.detail


def spelt(rows):
    return [["".join("rgb"[colour] for colour in row) for row in chain] for chain in rows.tolist()]


def lookup_of_text(words):
    return COLOURS.lookup(np.array([list(word) for word in words]))


def test_a_site_with_a_wrong_neighbour_is_named():
    for model in MAGNET, COLOURS:
        right, wrong = (model.chains(seeded(), 4, 1500, miswired=site) for site in (None, 5))
        assert check(right, model.lookup, search=0).accepted
        assert "column 5 equals" in check(wrong, model.lookup, search=0).proportionality.detail
    assert "column 5 equals" in check(spelt(wrong), lookup_of_text, search=0).proportionality.detail


def test_a_site_that_is_never_updated_is_named():
    states = MAGNET.chains(seeded(), 8, 300, skipped=3)
    apart = check(states, MAGNET.lookup, search=0)
    assert "have not mixed: column 3 never changes" in apart.independence.detail and not apart.accepted
    alike = check(states ^ states[:, :, 3:4], MAGNET.lookup, search=1)
    assert "column 3 never changes" in alike.proportionality.detail and not alike.accepted

    def clamped(rows):
        return np.where(rows[:, 3] == 0, MAGNET.lookup(rows), -np.inf)

    assert check(states ^ states[:, :, 3:4], clamped, search=1).accepted


def test_a_power_near_1_has_enough_digits():
    detail = check(
        MAGNET.chains(seeded(), 64, 1000, power=1.04), MAGNET.lookup, search=0
    ).proportionality.detail
    assert float(detail.split("power ")[1].split(". ")[0]) == pytest.approx(1.04, abs=0.02)


@pytest.mark.parametrize(
    "given",
    [
        lambda one: dt.from_chains(one, POISSON[one], log=True),
        lambda one: dt.from_chains(iter(one.tolist()), lookup=POISSON.take, log=True),
        lambda one: dt.from_chains(one[None], POISSON[one][None], log=True),
        lambda one: dt.from_draws(one, POISSON[one], chain=["only"] * len(one), log=True),
    ],
    ids=["flat", "iterator", "one row", "labels"],
)
def test_one_chain_is_checked_and_other_jobs_refuse_it(given):
    right = poisson(4, 8000)[0]
    wrong = np.where(right == 3, 2, right)
    for reference in None, np.exp(POISSON):
        results = [
            dt.check_sampler(given(one), reference, delta=0.01, rng=0) for one in (right, wrong, right[:100])
        ]
        assert [result.verdict for result in results] == ["accept", "reject", "inconclusive"]
        assert "check_kernel(step, lookup, start)" in str(results[2]) and "one chain of 100" in str(
            results[2]
        )
    for job in dt.estimate_total, dt.estimate_entropy, lambda log: dt.identity_test(log, np.exp(POISSON)):
        with pytest.raises(ValueError, match="several independent chains"):
            job(given(right))


def test_one_chain_of_rows_with_the_search():
    results = [check(MAGNET.chains(seeded(), 1, 2000, power=power), MAGNET.lookup) for power in (1, 1.3)]
    assert [result.verdict for result in results] == ["accept", "reject"]


def test_one_slow_chain_is_inconclusive():
    walk = metropolis(np.zeros(200), nearby(), seeded(), 1, 5000)
    for reference in None, np.ones(200):
        result = dt.check_sampler(dt.from_chains(walk), reference, rng=0)
        assert (
            result.proportionality.verdict == "inconclusive"
            and "parts disagree" in result.independence.detail
        )


def test_the_command_checks_one_chain(tmp_path):
    (path := tmp_path / "log.csv").write_text(
        "x,run,lp\n" + "".join(f"{x},a,{POISSON[x]}\n" for x in poisson(4, 8000)[0])
    )
    flags = ["--draws", str(path), "--item", "x", "--chain", "run", "--weight", "lp", "--log"]
    checked, total = (CliRunner().invoke(main, [job, *flags]) for job in ("check", "total"))
    assert "one chain of 8,000 draws" in checked.output and "several independent chains" in total.output


def test_a_tiny_delta_gets_a_note_and_no_other_verdict():
    usual, tiny = (check(poisson(4, 1000), POISSON.take, delta) for delta in (STRICT, 1e-6))
    assert (usual.notes, tiny.verdict) == ((), "accept") and "beyond what an asymptotic test" in tiny.notes[0]


@pytest.mark.parametrize("states", [[1], [[1], [2]], [[1, 1, 1]], [[(0, 1)] * 3, []], [[[0, 1], [1, 1]]]])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_next_to_no_draws_are_inconclusive(states):
    assert check(states, flat, search=0).verdict == "inconclusive"
    assert dt.check_sampler(dt.from_chains(states, size=4), "uniform", rng=0).verdict == "inconclusive"
