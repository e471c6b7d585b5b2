import itertools

import numpy as np
import pytest
from scipy.stats import chisquare

from reductions.proposals.learn import can_learn, learn_proposal
from reductions.sources.items import as_items, hashables
from tests import large_models as models
from tests.support import FALSE_ALARM

FORMS = {
    "int8": lambda rows: rows.astype(np.int8),
    "float32": lambda rows: rows.astype(np.float32) / 3,
    "tuples": lambda rows: as_items([tuple([None, "b", (1, 2)][x] for x in row) for row in rows]),
    "text": lambda rows: as_items(["".join("aé字"[x] for x in row) for row in rows]),
    "bytes": lambda rows: as_items([bytes(row) for row in rows.tolist()]),
}


def assert_one_law(proposal, every_item, count=40_000):
    """The scores sum to 1, and the draws follow them."""
    law = np.exp(proposal.log_probabilities(every_item))
    assert law.sum() == pytest.approx(1, abs=1e-12)
    drawn = proposal.draw(count, np.random.default_rng(1))
    assert drawn.items.dtype == every_item.dtype
    place = {item: position for position, item in enumerate(hashables(every_item))}
    places = [place[item] for item in hashables(drawn.items)]
    assert drawn.probabilities == pytest.approx(law[places], rel=1e-9)
    cells = np.where(law * count > 10, np.arange(len(law)), law.argmax())
    seen, expected = np.bincount(cells[places], minlength=len(law)), np.bincount(cells, law, len(law))
    assert chisquare(seen[expected > 0], count * expected[expected > 0]).pvalue > FALSE_ALARM


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_drawing_and_scoring_are_one_normalised_law(form):
    rng = np.random.default_rng(0)
    rows, logs = models.markov(4, 3).draw(300, rng)
    rows = np.c_[rows, np.ones(300, int), rows[:, 0] == 1]
    every_row = np.array(list(itertools.product(range(3), repeat=6)))
    assert_one_law(learn_proposal(form(rows), logs, rng), form(every_row), 10_000)


def test_foreign_items_have_probability_zero():
    proposal = learn_proposal(np.array([[0, 1], [1, 1]], np.int8), None, np.random.default_rng(0))
    mixed = as_items([(0, 1), (0, 0), (256, 1), (0.5, 1), ("0", 1), (0, 1, 1), "01", 7])
    assert np.isfinite(proposal.log_probabilities(mixed)).tolist() == [True] + [False] * 7
    for items in (np.array([3]), np.zeros((1, 3)), np.array([[256, 1]])):
        assert proposal.log_probabilities(items) == [-np.inf]
    assert proposal.log_probabilities(np.empty(0, np.int64)).shape == (0,)


@pytest.mark.parametrize("count", [1, 200])
def test_one_item_alone(count):
    rng = np.random.default_rng(0)
    drawn = learn_proposal(np.ones((count, 3), bool), np.zeros(count), rng).draw(2, rng)
    assert drawn.items.all()
    assert drawn.log_probabilities == pytest.approx([0, 0])


@pytest.mark.parametrize(
    "items",
    [
        np.arange(5),
        np.empty((0, 3)),
        np.empty((3, 0)),
        np.arange(200.0).reshape(100, 2),
        np.eye(2, dtype=bool).repeat(2500, axis=1),
        as_items(["ab", "abc"]),
        as_items(["ab", ("a", "b")]),
    ],
)
def test_what_cannot_be_learned(items):
    assert not can_learn(items)
    with pytest.raises(ValueError, match="can be learned only"):
        learn_proposal(items, None, np.random.default_rng(0))
