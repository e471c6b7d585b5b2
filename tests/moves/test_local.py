"""Moves are symmetric, keep to the draws' space, and a user's own is checked."""

import itertools

import numpy as np
import pytest
from scipy.stats import chisquare

from reductions.errors import LookupRefused
from reductions.moves.local import default_moves
from reductions.moves.user import moves_for
from reductions.sources.items import as_items, hashables

RNG = np.random.default_rng(0)
SPACES = {
    "rows": np.array(list(itertools.product([0, 1, 5], [0, 1], [0, 1, 5]))),
    "permutations": np.array(list(itertools.permutations(range(4)))),
    "text": as_items(list(map("".join, itertools.product("abc", repeat=2)))),
    "tuples": as_items(list(itertools.product(["up", "down"], [0.5, 1.5, None]))),
}


@pytest.mark.parametrize("turn", [None, 0, 1])
@pytest.mark.parametrize("name", SPACES)
def test_default_moves_are_symmetric(name, turn):
    items, rng = SPACES[name], np.random.default_rng(1)
    moves, places = default_moves(items), {item: at for at, item in enumerate(hashables(items))}
    starts = np.repeat(np.arange(len(items)), 300)
    ends = [
        places[item] for item in hashables(moves.leave(moves.step(moves.enter(items[starts]), rng, turn)))
    ]
    counts = np.histogram2d(starts, ends, len(items), [[0, len(items)]] * 2)[0]
    assert np.trace(counts) == 0 and moves.log_size == pytest.approx(np.log(len(items)))
    used = np.triu(counts + counts.T) > 0
    observed = np.r_[counts[used], counts.T[used]]
    assert chisquare(observed, np.tile((counts + counts.T)[used] / 2, 2), ddof=used.sum() - 1).pvalue > 1e-4


def test_a_stuck_column_is_offered_the_values_that_the_lookup_takes():
    def weigh(rows):
        if (rows[:, 1] == 2).any():
            raise LookupRefused(IndexError())
        return np.zeros(len(rows))

    rows = RNG.integers(3, size=(200, 6))
    rows[:, :2] = 0
    assert [len(values) for values in default_moves(rows).alphabets] == [1, 1, 3, 3, 3, 3]
    assert [len(values) for values in default_moves(rows, weigh).alphabets] == [3, 2, 3, 3, 3, 3]


def flip(rows, rng, to=None):
    at = np.arange(len(rows)), rng.integers(rows.shape[1], size=len(rows))
    rows[at] = 1 - rows[at] if to is None else rng.random(len(rows)) < to
    return rows


@pytest.mark.parametrize(
    ("move", "error"),
    [
        (lambda rows, rng: flip(rows, rng, 1.0), "not symmetric"),
        (lambda rows, rng: flip(rows, rng, 0.85), "not symmetric"),
        (lambda rows, rng: np.roll(rows, 1, axis=1), "not symmetric"),
        (lambda rows, rng: rows ^ (np.arange(40) == rng.integers(40)), "one random choice"),
        (lambda rows, rng: flip(rows, rng) if rng.random() < 0.5 else rows, "one random choice"),
        (lambda rows, rng: rows[:, 1:], "changed the shape"),
        (lambda rows, rng: rows[1:], "returned 1,023"),
    ],
)
def test_a_faulty_move_is_refused(move, error):
    rows = np.random.default_rng(0).integers(2, size=(100, 40))
    with pytest.raises(ValueError, match=error):
        moves_for(move, rows, np.random.default_rng(0))


@pytest.mark.parametrize(
    "move", [flip, lambda rows, rng: flip(rows, rng, 0.5).tolist(), lambda x, rng: 1 - x]
)
def test_a_symmetric_move_passes(move):
    rows = np.random.default_rng(0).integers(2, size=(100, 40))
    assert moves_for(move, rows, np.random.default_rng(0))(rows, RNG).shape == rows.shape
