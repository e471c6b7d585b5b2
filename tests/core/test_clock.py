"""The clock never chooses an estimator. It may choose ``search=N``, and the result then names N."""

import itertools
import re
import time
import warnings

import numpy as np
import pytest

import disttest as dt
from tests.models.annealed import ThreeSpin
from tests.models.large import ising

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")
GRID, WARM = ising(4, 5), ising(4, 5, beta=0.4)


@pytest.fixture
def taking(monkeypatch):
    """Makes a lookup take so many seconds for each row, on a clock that nothing else moves."""
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def slowed(lookup, seconds):
        def slow(rows):
            now[0] += seconds(rows) if callable(seconds) else seconds * len(rows)
            return lookup(rows)

        return slow

    return slowed


def test_a_slow_lookup_is_annealed_as_a_quick_one_is(taking):
    model = ThreeSpin(56, 0.5)
    quick, slow = (
        dt.estimate_total(
            model.source(lookup=taking(model.lookup, seconds)), 0.2, method="adaptive", search=0, rng=0
        )
        for seconds in (0, 1)
    )
    assert quick == slow and quick.cost.lookups > 50_000


CALLS = {
    "total": lambda first, second, **k: dt.estimate_total(first, method="adaptive", **k),
    "check": lambda first, second, **k: dt.check_sampler(first, draws=500, **k),
    "ratio": lambda first, second, **k: dt.estimate_total_ratio(first, second, 0.3, **k),
}


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("seconds", [(1e-3, 0), (1e-3, 2e-3), (0.5, 0.5)])
def test_the_search_that_a_slow_lookup_allows_is_named_and_gives_the_same_result(taking, name, seconds):
    slow = [one.source(lookup=taking(one.lookup, s)) for one, s in zip((GRID, WARM), seconds, strict=True)]
    hurried = CALLS[name](*slow, rng=0)
    (note,) = hurried.notes
    count = int(re.search(r"search=(\d+) gives", note)[1])
    told = CALLS[name](GRID.source(), WARM.source(), search=count, rng=0)
    assert told.to_dict() == hurried.to_dict() | {"notes": []}
    assert 0 < hurried.cost.search <= count < 12_000


def test_a_search_that_was_asked_for_takes_as_long_as_it_takes(taking):
    source = GRID.source(lookup=taking(GRID.lookup, 1))
    result = dt.estimate_total(source, method="adaptive", search=5000, rng=0)
    assert result.cost.search > 3000 and not result.notes


def test_a_lookup_that_is_quick_only_on_the_draws_ends_the_search(taking):
    known = set()

    def draw(count, rng):
        rows, logs = GRID.draw(count, rng)
        known.update(map(bytes, rows))
        return rows, logs

    lookup = taking(GRID.lookup, lambda rows: sum(bytes(row) not in known for row in np.int8(rows)) / 100)
    source = dt.from_sampler(draw, lookup=lookup, log=True)
    abandoned, without = (dt.estimate_total(source, method="adaptive", search=n, rng=0) for n in (None, 0))
    (note,) = abandoned.notes
    assert "was abandoned. The estimates are those of search=0" in note and abandoned.cost.search < 10_000
    assert (abandoned.log_interval, abandoned.log_floor) == (without.log_interval, without.log_floor)


def biased_bits(lookup):
    """They claim equal weights."""

    def draw(count, rng):
        return (rng.random((count, 30)) < 0.56).astype(int), np.ones(count)

    return dt.from_sampler(draw, lookup=lookup, size=2**30)


def equal(rows):
    return np.ones(len(rows))


@pytest.mark.parametrize("seconds", [5e-4, 0.5])
def test_a_search_cut_short_leaves_lookups_for_the_test_of_equal_weights(taking, seconds):
    hurried = dt.uniformity_test(biased_bits(taking(equal, seconds)), 0.2, method="adaptive", rng=0)
    count = int(re.search(r"search=(\d+) gives", hurried.notes[-1])[1])
    told = dt.uniformity_test(biased_bits(equal), 0.2, method="adaptive", search=count, rng=0)
    assert hurried.rejected and (told.audit, told.cost) == (hurried.audit, hurried.cost)


def test_a_search_that_is_cut_and_then_abandoned_does_not_claim_to_be_reproducible(taking):
    calls = itertools.count()
    lookup = taking(GRID.lookup, lambda rows: len(rows) * (1e-3 if next(calls) < 30 else 1))
    (note,) = dt.estimate_total(GRID.source(lookup=lookup), method="adaptive", rng=0).notes
    assert "was abandoned" in note


def test_a_job_that_does_not_judge_equal_weights_keeps_no_lookups_from_the_search():
    result = dt.entropy_test(biased_bits(equal), 1, 1, total=2**30, search=10_000, rng=0)
    assert result.accepted and result.cost.search > 10_000 - 2**12


def shuffle(lookup, **options):
    def draw(count, rng):
        return rng.permuted(np.tile(np.arange(12), (count, 1)), axis=1), np.ones(count)

    return dt.from_sampler(draw, lookup=lookup, **options)


SLOW = {
    "check": (lambda f: dt.check_sampler(shuffle(f), search=0, rng=0), "max_draws=.*lookup_cost="),
    "search": (
        lambda f: dt.estimate_total(shuffle(f), 0.5, method="adaptive", search=10**5, rng=0),
        "search=N",
    ),
    "sum": (lambda f: dt.estimate_total(dt.from_lookup(f, dt.all_permutations(9)), rng=0), "max_draws="),
}


@pytest.mark.parametrize("name", SLOW)
def test_after_ten_seconds_of_lookups_the_user_hears_what_is_left(taking, name):
    call, remedy = SLOW[name]
    with pytest.warns(dt.DisttestWarning, match=remedy) as said:
        result = call(taking(equal, 1e-3))
    (message,) = (str(one.message) for one in said)
    seconds, done, left = (int(x.replace(",", "")) for x in re.findall(r"\d[\d,]*", message)[:3])
    assert 10 <= seconds <= 11 and result.cost.lookups + result.cost.search <= done + left + 1 < 400_000
    assert result.to_dict() == call(equal).to_dict()


def test_a_lookup_with_a_cost_for_each_call_gets_few_calls(taking):
    calls = []
    lookup = taking(equal, lambda rows: calls.append(len(rows)) or 1)
    dt.estimate_total(dt.from_lookup(lookup, dt.all_permutations(7)))
    assert len(calls) <= 4


def test_a_check_makes_fewer_lookups_where_they_are_dear():
    usual, dear = (
        dt.check_sampler(shuffle(equal, lookup_cost=cost), draws=4000, delta=1e-4, rng=0) for cost in (1, 100)
    )
    assert usual.accepted and dear.accepted and 40 * (dear.cost.total - 4000) < usual.cost.total


@pytest.mark.parametrize("seconds", [1e-3, 0.5])
def test_the_word_comes_from_a_rough_total_too_and_is_not_blamed_on_the_lookup(taking, seconds):
    source = GRID.source(lookup=taking(GRID.lookup, seconds))
    warnings.simplefilter("error", dt.DisttestWarning)
    with pytest.raises(dt.DisttestWarning, match=r"^lookup has taken \d+ seconds.*search=N"):
        dt.estimate_property(source, lambda rows, logs: rows[:, 0] > 0, slope=0, search=10**5, rng=0)
