import json
import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import disttest as dt
from tests.jobs.every import JOBS, TWO_STAGE
from tests.support import sampler_of

EVERY_JOB = pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
WITH_CHECK = pytest.mark.parametrize("job", [*JOBS.values(), dt.check_sampler], ids=[*JOBS, "check"])
METHODS = pytest.mark.parametrize("method", ["paper", "adaptive"])
GOOD = dt.from_weights([1, 2, 3])
TAKES_WEIGHTS = {
    "array": dt.from_weights,
    "mapping": lambda weights: dt.from_weights(dict(enumerate(weights))),
    "levels": lambda weights: dt.from_levels(weights, [1] * len(weights)),
    "draws": lambda weights: dt.from_draws(range(len(weights)), weights),
    "identity": lambda weights: dt.identity_test(GOOD, weights),
    "distance": lambda weights: dt.estimate_distance(GOOD, weights),
}


@pytest.mark.parametrize("build", TAKES_WEIGHTS.values(), ids=TAKES_WEIGHTS)
@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -2, -3], "item 1 has -2"),
        ([1, 1, math.nan], "item 2 has nan"),
        ([math.inf, 1, 1], "item 0 has inf"),
        ([1, -(10**400), 1], "item 1 has -1"),
        ([1, "2", 3], "item 1 has '2'"),
        ([1, None, 3], "item 1 has None"),
        ([0, 0, 0], "all zero"),
        ([], "empty"),
        ([[1, 2], [3, 4]], "one-dimensional"),
    ],
)
def test_bad_weights(build, weights, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build(weights)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dt.from_weights({"a": 1, "b": -1}), "item 'b' has -1"),
        (lambda: dt.from_weights([0, math.inf], log=True), "item 1 has inf"),
        (lambda: dt.from_weights([-math.inf], log=True), "all zero"),
        (lambda: dt.from_weights(np.ma.array([1, 2], mask=[0, 1])), "item 1 has nan"),
        (lambda: dt.from_weights([1, 2], items=["a"]), "1 items but 2 weights"),
        (lambda: dt.from_weights([1, 2], items=[math.nan, 1]), "NaN"),
        (lambda: dt.from_weights([1, 2], items=[{}, 1]), "not {}"),
        (lambda: dt.from_weights("weights.csv"), "not str"),
        (lambda: dt.from_levels([1, 2], [3]), "2 weights but 1 counts"),
        (lambda: dt.from_levels([1], [-3]), r"counts\[0\] must be at least 0, not -3"),
        (lambda: dt.from_levels([1], [2.5]), "whole number, not 2.5"),
        (lambda: dt.from_levels([1, 0], [0, 5]), "all zero"),
        (lambda: dt.from_levels([1, 1], [2**62, 1]), r"limit of 2\*\*62"),
        (lambda: dt.from_draws([1, 2], [1]), "2 items but 1 weights"),
        (lambda: dt.from_draws([1, 2], [1, 0]), "item 2 has weight zero"),
        (lambda: dt.from_draws([1, 1], [1, 2]), "item 1 came with two weights, 1 and 2"),
        (lambda: dt.from_draws([1, 2], [1, 2], size=1), "more than size=1"),
        (lambda: dt.from_draws([1, 2], [1, 2], chain=[0]), "2 items but 1 chain"),
        (lambda: dt.estimate_total(dt.from_draws([1, 2], [1, 2], chain=[0, 0])), "one chain only"),
        (lambda: dt.from_sampler([1, 2]), "draw must be a function"),
        (lambda: dt.from_sampler(print, size=0), "size must be at least 1, not 0"),
        (lambda: dt.from_sampler(print, size=5, max_size=4), "max_size=4 is less"),
        (lambda: GOOD.restrict("all"), "access must be one of"),
        (lambda: dt.identity_test(GOOD, "flat"), "'uniform', not 'flat'"),
        (lambda: dt.identity_test(GOOD, stats.norm()), "discrete"),
        (lambda: dt.identity_test(GOOD, stats.binom), "frozen"),
        (lambda: dt.identity_test(GOOD, GOOD.restrict("dual")), "closeness_test"),
        (lambda: dt.identity_test(GOOD, {"0": 1, "1": 2}), "numbers.*text"),
        (lambda: dt.uniformity_test(GOOD, tolerance=0.95), "tolerance must lie.*0.95"),
        (lambda: dt.uniformity_test(GOOD, tolerance=-0.1), "tolerance must lie"),
        (lambda: dt.estimate_entropy(GOOD, base=1), "base must be greater than 1"),
        (lambda: dt.entropy_test(GOOD, math.nan), "threshold must be finite"),
        (lambda: dt.estimate_support_size(GOOD, 0), "min_probability"),
        (lambda: dt.closeness_test(GOOD, GOOD, total=6), "must be a pair"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()


@WITH_CHECK
@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda count, rng: (np.zeros(count + 1, int), np.ones(count + 1)), "asked for a count of"),
        (lambda count, rng: (np.zeros(count, int), np.ones(count + 1)), "lengths differ"),
        (lambda count, rng: (np.zeros(count, int), np.zeros(count)), "item 0 has weight zero"),
        (lambda count, rng: (np.zeros(count, int), np.full(count, -1)), "item 0 has -1"),
        (lambda count, rng: (np.zeros(count, int), np.full(count, np.nan)), "item 0 has nan"),
        (
            lambda count, rng: (np.zeros(count, int), 1 + rng.random(count) / 10),
            "item 0 came with two weights",
        ),
        (lambda count, rng: (rng.integers(10**9, size=count), np.ones(count)), "more than size=3"),
        (lambda count, rng: np.zeros(count), r"must return \(items, weights\)"),
    ],
)
def test_a_bad_sampler(job, draw, message):
    with pytest.raises((ValueError, TypeError), match=message):
        job(dt.from_sampler(draw, size=3), rng=0)


