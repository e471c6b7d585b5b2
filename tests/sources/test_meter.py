import numpy as np
import pytest

import disttest as dt
from reductions import Meter
from reductions.errors import LookupRefused
from reductions.sources.listeners import keeping
from tests.support import sampler_of

WEIGHTS = np.arange(1.0, 6)
SOURCE = dt.from_sampler(sampler_of(WEIGHTS), lookup=lambda items: WEIGHTS[items], lookup_cost=0.01)


def test_a_fork_has_a_budget_of_its_own_within_that_of_the_call():
    meter = Meter(SOURCE, max_draws=10, rng=0)
    fork = meter.fork(4, np.random.default_rng(0))
    fork.weigh(np.arange(4))
    with pytest.raises(dt.BudgetExceeded):
        fork.weigh(np.arange(1))
    assert (meter.cost, meter.remaining, meter.facts.lookup_cost) == (dt.Cost(search=4), 6, 0.01)
    assert meter.fork(100, fork.rng).remaining == 6


def test_a_fork_is_not_heard():
    meter = Meter(SOURCE, rng=0)
    with keeping(meter.listeners) as kept:
        meter.draw(2), meter.fork(10, meter.rng).draw(3)
    meter.draw(1)
    assert (len(kept.draws), meter.cost.proportional) == (2, 6)


def test_only_the_errors_that_the_caller_forgives_are_refusals():
    meter = Meter(SOURCE, rng=0)
    with pytest.raises(IndexError):
        meter.lookup([9], (ValueError,))
    with pytest.raises(LookupRefused, match="IndexError"):
        meter.lookup([9], (LookupError,))


def test_a_budget_that_was_given_is_kept_even_if_it_is_the_usual_one():
    target = dt.from_lookup(lambda rows: np.ones(len(rows)), dt.all_rows([0, 1], 5))
    assert (Meter(target).remaining, Meter(target, max_draws=10**8).remaining) == (10**7, 10**8)
