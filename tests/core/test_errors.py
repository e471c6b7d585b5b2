"""An error in the user's own functions is raised as itself, unless a lookup merely lacks a made-up item."""

import itertools

import numpy as np
import pytest

import disttest as dt
from reductions.errors import InconsistentWeights

pytestmark = pytest.mark.filterwarnings("ignore::disttest.DisttestWarning")


def log_weight(rows):
    return np.log(2) * rows.sum(axis=-1)


def source_of(kind, length, **keywords):
    def draw(count, rng):
        return (rows := (rng.random((count, length)) < 2 / 3).astype(int)), log_weight(rows)

    keywords = {"lookup": log_weight, "log": True} | keywords
    if kind == "sampler":
        return dt.from_sampler(draw, **keywords)
    chain = np.arange(1200) // 200 if kind == "chains" else None
    return dt.from_draws(*draw(1200, np.random.default_rng(0)), chain=chain, **keywords)


KINDS = pytest.mark.parametrize("kind", ["sampler", "log", "chains"])
JOBS = pytest.mark.parametrize(
    "job",
    [
        lambda source: dt.estimate_total(source, method="adaptive", rng=0),
        lambda source: dt.estimate_entropy(source, 1, total=3.0**30, rng=0),
        lambda source: dt.check_sampler(source, rng=0),
    ],
    ids=["total", "entropy", "check"],
)


@KINDS
@JOBS
@pytest.mark.parametrize("error", [TypeError, ValueError, KeyError])
def test_an_error_in_the_move_is_not_blamed_on_the_lookup(kind, job, error):
    def move(rows, rng):
        raise error("in my move")

    with pytest.raises(error, match="in my move"):
        job(source_of(kind, 30, move=move))


@KINDS
@JOBS
@pytest.mark.parametrize(("length", "lookup_cost"), [(3, 1), (30, 1), (30, 1e-5)])
def test_a_lookup_on_another_scale_is_refused_whoever_meets_it_first(kind, job, length, lookup_cost):
    source = source_of(kind, length, lookup=lambda rows: log_weight(rows) - 1, lookup_cost=lookup_cost)
    with pytest.raises(InconsistentWeights, match="two log weights"):
        job(source)


def test_the_judge_of_equal_weights_does_not_hide_two_weights_for_one_item():
    source = dt.from_sampler(
        lambda count, rng: (rng.integers(2**40, size=count), np.ones(count)),
        lookup=lambda items: np.full(len(items), 2.0),
        size=2**40,
    )
    with pytest.raises(InconsistentWeights, match="two weights"):
        dt.uniformity_test(source, total=2**40, rng=0)


@pytest.mark.parametrize("error", [AssertionError, KeyError, ZeroDivisionError])
def test_a_lookup_that_fails_only_in_the_search_leaves_the_answer_and_a_note(error):
    def lookup(rows):
        if (rows.sum(axis=1) < 11).any():
            raise error("too few ones")
        return log_weight(rows)

    result = dt.estimate_entropy(source_of("sampler", 30, lookup=lookup), 1, total=3.0**30, rng=0)
    assert not result.void and f"lookup failed ({error.__name__}" in result.notes[-1]


@pytest.mark.parametrize("failing", [3, 9, 12])
def test_a_lookup_that_fails_once_at_any_stage_of_the_search_is_named(failing):
    """The stages are the timing of the lookup, a rough total and the walks."""
    calls = itertools.count(1)

    def lookup(rows):
        if next(calls) == failing:
            raise OSError("connection reset")
        return log_weight(rows)

    result = dt.estimate_entropy(source_of("log", 30, lookup=lookup), 1, total=3.0**30, rng=0)
    assert not result.void and "lookup failed (OSError: connection reset" in result.notes[-1]