def test_lookups_and_uniform_draws_must_agree_with_draws():
    draw = sampler_of(np.ones(2))
    with pytest.raises(ValueError, match="two weights"):
        dt.identity_test(dt.from_sampler(draw, lookup=lambda items: np.zeros(len(items))), [1, 1], rng=0)
    doubled = dt.from_sampler(draw, uniform=sampler_of(np.full(2, 2.0)), size=2)
    with pytest.raises(ValueError, match="two weights"):
        dt.uniformity_test(doubled, method="adaptive", rng=0)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@METHODS
def test_a_weight_may_wobble_within_its_dtypes_rounding(dtype, method):
    def draw(count, rng):
        weights = np.full(count, 1000.1, dtype)
        return rng.integers(20, size=count), np.where(
            rng.random(count) < 0.5, weights, np.nextafter(weights, 0)
        )

    source = dt.from_sampler(draw, uniform=draw, size=20, log=True)
    assert dt.uniformity_test(source, method=method, rng=0).verdict == "accept"


@EVERY_JOB
@pytest.mark.parametrize("name", ["epsilon", "delta"])
def test_levels_out_of_range(job, name):
    in_nats = name == "epsilon" and job in (JOBS["entropy"], JOBS["entropy test"])
    for value in (0, -0.1, math.nan, math.inf, 1e-200, "0.1", None, True, *(() if in_nats else (1, 1.5))):
        with pytest.raises((ValueError, TypeError), match=name):
            job(GOOD, **{name: value})


@WITH_CHECK
def test_other_keywords(job):
    for name, value in (("max_draws", 0), ("max_draws", 2.5), ("rng", -1), ("rng", "seed"), ("delta", 2)):
        with pytest.raises((ValueError, TypeError), match=f"{name} must.*{value}"):
            job(GOOD, **{name: value})


@EVERY_JOB
def test_bare_samples_are_pointed_to_from_samples(job):
    with pytest.raises(TypeError, match=r"must be a source, not list.*wrap it in from_samples"):
        job([1, 2, 3])


@EVERY_JOB
def test_access_too_weak_says_what_would_serve(job):
    weak = GOOD.restrict("proportional")
    with pytest.raises(ValueError, match=r"method must be one of.*'best'"):
        job(weak, method="best")
    for method in ("hybrid", "no-advice-hybrid", "coupon-collector"):
        with pytest.raises(ValueError, match=r"needs uniform draws.*hybrid access"):
            job(weak, method=method)
    with pytest.raises(ValueError, match="size="):
        job(GOOD.restrict("proportional", size_known=False), method="proportional")


@pytest.mark.parametrize("name", TWO_STAGE)
def test_bad_model_or_total(name):
    job = JOBS[name]
    with pytest.raises(ValueError, match=r"model='dual' needs.*revealing"):
        job(GOOD.restrict("proportional"), model="dual")
    with pytest.raises(ValueError, match="model must be one of"):
        job(GOOD, model="both")
    for total in (0, -6.0, math.inf, math.nan, "6"):
        with pytest.raises((ValueError, TypeError), match="total must"):
            job(GOOD, total=total)
    with pytest.raises(ValueError, match=r"too wide.*estimate it with epsilon="):
        job(GOOD, total=dt.estimate_total(GOOD, 0.5, delta=0.01, method="proportional", rng=0))
    with pytest.raises(ValueError, match=r"leaves nothing of delta=0\.05"):
        job(GOOD, total=dt.estimate_total(GOOD, 0.01, rng=0))


