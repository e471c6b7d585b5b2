"""The public jobs on plain samples."""

import functools
import json
import pickle
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import stats

import disttest as dt
from tests.jobs.every import JOBS
from tests.models.laws import FAULTS, drawing, normalised, zipf
from tests.optional import pd
from tests.support import FALSE_ALARM, assert_rate_at_most, distance_of, entropy_of, seeds_for, tally

SURE = {"delta": FALSE_ALARM, "rng": 0}
DIE, LOADED = normalised(np.ones(6)), normalised([3, 1, 2, 2, 1, 3])
ROLLS = drawing(LOADED)(20_000, np.random.default_rng(0))
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sampled(p, **options):
    return dt.from_samples(drawing(p), **options)


def poisson(mean):
    return lambda count, rng: rng.poisson(mean, count)


def test_the_defaults_accept_a_right_die():
    results = [dt.identity_test(sampled(DIE), DIE, rng=seed) for seed in seeds_for(0.05)]
    assert_rate_at_most(*tally(not result.accepted for result in results), 0.05)
    assert {result.cost.total for result in results} == {dt.draws_needed(DIE)}
    assert all(result.rejected == (result.p_value <= 0.05) for result in results if not result.void)


@pytest.mark.parametrize("fault", [None, *FAULTS])
@pytest.mark.parametrize("p", [DIE, normalised(np.repeat([30, 1], [20, 600]))], ids=["die", "two levels"])
def test_both_guarantees_at_exactly_epsilon(p, fault):
    truth, source = 0.2 * bool(fault), sampled(FAULTS[fault](p, 0.2) if fault else p)
    results = [dt.identity_test(source, p, 0.2, delta=0.3, rng=seed) for seed in seeds_for(0.3)]
    assert_rate_at_most(*tally(x.verdict != ("reject" if fault else "accept") for x in results), 0.3)
    assert_rate_at_most(
        *tally(x.void or not x.distance.low <= truth <= x.distance.high for x in results), 0.3
    )


@pytest.mark.parametrize(
    ("reference", "size", "epsilon", "most"),
    [("uniform", 6, 0.01, 90_000), ("uniform", 10**6, 0.1, 230_000), (zipf(50_000), None, 0.05, 90_000)],
)
def test_few_draws_are_needed_and_they_suffice(reference, size, epsilon, most):
    assert dt.draws_needed(reference, epsilon, size=size) <= most
    needed = dt.draws_needed(reference, epsilon, delta=FALSE_ALARM, size=size)
    samples = drawing(np.ones(size) if size else reference)(needed, np.random.default_rng(0))
    assert dt.identity_test(dt.from_samples(samples, size=size), reference, epsilon, **SURE).accepted


def test_a_short_log_says_what_it_vouches_for_and_what_it_lacks():
    result = dt.identity_test(dt.from_samples(ROLLS[:500]), LOADED, 0.02, **SURE)
    assert result.verdict == "inconclusive" and 0.02 < result.distance.high < 0.2
    assert 500 + result.more_draws == dt.draws_needed(LOADED, 0.02, delta=FALSE_ALARM)


def test_with_draws_enough_a_failure_to_certify_is_a_rejection(monkeypatch):
    monkeypatch.setattr("disttest.frequencies.counted.upper_end", lambda *arguments: 0.5)
    result = dt.identity_test(sampled(DIE), DIE, **SURE)
    assert result.rejected and result.p_value == pytest.approx(FALSE_ALARM) and result.witness.bound == 0.5


def test_a_gross_fault_costs_few_draws():
    result = dt.uniformity_test(sampled(LOADED, size=6), 0.003, rng=0)
    assert result.rejected and result.cost.total < 5000 and result.witness.item in (0, 1, 4, 5)


