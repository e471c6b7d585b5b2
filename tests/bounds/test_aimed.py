"""The bridge's aimed bets: exact checks of the supermartingale, coverage, and cost at unequal prices."""

import copy
import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import disttest as dt
from reductions import Meter
from reductions.bounds.aimed import AimedBounds
from reductions.bounds.payoffs import KNOTS, Payoffs, histogram, ladder_for
from reductions.errors import BudgetExceeded
from reductions.estimators.bridge.bridge import Bridge
from reductions.estimators.bridge.plan import plan_bridge
from reductions.estimators.bridge.rounds import run_bridge
from tests import twins
from tests.support import FALSE_ALARM, assert_rate_above, assert_rate_at_most, seeds_for, tally

VALUES = st.lists(st.floats(0, 1), min_size=1, max_size=6).map(np.array)


class Lognormal(Bridge):
    """W = 1, and ln ρ is normal. ``calls`` holds each later step's counts from p and from q."""

    def __init__(self, variance, seed, pilot=24, **attributes):
        rng = np.random.default_rng(0)
        meter = Meter(dt.from_weights([1]), max_draws=10**9)
        meter.rng = rng
        super().__init__(meter, SimpleNamespace(rounding=0.0))
        vars(self).update(attributes, variance=variance, rng=np.random.default_rng(seed), calls=[])
        self.probe(range(pilot), pilot)
        self.calls.clear()

    def compare(self, drawn, count, audited=True):
        self.calls.append((len(drawn), count))
        mean, spread = self.variance / 2, self.variance**0.5
        return self.rng.normal(mean, spread, len(drawn)), self.rng.normal(-mean, spread, count)

    def run(self, epsilon, delta=0.05, most=math.inf):
        return list(run_bridge(self, plan_bridge(self, epsilon, delta, most), epsilon, delta, range, most))

    @property
    def spent(self):
        return np.sum(self.calls, axis=0)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(VALUES, VALUES)
def test_no_payoff_beats_its_price(earlier, law):
    counts = histogram(law)
    assert counts.min() >= -1e-12 and (counts.sum(), counts @ KNOTS) == pytest.approx((len(law), law.sum()))
    payoffs, bets = Payoffs.suited_to(histogram(earlier), ladder_for(0.1)), np.geomspace(1e-4, 1e7, 200)
    logs = [payoffs.log_payoff(bets, histogram(np.array([value]))) for value in law]
    assert np.exp(logs - bets * law.mean()).mean(axis=0).max() <= 1 + 1e-9


@pytest.mark.parametrize(("a", "b"), [((0, 1), (1, 1)), ((0.1, 0.37), (0.5, 0.93)), ((0.9, 1), (0, 0.2))])
def test_the_true_cell_has_fair_wealths_and_its_neighbours_do_not(monkeypatch, a, b):
    """The mean is taken exactly, over every round of two values of a and one of b."""
    monkeypatch.setattr(AimedBounds, "_prune", lambda _: None)
    truth, rng = math.log(sum(a) / sum(b)), np.random.default_rng(0)
    bounds = AimedBounds((np.tile(a, 20), np.tile(b, 20)), truth + 0.01, (0.1, 0.1), (0.1, 0.1))
    bounds.add(rng.choice(a, (5, 2)), rng.choice(b, (5, 1)))
    growths = []
    for *of_a, of_b in itertools.product(a, a, b):
        (after := copy.deepcopy(bounds)).add(np.array([of_a], float), np.array([[of_b]], float))
        growths.append(np.exp(bounds._needs - after._needs))
    (lower, upper), cell = np.mean(growths, axis=0), np.searchsorted(bounds._edges, truth) - 1
    assert max(lower[cell:].max(), upper[: cell + 1].max()) <= 1 + 1e-12
    assert min(lower[cell - 6], upper[cell + 6]) > 1


def test_a_ratio_beyond_the_cells_is_not_refuted():
    bounds = AimedBounds((np.ones(9), np.ones(9)), 45.0, (0.1, 0.1), (0.1, 0.1))
    bounds.add(np.ones((500, 1)), np.ones((500, 1)))
    assert bounds.low == -math.inf and 0 < bounds.high < 20


def ever_missed(seeds, delta, variance, most=math.inf, **attributes):
    runs = [Lognormal(variance, seed, **attributes).run(0.15, delta, most) for seed in seeds]
    return tally(any(not x.log_interval.low <= 0 <= x.log_interval.high for x in run) for run in runs)


@pytest.mark.parametrize(
    ("delta", "case"),
    [(0.2, {"variance": 2}), (0.3, {"variance": 6, "most": 100}), (0.3, {"variance": 3, "price_q": 1e-2})],
)
def test_all_the_running_intervals_hold_at_once(delta, case):
    assert_rate_at_most(*ever_missed(seeds_for(delta), delta, **case), delta)


def test_twin_bounds_that_count_each_round_ten_times_are_caught(monkeypatch):
    twins.overcount(monkeypatch, AimedBounds, 10)
    assert_rate_above(*ever_missed(seeds_for(0.2), 0.2, variance=2), 0.2)


def test_none_misses_at_a_small_delta():
    assert ever_missed(range(10), FALSE_ALARM, variance=2)[0] == 0


def test_cheap_draws_from_q_spare_those_from_p():
    for seed in range(10):
        bridge = Lognormal(1, seed, price_q=1e-5)
        assert bridge.run(0.1)[-1].accuracy <= 0.1 and bridge.spent[0] <= 60


def test_dear_draws_from_q_are_few_and_come_in_batches():
    bridge = Lognormal(1, 0, price_q=1e3)
    assert bridge.run(0.1)[-1].accuracy <= 0.1
    assert bridge.spent[1] <= 100 and min(count for _, count in bridge.calls) >= 32


def test_a_limit_on_draws_from_q_is_kept():
    enough, short = (Lognormal(1, 0, price_q=1e-5, most_from_q=most) for most in (2000, 100))
    assert enough.run(0.1)[-1].accuracy <= 0.1 and enough.spent[1] <= 2000 - 24
    with pytest.raises(BudgetExceeded, match="used up the 100 draws"):
        short.run(0.01)
    assert short.spent[1] <= 100 - 24


def test_a_fixed_sample_is_nearly_as_narrow_as_a_normal_interval():
    """Bennett's estimate from 1,000 values each way has a standard error of 0.0226 here."""
    ends = [Lognormal(1, seed, 40, most_from_q=1000).run(1e-3, most=960)[-1] for seed in range(20)]
    assert np.mean([end.log_interval.high - end.log_interval.low for end in ends]) < 1.3 * 3.92 * 0.0226
