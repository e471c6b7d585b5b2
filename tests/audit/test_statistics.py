"""Each bet's mean wealth, summed over every possible run of a small sampler."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, stats

import disttest as dt
from disttest.audit.fit import comparison_draws
from disttest.audit.fit.exponent import Exponent
from disttest.audit.statistics import early_repeats, neighbours
from disttest.audit.statistics.evidence import DAMPING, Evidence, least_of, weigh
from disttest.audit.statistics.pairs import Pairs
from disttest.audit.statistics.repeats import Repeats
from disttest.results.faults import Fault
from reductions.estimators.total import Interval
from reductions.moves.local import default_moves
from reductions.moves.user import UserMoves
from reductions.sources.batch import Batch, Comparison
from reductions.sources.meter import Meter
from tests.support import FALSE_ALARM, assert_rate_at_most

WEIGHTS = np.array([1.0, 2.5, 7.0])
LAW, LOGS = WEIGHTS / WEIGHTS.sum(), np.log(WEIGHTS)


def mean_wealths(outcomes):
    means = {}
    for chance, wealths in outcomes:
        for fault, logs in wealths.items():
            means[fault] = means.get(fault, 0) + chance * np.exp(logs)
    return means


def on_repeats(logs, rounding):
    for run in map(np.array, itertools.product(range(3), repeat=4)):
        repeats, total = Repeats(run, logs[run], rounding), math.log(WEIGHTS.sum())
        guess = {"guess": repeats.on_guess(-1.0 * (run[repeats.firsts] == run[0]), 1)}
        counts = repeats.on_bands() | repeats.on_newcomers() | repeats.on_pace(Interval(total, total))
        powers = repeats.on_powers()
        yield LAW[run].prod(), repeats.on_counts() | counts | guess | powers


def on_pairs(logs, rounding):
    """q has an item that p lacks, and lacks one that p has."""
    q, logs = np.array([0.0, 0.7, 0.1, 0.2]), np.append(logs, -np.inf)
    log_q = np.log(q, where=q > 0, out=np.full(4, -np.inf))
    for x, y in np.array(list(itertools.product(range(3), range(1, 4))))[..., None]:
        pairs = Pairs.of(
            Comparison(Batch(x, logs[x], x, rounding), log_q[x], Batch(y, logs[y], y), log_q[y]),
            lambda batch: np.sin([batch.keys]),
        )
        yield LAW[x] * q[y], pairs.on_powers() | pairs.on_proposal()


@pytest.mark.parametrize("outcomes", [on_repeats, on_pairs])
def test_every_bet_is_fair(outcomes):
    for fault, means in mean_wealths(outcomes(LOGS, 0.0)).items():
        assert means.max() <= 1 + 1e-12, fault
        assert fault in (
            Fault.BANDED,
            Fault.RESTED,
            Fault.TOO_FAST,
            Fault.TOO_SLOW,
        ) or means == pytest.approx(1), fault


@pytest.mark.parametrize("outcomes", [on_repeats, on_pairs])
def test_wrong_weights_gain_nothing_within_their_rounding(outcomes):
    wrong = LOGS + np.array([0.3, 0, -0.3])
    gains = [max(map(np.max, mean_wealths(outcomes(wrong, rounding)).values())) for rounding in (0.3, 0.0)]
    assert gains[0] <= 1 < gains[1]


def test_tests_are_paid_for():
    assert weigh({"a": np.log([100, 300]), "b": np.log([50])})[:2] == (
        pytest.approx(4 / (100**DAMPING + 300**DAMPING + 2 * 50**DAMPING)),
        "a",
    )
    assert weigh({"a": np.log([10]), "b": np.log([50])}, favourite="b").p_value == pytest.approx(
        4 / (10**DAMPING + 3 * 50**DAMPING)
    )
    assert least_of([Evidence(0.5, "a"), Evidence(0.01, "b"), Evidence(1, "c")])[:2] == (0.03, "b")
    signs = [neighbours.Signs(1, "agree", 9, 1), neighbours.Signs(2, "agree", 5, 5)]
    assert neighbours.judge(signs).p_value == pytest.approx(2 * stats.binomtest(9, 10).pvalue)


@pytest.mark.parametrize("fours", [neighbours.far_fours, neighbours.close_fours])
@pytest.mark.parametrize(("count", "lag"), [(0, 1), (5, 1), (101, 1), (100, 3), (100, 40), (100, 64)])
def test_sets_of_four_are_disjoint(fours, count, lag):
    for cut in fours(count, lag).transpose(1, 0, 2):
        assert len(set(cut.ravel()) & set(range(count))) == cut.size


@pytest.mark.parametrize("window", [1, 2])
def test_the_tail_of_echoes_against_every_order(window):
    orders = np.array(list(itertools.permutations([0, 0, 0, 1, 1, 2, 3, 4])))
    padded = np.pad(orders, ((0, 0), (window, 0)), constant_values=-1)
    found = np.any([orders == padded[:, at : at + 8] for at in range(window)], axis=0).sum(axis=1)
    assert all((found >= count).mean() <= early_repeats.tail(count, 8 * window, 8) for count in range(4))
    assert early_repeats.tail(3, 8 * window, 8) == pytest.approx(8 / 24 * 8 / 14 if window == 1 else 16 / 24)


@pytest.mark.parametrize("law", [np.full(6, 1 / 6), np.arange(1, 7) / 21])
def test_the_chance_of_few_repeats_against_every_run(law):
    runs = np.sort(list(itertools.product(range(6), repeat=6)))
    repeats, chances = (np.diff(runs) == 0).sum(axis=1), law[runs].prod(axis=1)
    bounds = [early_repeats.judge_scarcity(count, 6, 6).p_value for count in range(6)]
    assert all(chances[repeats <= count].sum() <= bound + 1e-12 for count, bound in enumerate(bounds))
    assert bounds[0] < 0.05


def test_the_exponent_against_quadrature():
    """A coin that should come up e times as often one way, and came up so 600 times of 1,000."""
    logs = np.repeat([[1.0, 0.0], [0.0, 1.0]], [600, 400], axis=1)
    exponent = Exponent([(Pairs(logs, 0 * logs, 0.0, 0.0), 0.5)])

    def likelihood(power):
        return stats.binom.pmf(600, 1000, 1 / (1 + math.exp(-power)))

    mixed = integrate.quad(lambda power: likelihood(power) * stats.cauchy.pdf(power, 1, 0.2), 0, 1)[0]
    for end in exponent.interval(0.01):
        assert 0.005 < likelihood(end) / (0.5 * mixed) <= 0.01


def test_false_alarms_of_the_sign_test():
    def fails(rng):
        rows = rng.random((120, 5)) < 0.3
        keys = rows @ 2 ** np.arange(5)
        return (
            neighbours.judge(neighbours.OrderedDraws(keys, 1.0 * rows.sum(1), rows).signs(1)).p_value <= 0.2
        )

    assert_rate_at_most(sum(fails(np.random.default_rng(seed)) for seed in range(400)), 400, 0.2)


def test_local_moves_follow_barkers_rule():
    """The twin's move only ever sets a bit, so it is not symmetric."""
    source = dt.from_sampler(
        lambda count, rng: (rows := rng.random((count, 3)) < 2 / 3, 2.0 ** rows.sum(1)),
        lookup=lambda rows: 2.0 ** rows.sum(1),
    )
    meter = Meter(source, rng=0)
    drawn = meter.draw(4000)
    symmetric, twin = (
        weigh(Pairs.of(comparison_draws.from_walks(meter, drawn, move, 3)).on_powers()).p_value
        for move in (
            default_moves(drawn.items),
            UserMoves(lambda rows, rng: rows | [True, False, False], drawn.items),
        )
    )
    assert twin < FALSE_ALARM < symmetric