@pytest.mark.parametrize("make", [dt.from_samples, dt.from_draws])
def test_draws_with_no_weights_are_judged_by_their_counts(make):
    log, other = make(ROLLS, size=6), make(drawing(DIE)(20_000, np.random.default_rng(1)))
    assert dt.uniformity_test(log, **SURE).rejected and dt.identity_test(log, LOADED, **SURE).accepted
    assert dt.closeness_test(log, other, **SURE).rejected
    assert dt.uniformity_test(log, 0.05, tolerance=0.2, **SURE).accepted
    assert dt.uniformity_test(log, 0.05, tolerance=0.1, **SURE).rejected
    for result in (
        dt.estimate_distance(log, "uniform", **SURE),
        dt.estimate_distance_between(log, other, **SURE),
    ):
        assert 0.1 < result.interval.low < 1 / 6 < result.interval.high < 0.23 and not result.notes


def test_but_they_still_weigh_1_for_a_total_and_the_note_says_so():
    low, high = dt.estimate_total(dt.from_draws(drawing(DIE)(900, np.random.default_rng(0))), **SURE).interval
    assert 5.9 < low <= 6 <= high < 6.2
    with pytest.warns(dt.DisttestWarning, match="give them to from_samples"):
        assert dt.estimate_total(dt.from_draws(ROLLS), **SURE).void


def test_a_witness_names_the_item_or_the_range():
    one = dt.identity_test(
        dt.from_samples(np.repeat(list("abc"), [400, 400, 100])), dict.fromkeys("abc", 1), **SURE
    )
    assert (one.witness.item, one.witness.observed, one.witness.expected) == ("c", 100, pytest.approx(300))
    words = np.random.default_rng(0).integers(2**32, size=2000) % (3 * 10**9)
    found = dt.identity_test(dt.from_samples(words), stats.randint(0, 3 * 10**9), delta=1e-9, rng=0).witness
    assert (found.item, found.observed) == (0, (words <= found.last).sum()) and 1.1e9 < found.last < 1.5e9


@pytest.mark.parametrize("reference", [stats.randint(1, 7), dict.fromkeys(range(1, 7), 1), [0] + [1] * 6])
def test_a_forbidden_draw_is_a_rejection_that_names_it(reference):
    rolls = np.r_[np.tile(np.arange(1, 7), 200), 7]
    check, result = dt.check_sampler(rolls, reference, rng=0), None
    with pytest.warns(dt.DisttestWarning, match="not independent"):
        result = dt.identity_test(dt.from_samples(rolls), reference, rng=0)
    assert check.rejected and result.rejected and result.witness.item == 7
    assert all(one.p_value == 0 and "the item 7 was drawn" in str(one) for one in (check, result))


def test_one_absurd_value_is_enough_for_an_endless_reference():
    samples = np.r_[poisson(4)(10**5, np.random.default_rng(0)), 2**31]
    assert (
        dt.identity_test(dt.from_samples(samples), stats.poisson(4), delta=1e-9, rng=0).witness.item == 2**31
    )


@pytest.mark.parametrize(
    ("size", "epsilon", "times"), [(10**4, 0.1, 1.12), (10**6, 0.1, 1.12), (10**9, 0.5, 1000)]
)
def test_a_range_that_is_wider_than_size_shows_in_the_repeats(size, epsilon, times):
    source = dt.from_samples(lambda count, rng: rng.integers(int(size * times), size=count), size=size)
    result = dt.uniformity_test(source, epsilon, audit=False, rng=0)
    assert result.rejected and "more items than size=" in str(result)


