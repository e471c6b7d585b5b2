import math
import warnings
from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import stats

import disttest as dt

needs_new_classes = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy 1.16")


def sampler(distribution, weigh):
    def draw(count, rng):
        items = distribution.rvs(size=count, random_state=rng)
        return items, weigh(items)

    return dt.from_sampler(draw, lookup=weigh)


def log_factorial(n):
    """Stirling's series, to 10⁻²⁰ for n over 10⁴."""
    n = Decimal(int(n))
    return n * n.ln() - n + (Decimal(2 * math.pi) * n).ln() / 2 + 1 / (12 * n) - 1 / (360 * n**3)


def log_choose(n, k):
    return log_factorial(n) - log_factorial(k) - log_factorial(n - k)


M = 10**8
EXACT = {
    stats.binom(M, 0.25): lambda k: log_choose(M, k) + (M - k) * Decimal(3).ln() - M * Decimal(4).ln(),
    stats.poisson(mu=M, loc=-M): lambda k: (k + M) * Decimal(M).ln() - M - log_factorial(k + M),
    stats.nbinom(M, 0.5): lambda k: log_choose(k + M - 1, k) - (k + M) * Decimal(2).ln(),
    stats.hypergeom(9 * M, M, M): lambda k: (
        log_choose(M, k) + log_choose(8 * M, M - k) - log_choose(9 * M, M)
    ),
}


@pytest.mark.parametrize("distribution", EXACT, ids=lambda frozen: frozen.dist.name)
def test_a_scipy_reference_knows_its_rounding(distribution):
    reference = dt.as_reference(distribution)
    drawn = reference.draw(50, np.random.default_rng(0))
    with localcontext(prec=40):
        truth = [float(EXACT[distribution](item)) for item in drawn.items.tolist()]
    assert 1e-7 < np.abs(drawn.log_probabilities - truth).max() < reference.rounding < 1e-4


@pytest.mark.parametrize("distribution", [stats.randint(0, 10**15), stats.zipf(1.1), stats.poisson(3)])
def test_large_items_alone_are_no_rounding(distribution):
    reference = dt.as_reference(distribution)
    reference.log_probabilities(np.array([1, 10**12, 10**14]))
    assert reference.rounding == 1e-7


@pytest.mark.parametrize("method", ["pmf", "logpmf"])
def test_a_large_binomial_is_itself_and_no_other(method):
    distribution = stats.binom(10**8, 0.3)
    source = sampler(
        distribution, distribution.pmf if method == "pmf" else lambda k: np.exp(distribution.logpmf(k))
    )
    for seed in range(5):
        assert dt.identity_test(source, distribution, method="adaptive", rng=seed).verdict == "accept"
    assert dt.identity_test(source, stats.binom(10**8, 0.30002), method="adaptive", rng=0).verdict == "reject"


@needs_new_classes
def test_the_newer_classes():
    distribution = stats.binom(10**8, 0.3)
    source = sampler(distribution, distribution.pmf)
    assert (
        dt.identity_test(source, stats.Binomial(n=10**8, p=0.3), method="adaptive", rng=0).verdict == "accept"
    )
    normal = stats.Normal()
    for continuous in (normal, stats.Uniform(a=0, b=9), stats.Mixture([normal, normal + 1]), stats.norm()):
        with pytest.raises(TypeError, match="not a continuous one"):
            dt.as_reference(continuous)


def test_a_scipy_reference_takes_numbers_exactly():
    reference = dt.as_reference(stats.randint(2**60 + 1, 2**60 + 3))
    items = [2**60, 2**60 + 1, Decimal(2**60 + 2), 10**400, "a", 0.5]
    found = reference.log_probabilities(dt.from_draws(items).draws.items)
    assert np.exp(found).tolist() == [0, 0.5, 0.5, 0, 0, 0]


@pytest.mark.filterwarnings("ignore:the reference has 2 entries")
@pytest.mark.parametrize("reference", [[1, 1], stats.bernoulli(0.5)])
@pytest.mark.parametrize("method", ["paper", "adaptive"])
def test_an_item_of_another_kind_is_one_that_the_reference_lacks(reference, method):
    table = dt.from_weights({0: 1, 1: 1, "other": 8})
    items, weights = np.array([0, 1, "other"], object), np.array([1, 1, 8])

    def draw(count, rng):
        at = rng.choice(3, count, p=weights / 10)
        return items[at], weights[at]

    for seed in range(10):
        assert dt.identity_test(table, reference, 0.5, method=method, rng=seed).verdict == "reject"
        with warnings.catch_warnings(action="ignore", category=dt.DisttestWarning):
            found = dt.identity_test(dt.from_sampler(draw, size=3), reference, 0.5, method=method, rng=seed)
        assert found.verdict == "reject"


def constant(item):
    return dt.from_sampler(lambda count, rng: ([item] * count, np.ones(count)), size=2)


@pytest.mark.parametrize(
    ("source", "reference"),
    [
        (dt.from_weights({"a": 1, "b": 1}), [1, 1]),
        (dt.from_draws(["a", "b"]).restrict("proportional"), stats.bernoulli(0.5)),
        (constant("1"), [1, 1]),
        (constant(1), {"1": 1}),
        (constant(b"a"), {"a": 1}),
        (constant(np.array([0, 1])), [1, 1]),
    ],
)
def test_a_reference_over_the_wrong_kind_is_refused(source, reference):
    with pytest.raises(TypeError, match="but those of reference are"):
        dt.identity_test(source, reference, 0.5, rng=0)


def test_a_black_box_that_may_be_of_the_wrong_kind_gets_a_note():
    with pytest.warns(dt.DisttestWarning, match="first items drawn are text, such as 'a'"):
        dt.identity_test(constant("a"), [1, 1], 0.5, rng=0)


def test_a_model_is_a_reference():
    model = dt.from_model(lambda count, rng: rng.integers(2, size=count), lambda x: np.log((x < 2) / 2))
    assert dt.identity_test(dt.from_weights([3, 3]), model, rng=0).verdict == "accept"
    assert dt.identity_test(dt.from_weights([3, 1]), model, rng=0).verdict == "reject"