@EVERY_JOB
@pytest.mark.parametrize("size", [10**12, 2**1000, 2**20000], ids=["1e12", "2**1000", "2**20000"])
def test_a_plan_over_budget_is_refused_before_drawing(job, size):
    calls = []
    source = dt.from_sampler(sampler_of(np.ones(3), calls), size=size)
    with pytest.raises(dt.BudgetExceeded, match=r"needs [\d.,e+]+ draws.*method='adaptive'") as caught:
        job(source, method="paper", max_draws=10**6)
    assert caught.value.needed > 10**6
    assert calls == []


@EVERY_JOB
@pytest.mark.parametrize("method", ["adaptive", "no-advice-proportional"])
def test_a_sequential_rule_stops_at_the_limit_with_what_it_has(job, method):
    calls = []
    source = dt.from_sampler(sampler_of(np.ones(10**5), calls), size=10**5)
    if job in (JOBS["identity"], JOBS["closeness"]) and method == "adaptive":
        assert job(source, method=method, max_draws=20_000, rng=0).verdict == "reject"
        return
    with pytest.raises(dt.BudgetExceeded, match="max_draws") as caught:
        job(source, epsilon=0.02, method=method, max_draws=7, rng=0)
    assert sum(calls) <= 7
    assert caught.value.needed or json.dumps(caught.value.partial.to_dict(), allow_nan=False)


SCALES = {
    "tiny": lambda w: dt.from_weights(w * 5e-324),
    "overflowing total": lambda w: dt.from_weights(w * 5e307),
    "big integers": lambda w: dt.from_weights([int(x) * 10**400 for x in w]),
    "fractions": lambda w: dt.from_weights([Fraction(int(x), 10**400) for x in w]),
    "decimals": lambda w: dt.from_weights([Decimal(int(x)) for x in w]),
    "uint8": lambda w: dt.from_weights((w * 80).astype(np.uint8)),
    "int64": lambda w: dt.from_weights(w.astype(np.int64) * 3 * 10**18),
    "float16": lambda w: dt.from_weights((w * 16384).astype(np.float16)),
    "logs far up": lambda w: dt.from_weights(np.log(w) + 1e6, log=True),
    "logs far down": lambda w: dt.from_weights(np.log(w) - 1e6, log=True),
}


@pytest.mark.parametrize("name", [name for name in JOBS if name not in ("total", "edges", "degree")])
@METHODS
def test_any_scale_or_dtype_gives_the_same_answer(name, method):
    weights = np.array([1.0, 2, 3])
    expected = JOBS[name](dt.from_weights(weights), epsilon=0.3, method=method, rng=0)
    for scale, build in SCALES.items():
        result = JOBS[name](build(weights), epsilon=0.3, method=method, rng=0)
        assert getattr(result, "verdict", None) == getattr(expected, "verdict", None), scale
        # The rounding of float16 widens an interval enough to move the point at which a run stops.
        assert result.estimate == pytest.approx(expected.estimate, abs=0.3 if scale == "float16" else 1e-6), (
            scale
        )
        json.dumps(result.to_dict(), allow_nan=False)


@METHODS
def test_a_total_past_the_float_range(method):
    result = dt.estimate_total(dt.from_weights([1e308] * 5), method=method, rng=0)
    assert result.log_estimate == pytest.approx(math.log(5 * 10**308))
    assert "5e+308" in str(result)


@METHODS
@pytest.mark.parametrize("access", ["proportional", "hybrid", "dual"])
def test_zero_weights_count_in_n_and_are_never_drawn(method, access):
    source = dt.from_weights([0, -math.inf] * 5, log=True).restrict(access)
    options = {"method": method, "delta": 1e-4, "rng": 0}
    assert dt.uniformity_test(source, **options).verdict == "reject"
    assert dt.estimate_distance(source, "uniform", **options).estimate == pytest.approx(0.5, abs=0.1)
    assert dt.estimate_entropy(source, **options).estimate == pytest.approx(math.log(5), abs=0.1)
    assert dt.estimate_average_degree(source, **options).estimate == pytest.approx(0.5, rel=0.1)
