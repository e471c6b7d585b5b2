import numpy as np
import pytest

from reductions.oracles.reference import Reference
from reductions.proposals.model import from_model


def die(count, rng):
    return rng.integers(6, size=count)


def fair(items):
    return np.where(items < 6, -np.log(6), -np.inf)


def test_a_model_is_a_reference():
    model = from_model(die, fair)
    assert isinstance(model, Reference)
    assert model.draw(5, np.random.default_rng(0)).probabilities == pytest.approx([1 / 6] * 5)
    assert model.log_probabilities(np.array([9])) == [-np.inf]
    assert model.rounding < 1e-11


def test_rounding_covers_the_dtype():
    model = from_model(die, lambda items: fair(items).astype(np.float32))
    assert 0 < abs(model.log_probabilities(np.array([0]))[0] + np.log(6)) < model.rounding < 1e-5


def test_the_function_may_overwrite_its_argument():
    def careless(items):
        items[:] = 0
        return fair(items)

    assert from_model(die, careless).draw(50, np.random.default_rng(0)).items.any()


@pytest.mark.parametrize(
    ("sample", "score", "message"),
    [
        (lambda count, rng: die(count + 1, rng), fair, "count of 5 and returned 6"),
        (die, lambda items: fair(items)[1:], "lengths differ"),
        (die, lambda items: fair(items) * np.nan, "NaN"),
        (die, lambda items: np.exp(fair(items)), "at most 0"),
        (die, lambda items: fair(items + 6), "same distribution"),
        (die, 0.5, "log_probability must be a function"),
    ],
)
def test_a_broken_model_is_refused(sample, score, message):
    with pytest.raises((TypeError, ValueError), match=message):
        from_model(sample, score).draw(5, np.random.default_rng(0))


@pytest.mark.parametrize(("offset", "message"), [(1, "add up to"), (-1, "fell in a set")])
def test_a_small_model_that_is_not_normalised_is_refused(offset, message):
    def model(offset):
        return from_model(
            lambda count, rng: rng.integers(64, size=count),
            lambda items: np.full(len(items), offset - np.log(64)),
        )

    rng = np.random.default_rng(0)
    assert sum(len(model(0).draw(count, rng)) for count in range(300)) == sum(range(300))
    with pytest.raises(ValueError, match=message):
        model(offset).draw(300, rng)
