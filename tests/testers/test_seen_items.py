"""Entropy with control variates from the items seen."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import disttest as dt
from disttest.testers import entropy
from disttest.testers.entropy import entropy_statistic
from disttest.testers.goals import Accuracy
from disttest.testers.means import find_mean
from disttest.testers.seen_items import Outlook, SeenItems, controlled
from disttest.testers.tester import Stopping
from reductions.oracles.band import EXACT, Band
from reductions.oracles.sample import Sample
from tests.support import assert_rate_above, assert_rate_at_most, entropy_of, seeds_for, shapes, tally

P = np.array([0.55, 0.3, 0.1, 0.05])
ZIPF = shapes(300)["zipf"]


def statistic(size=4, cap=3.0, epsilon=0.1):
    return controlled(entropy_statistic(size, np.arange(1), epsilon, None), 1, Outlook(cap, 1, 0))


def terms(items, shift=0.0, band=EXACT, cuts=(), p=P):
    """The lowest, middle and highest terms in nats, when ln Ŵ is too large by ``shift``."""
    one, parts = statistic(), np.split(np.array(items), cuts)
    scores = np.hstack([one.score(Sample(part, np.log(p[part]) - shift)) for part in parts])
    return one.offset + one.scale * np.array(one.values(scores, band))


def test_after_any_past_the_next_term_has_the_entropy_for_its_mean():
    for past in itertools.chain.from_iterable(itertools.product(range(4), repeat=n) for n in range(4)):
        low, _, high = P @ np.array([terms([*past, item])[:, -1] for item in range(4)])
        assert low == high == pytest.approx(entropy_of(P))


def test_clipping_loses_no_more_than_for_single_items():
    p, clip = np.array([0.9, 0.1 - 2e-9, 1e-9, 1e-9]), statistic().clip
    for past in ([2], [2, 3], [0, 2], [1, 1, 3]):
        low, _, high = p @ np.array([terms([*past, item], p=p)[:, -1] for item in range(4)])
        assert low <= entropy_of(p) + 1e-12 and p @ np.minimum(-np.log(p), clip) <= high + 1e-12


@given(st.lists(st.integers(0, 3), min_size=2, max_size=30), st.floats(-0.5, 0.3), st.integers(0, 30))
def test_the_band_holds_the_true_terms_in_any_batches(items, shift, cut):
    low, _, high = terms(items, shift, Band(-0.3, 0.5), [1 + cut % (len(items) - 1)])
    true = terms(items)[0]
    assert (low <= true + 1e-9).all() and (true <= high + 1e-9).all()


def test_an_error_in_the_total_tells_only_to_second_order():
    items = np.random.default_rng(0).choice(4, 500, p=P)
    low, _, high = terms(items, band=Band(-0.1, 0.1)).mean(axis=1)
    assert 0.004 < high - low < 0.01


def misses(edge, delta, seeds):
    source, truth, failures = dt.from_weights(ZIPF), entropy_of(ZIPF), 0
    for seed in seeds:
        oracle = dt.RevealingOracle(source, ZIPF.sum() * (1 + 0.3 * edge), accuracy=0.3, rng=seed)
        low, high = find_mean(oracle, statistic(300, 2, 0.3), Accuracy(0.3), delta, Stopping()).interval
        failures += not low <= truth <= high
    return failures, len(seeds)


@pytest.mark.parametrize("edge", [-1, 1])
def test_coverage_with_the_total_at_the_edge_of_its_band(edge):
    assert_rate_at_most(*misses(edge, 0.3, seeds_for(0.3)), 0.3)
    assert misses(edge, 1e-3, range(3))[0] == 0


def test_a_mass_that_counts_the_draw_itself_is_caught(monkeypatch):
    before = SeenItems._before
    monkeypatch.setattr(SeenItems, "_before", lambda self, name, terms: before(self, name, terms) + terms)
    with pytest.raises(AssertionError):
        test_after_any_past_the_next_term_has_the_entropy_for_its_mean()


def test_a_tenth_of_the_control_variate_is_caught(monkeypatch):
    score = SeenItems.score
    monkeypatch.setattr(SeenItems, "score", lambda *arguments: score(*arguments) * [[1], [0.1], [1]])
    assert_rate_above(*misses(1, 0.3, seeds_for(0.3)), 0.3)


@pytest.mark.parametrize("base", [None, 2])
def test_whole_calls_take_it_where_it_is_cheaper(base, monkeypatch):
    source, truth = (
        dt.from_weights(ZIPF).restrict("proportional"),
        entropy_of(ZIPF) / math.log(base or math.e),
    )
    options = {"base": base, "delta": 0.4, "method": "adaptive", "audit": False}
    results = [dt.estimate_entropy(source, 0.1, rng=seed, **options) for seed in seeds_for(0.4)]
    assert_rate_at_most(*tally(not x.interval.low <= truth <= x.interval.high for x in results), 0.4)
    for threshold, verdict in ((truth, "accept"), (truth + 0.2, "reject")):
        assert dt.entropy_test(source, threshold, 0.2, rng=0, **options | {"delta": 1e-3}).verdict == verdict
    monkeypatch.setattr(entropy._EntropyTester, "variants", lambda *_: ())
    plain = dt.estimate_entropy(source, 0.1, rng=0, **options)
    assert np.mean([result.cost.total for result in results]) < 0.7 * plain.cost.total


def test_coarse_weights_get_no_control_variates():
    tester = entropy.mean_tester(Accuracy(0.1), None, 4, 1 / 2)
    pilot = Sample(np.arange(4), np.log(P))
    assert [len(tester.variants(pilot, rounding, 0.05)) for rounding in (1e-7, 1e-3)] == [1, 0]


def test_the_interval_stays_above_zero():
    oracle = dt.RevealingOracle(dt.from_weights([1, 0, 0, 0]), 1, rng=0)
    low, high = find_mean(oracle, statistic(), Accuracy(0.1), 0.05, Stopping()).interval
    assert low == 0 < high
