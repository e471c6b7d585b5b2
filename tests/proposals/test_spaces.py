"""The uniform models on all rows and on all permutations."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import chisquare

import disttest as dt
from reductions.sources.items import as_items, hashables

SPACES = {
    "spins": (dt.all_rows([-1, 1], 3), set(itertools.product([-1, 1], repeat=3))),
    "halves": (dt.all_rows(iter([-0.5, 0.5]), 2), set(itertools.product([-0.5, 0.5], repeat=2))),
    "each column": (dt.all_rows([range(3), [7], (1, 0)]), set(itertools.product(range(3), [7], [0, 1]))),
    "letters": (dt.all_rows("ACG", 2), set(itertools.product("ACG", repeat=2))),
    "mixed": (dt.all_rows([[0, 1], ["a", 2]], 2), set(itertools.product([0, 1], ["a", 2]))),
    "permutations": (dt.all_permutations(4), set(itertools.permutations(range(4)))),
}


@pytest.mark.parametrize("name", SPACES)
def test_a_space_is_uniform_on_its_items_and_its_move_reaches_them_all(name):
    (model, expected), rng = SPACES[name], np.random.default_rng(0)
    sample = model.draw(1000, rng)
    counts = Counter(hashables(sample.items))
    assert set(counts) == expected and chisquare(list(counts.values())).pvalue > 1e-4
    assert model.size == len(expected) and model.space.same_multiset == (name == "permutations")
    assert np.allclose(
        [sample.log_probabilities, model.log_probabilities(sample.items)], -math.log(model.size)
    )
    length = model.space.length
    for strangers in ([(9,) * length, (9,) * (length + 1)], np.full((2, length), 9), [1, 2], ["a", "b"]):
        assert (model.log_probabilities(as_items(strangers)) == -math.inf).all()
    items, seen = sample.items[[0] * 200], set()
    for _ in range(10):
        seen |= set(hashables(items := model.moves(items, rng)))
    assert seen == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2, 5), "such as"),
        (([], 5), "empty alphabet"),
        (([0, 1, 1], 5), "twice"),
        (([0, math.nan], 5), "NaN"),
        (([0, 1],), "needs length"),
        (([0, 1], 0), "length must be at least 1"),
        (([[0, 1]], 2), "alphabets for 1 columns"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        dt.all_rows(*arguments)