@pytest.mark.parametrize(("low", "high"), [(-(2**63), 2**63 - 1), (-(2**62), 2**62), (0, 2**63 - 1), (-3, 4)])
def test_a_range_of_any_width(low, high):
    samples = np.random.default_rng(0).integers(low, high, 3000)
    assert dt.check_sampler(samples, stats.randint(low, high), **SURE).accepted
    assert dt.check_sampler(samples // 2, stats.randint(low, high), **SURE).rejected


def test_a_distance_is_never_negative():
    source = sampled(np.ones(1000), size=1000)
    for seed in range(12):
        assert min(dt.uniformity_test(source, 0.2, delta=0.9, audit=False, rng=seed).distance) >= 0


def bits(length, chance):
    return dt.from_model(
        lambda count, rng: (rng.random((count, length)) < chance).astype(int),
        lambda rows: stats.bernoulli(chance).logpmf(rows).sum(axis=1),
    )


def of_scipy(right, wrong):
    return right, *(
        lambda count, rng, law=law: law.rvs(size=count, random_state=rng) for law in (right, wrong)
    )


def shuffles(count, rng, fixed=0):
    return np.c_[
        np.zeros((count, fixed), int), rng.permuted(np.tile(np.arange(fixed, 4), (count, 1)), axis=1)
    ]


LEVELS = dt.from_levels([1, 0, 500], [10**4, 7, 10])
REFERENCES = {
    "poisson": of_scipy(stats.poisson(4), stats.poisson(4.5)),
    "far from 0": of_scipy(stats.poisson(1e4), stats.poisson(1.005e4)),
    "heavy tail": of_scipy(stats.zipf(3), stats.zipf(2.5)),
    "two tails": of_scipy(stats.skellam(3, 2), stats.skellam(2, 2)),
    "one value": of_scipy(stats.bernoulli(0), stats.bernoulli(0.1)),
    "given values": of_scipy(
        *(stats.rv_discrete(values=([-5, 1, 10**9], p)) for p in ([0.2, 0.3, 0.5], [0.3, 0.3, 0.4]))
    ),
    "levels": (LEVELS, LEVELS, dt.from_levels([1, 0, 800], [10**4, 7, 10])),
    "model": (bits(6, 0.3), bits(6, 0.3), bits(6, 0.36)),
    "space": (dt.all_permutations(4), shuffles, functools.partial(shuffles, fixed=1)),
    "weight function": (
        dt.from_lookup(lambda rows: (3 / 7) ** rows.sum(axis=1), dt.all_rows([0, 1], 6)),
        bits(6, 0.3),
        bits(6, 0.36),
    ),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_every_kind_of_reference(name):
    reference, right, wrong = REFERENCES[name]
    result = dt.identity_test(dt.from_samples(right), reference, **SURE)
    assert result.accepted and result.cost.total == dt.draws_needed(reference, delta=FALSE_ALARM)
    check = dt.check_sampler(dt.from_samples(wrong), reference, **SURE)
    assert check.failed == ("proportionality",) and len(check.plot(Figure()).axes) > 1


def test_a_reference_too_vast_to_count_against_can_still_reject():
    with pytest.warns(dt.DisttestWarning, match="no number of draws could prove"):
        result = dt.identity_test(dt.from_samples(bits(100, 0.3)), bits(100, 0.3), **SURE)
    assert result.verdict == "inconclusive" and result.more_draws is None
    assert dt.identity_test(dt.from_samples(bits(100, 0.31)), bits(100, 0.3), **SURE).rejected
    assert dt.check_sampler(dt.from_samples(bits(100, 0.52)), dt.all_rows([0, 1], 100), **SURE).rejected
    with pytest.raises(ValueError, match="no number of draws could prove"):
        dt.draws_needed(bits(100, 0.3))


def test_a_plan_over_the_budget_is_refused_with_what_the_budget_showed():
    with pytest.raises(dt.BudgetExceeded, match="but max_draws is 3,000") as caught:
        dt.identity_test(sampled(DIE), DIE, 0.01, max_draws=3000, **SURE)
    assert caught.value.needed == dt.draws_needed(DIE, 0.01, delta=FALSE_ALARM)
    assert caught.value.partial.distance.high < 0.1
    assert dt.identity_test(sampled(LOADED), DIE, 1e-6, **SURE).rejected


WORDS = np.array(list("abcdef"))[ROLLS[:3000]]
FORMS = {
    "list": (WORDS.tolist(), dict(zip("abcdef", LOADED, strict=True))),
    "Counter": (Counter(WORDS.tolist()), dict(zip("abcdef", 7 * LOADED, strict=True))),
    "sorted bytes": (np.sort(ROLLS[:3000]).astype(np.uint8), LOADED),
    "fractions": (ROLLS[:3000] / 7, {face / 7: p for face, p in enumerate(LOADED)}),
    "rows": (np.c_[divmod(ROLLS[:3000], 2)], {divmod(face, 2): p for face, p in enumerate(LOADED)}),
}


@pytest.mark.parametrize("name", [*FORMS, "Series"])
def test_every_form_of_samples_gives_one_distance(name):
    form = FORMS.get(name) or (pd.Series(WORDS, dtype="category"), pd.Series(LOADED, list("abcdef")))
    samples, reference = form
    result, plain = (
        dt.identity_test(dt.from_samples(x), p, **SURE) for x, p in (form, (ROLLS[:3000], LOADED))
    )
    assert result.accepted and result.distance == pytest.approx(plain.distance) and not result.notes
    ordered = "sorted" not in name and name != "Counter"
    assert dt.check_sampler(samples, reference, **SURE).verdict == ("accept" if ordered else "inconclusive")


@given(st.permutations(range(6)), st.floats(1e-200, 1e200), st.integers(1, 3000))
def test_labels_scale_and_counts_change_nothing(labels, scale, length):
    def high(source, reference):
        return dt.identity_test(source, reference, delta=1e-9, rng=0).distance.high

    rolls, faces = np.array(labels)[ROLLS[:length]], np.unique(ROLLS[:length], return_counts=True)
    found = high(dt.from_samples(rolls), dict(zip(labels, scale * DIE, strict=True)))
    assert found == pytest.approx(high(dt.from_samples(faces[0], counts=faces[1]), DIE))


DEPENDENT = {
    "sticky": np.repeat(ROLLS, np.random.default_rng(0).geometric(0.9, len(ROLLS))),
    "in turn": np.tile([0, 0, 0, 1, 2, 2, 3, 3, 4, 5, 5, 5], 500),
    "drifting": np.concatenate(
        [
            drawing(LOADED + shift * (-1) ** np.arange(6))(10_000, np.random.default_rng(seed))
            for seed, shift in enumerate((0.02, -0.02))
        ]
    ),
    "one seed": lambda count, rng: drawing(LOADED)(count, np.random.default_rng(0)),
}


@pytest.mark.parametrize("name", DEPENDENT)
def test_dependent_samples_prove_nothing(name):
    with pytest.warns(dt.DisttestWarning, match="not independent"):
        result = dt.identity_test(dt.from_samples(DEPENDENT[name]), LOADED, rng=0)
    assert result.void and result.verdict == "inconclusive" and result.distance is None
    for reference in (None, LOADED):
        check = dt.check_sampler(DEPENDENT[name], reference, rng=0)
        assert check.failed == ("independence",) and check.distance is None


def test_with_no_reference_only_the_order_is_judged():
    check = dt.check_sampler(ROLLS, **SURE)
    assert (check.verdict, check.independence.verdict) == ("inconclusive", "accept")
    assert "give a reference" in check.proportionality.detail


@pytest.mark.parametrize(("mean", "verdict"), [(4, "accept"), (4.5, "reject")])
def test_two_samples(mean, verdict):
    first, second = dt.from_samples(poisson(4)), dt.from_samples(poisson(mean))
    results = [dt.closeness_test(first, second, 0.098, delta=0.3, rng=seed) for seed in seeds_for(0.3)]
    assert_rate_at_most(*tally(result.verdict != verdict for result in results), 0.3)
    truth = distance_of(*(stats.poisson(one).pmf(np.arange(60)) for one in (4, mean)))
    result = dt.estimate_distance_between(first, second, 0.02, **SURE)
    assert result.interval.low <= truth <= result.interval.high and abs(result.estimate - truth) < 0.02


@pytest.mark.parametrize(
    "other",
    [
        dt.from_weights(LOADED),
        dt.from_draws(rolls := drawing(LOADED)(9000, np.random.default_rng(1)), LOADED[rolls]),
        dt.from_lookup(lambda faces: LOADED[faces], DIE, ceiling=1.5),
        dt.from_model(drawing(LOADED), lambda faces: np.log(LOADED[faces])),
    ],
)
def test_samples_beside_any_other_source(other):
    assert dt.closeness_test(dt.from_samples(ROLLS), other, **SURE).accepted
    assert dt.closeness_test(other, sampled(DIE), **SURE).rejected


def test_estimates_from_a_function_meet_epsilon():
    source, zipfian = sampled(p := zipf(30), size=30), entropy_of(zipf(30))
    for result, truth in (
        (dt.estimate_distance(source, "uniform", 0.02, **SURE), distance_of(p, np.ones(30))),
        (dt.estimate_entropy(source, 0.05, base=2, **SURE), zipfian / np.log(2)),
        (dt.estimate_property(source, lambda items, logs: items == 0, 0.02, slope=0, **SURE), p[0]),
    ):
        low, high = result.interval
        assert result.estimate - result.epsilon - 1e-9 <= low < truth < high <= result.estimate + 0.05 + 1e-9
    assert dt.entropy_test(source, zipfian, **SURE).accepted
    assert dt.entropy_test(source, zipfian + 0.1, **SURE).rejected


def test_entropy_with_no_bound_on_the_items_has_a_lower_end_only():
    with pytest.warns(dt.DisttestWarning, match="max_size="):
        result = dt.estimate_entropy(dt.from_samples(ROLLS), rng=0)
    assert 1.5 < result.interval.low < entropy_of(LOADED) and result.interval.high == np.inf
    assert not any("2**64" in line for line in result.assumptions)
    assert dt.entropy_test(dt.from_samples(ROLLS), 1.5, rng=0).accepted


NEED_WEIGHTS = {name: JOBS[name] for name in ("total", "support", "edges", "degree")} | {
    "ratio": lambda source: dt.estimate_total_ratio(dt.from_weights([1]), source),
    "divergence": lambda source: dt.estimate_divergence(source, DIE),
    "property": lambda source: dt.estimate_property(source, lambda items, logs: np.exp(logs)),
    "oracle": lambda source: dt.RevealingOracle(source, 6),
}


@pytest.mark.parametrize("name", NEED_WEIGHTS)
@pytest.mark.parametrize("samples", [ROLLS, drawing(DIE)])
def test_a_job_that_needs_weights_says_so(name, samples):
    with pytest.raises(ValueError, match=r"need.*weights"):
        NEED_WEIGHTS[name](dt.from_samples(samples, size=6))


REALS = np.random.default_rng(0).normal(size=200)
MISTAKES = {
    "look real-valued.*bins": [
        lambda: dt.check_sampler(REALS, stats.poisson(4)),
        lambda: dt.uniformity_test(dt.from_samples(REALS, size=10**4)),
        lambda: dt.from_samples(REALS, size=6),
        lambda: dt.estimate_entropy(dt.from_samples(lambda count, rng: rng.random(count))),
        lambda: dt.closeness_test(dt.from_samples(REALS), dt.from_samples(-REALS)),
    ],
    "continuous.*bins": [lambda: dt.check_sampler(REALS, stats.norm())],
    "text.*numbers.*give the reference as": [lambda: dt.check_sampler(["3", "4"], stats.poisson(4))],
    "numbers.*text.*give the reference as": [lambda: dt.check_sampler(poisson(4), {"3": 1, "4": 1})],
    "convert one to the other's type or spelling": [
        lambda: dt.closeness_test(dt.from_samples(["3"]), dt.from_samples([3])),
        lambda: dt.closeness_test(dt.from_samples(["3.0", "4.0"]), dt.from_samples(["3"])),
        lambda: dt.check_sampler(["3.0", "4.0"], {"3": 1, "4": 1}),
    ],
    r"a function draw\(count, rng\), not": [
        lambda: dt.from_samples("abc"),
        lambda: dt.from_samples(lambda n: []),
    ],
    "count items and nothing else": [
        lambda: dt.check_sampler(lambda count, rng: 3, DIE),
        lambda: dt.check_sampler(lambda count, rng: (ROLLS[:count], np.ones(count)), DIE),
    ],
    "pass the column itself": [lambda: dt.check_sampler(ROLLS[:, None], DIE)],
    "wrap it in from_weights, with log=True": [lambda: dt.check_sampler(ROLLS, np.log(DIE))],
    r"call check_sampler\(samples, reference\)": [
        lambda: dt.from_draws([1, 7], lookup=stats.randint(1, 7).pmf),
        lambda: dt.from_draws([1, 7], {1: 1}),
    ],
    "samples is empty": [lambda: dt.from_samples([])],
    "7 distinct items so far, more than size=6": [lambda: dt.from_samples(range(7), size=6)],
    "counts goes with a sequence": [lambda: dt.from_samples(poisson(4), counts=[1])],
    "needs the exact number of items": [lambda: dt.draws_needed("uniform")],
    "more than 1,048,576 items to list": [
        lambda: dt.draws_needed(dt.from_lookup(np.sum, dt.all_rows([0, 1], 21)))
    ],
    "the same log": [lambda: dt.closeness_test(log := dt.from_draws(ROLLS), dt.from_samples(log))],
}


@pytest.mark.parametrize(
    "die",
    [dt.from_levels([1], [6]), dt.from_weights(DIE), dt.all_rows(range(6), 1), dt.from_draws(ROLLS)],
)
def test_a_size_given_with_a_source_is_checked_and_leaves_its_law_alone(die):
    assert dt.uniformity_test(dt.from_samples(die, size=12), **SURE).rejected
    assert dt.estimate_entropy(dt.from_samples(die, max_size=12), **SURE).interval.low < np.log(6)
    with pytest.raises(ValueError, match="distinct items so far, more than size=3"):
        dt.uniformity_test(dt.from_samples(die, size=3), **SURE)


@pytest.mark.parametrize(("said", "call"), [(said, call) for said in MISTAKES for call in MISTAKES[said]])
def test_a_mistake_gets_its_cause_and_remedy(said, call):
    with pytest.raises((TypeError, ValueError), match=said):
        call()


@pytest.mark.parametrize(
    ("samples", "reference", "said"),
    [
        (ROLLS + 1, LOADED, "if yours start at 1"),
        (np.bincount(ROLLS), LOADED, "If these are counts and not samples"),
        (["flip", *"HTTH"], {"H": 1, "T": 1}, "If that is the header"),
        (np.float32([0.5, 0.6]), {0.5: 1, 0.6: 1}, "It does have 0.6"),
    ],
)
def test_a_rejection_that_may_be_a_slip_says_so(samples, reference, said):
    assert said in dt.check_sampler(samples, reference, rng=0).proportionality.detail


def test_value_counts_are_read_by_their_labels():
    counts, reference = pd.Series(WORDS).value_counts(), FORMS["list"][1]
    with pytest.warns(dt.DisttestWarning, match="read as counts of its index"):
        assert dt.identity_test(dt.from_samples(counts), reference, **SURE).accepted
    assert dt.identity_test(dt.from_samples(list("abcdef"), counts=counts), reference, **SURE).accepted


@pytest.mark.parametrize(("step", "size"), [(2, 2**32), (3, 3 * 10**9), (2**9, 2**62)])
def test_values_that_never_repeat_are_judged_by_their_remainders(step, size):
    samples = step * np.random.default_rng(0).integers(size // step, size=500)
    assert "modulo" in dt.check_sampler(samples, stats.randint(0, size), **SURE).proportionality.detail


def test_recorded_samples_stay_plain():
    assert dt.uniformity_test(dt.record(sampled(LOADED, size=6), 3000, rng=0), **SURE).distance.low > 0.1


@pytest.mark.parametrize("size", [6, 100, 10**5])
def test_a_result_is_plain_data_and_a_picture(size):
    source = sampled(np.arange(size) + size, size=size)
    for result in dt.uniformity_test(source, rng=0), dt.check_sampler(source, np.ones(size), rng=0):
        plain = json.loads(json.dumps(pickle.loads(pickle.dumps(result)).to_dict(), allow_nan=False))
        assert (plain["p_value"], plain["distance"]["high"]) == (result.p_value, result.distance.high)
        counts = result.plot(Figure()).axes[0]
        assert counts.get_ylabel() == "count" and counts.lines[0].get_ydata().sum() > size / 100
    weighed = dt.uniformity_test(dt.from_weights([1, 1]), rng=0)
    assert weighed.p_value is None and weighed.distance is None
