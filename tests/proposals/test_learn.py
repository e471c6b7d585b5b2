import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit, softmax
from scipy.stats import chisquare

import disttest as dt
from reductions.proposals.coding import Coding
from reductions.proposals.fits.elimination import eliminate
from reductions.proposals.fits.likelihood import fit_independent
from reductions.proposals.fits.neighbours import Neighbours
from reductions.proposals.fits.redundancy import redundancy
from reductions.proposals.learn import _Learned, can_learn, learn_proposal, warn_if_unlearnable
from reductions.proposals.machine import Machine
from reductions.proposals.polynomial import as_spins, padded, products
from reductions.sources.items import as_items, hashables
from tests.models import large as models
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
        np.eye(2, dtype=bool).repeat(8200, axis=1),
        as_items(["ab", "abc"]),
        as_items(["ab", ("a", "b")]),
    ],
)
def test_what_cannot_be_learned(items):
    assert not can_learn(items)
    with pytest.raises(ValueError, match="can be learned only"):
        learn_proposal(items, None, np.random.default_rng(0))


def bits_of(rows):
    coding = Coding.of(rows)
    return coding, coding.encode(rows)[0]


@pytest.mark.parametrize(("values", "width"), [(2, 7), (3, 4)])
def test_elimination_gives_one_normalised_law_near_the_energy(values, width):
    rng = np.random.default_rng(0)
    every_row = np.array(list(itertools.product(range(values), repeat=width)))
    coding, bits = bits_of(every_row)
    groups = Neighbours(bits, coding.columns).groups
    terms = [[int(rng.choice(group)) for group in rng.permutation(groups)[:size]] for size in [1, 2, 3] * 5]
    energy = {frozenset(term): rng.normal(0, 0.4) for term in terms}
    law = softmax(np.array(list(energy.values())) @ products(as_spins(bits), padded(list(energy))))
    proposal = _Learned(coding, eliminate(energy, bits, groups, rng))
    assert_one_law(proposal, every_row)
    assert law @ (np.log(law) - proposal.log_probabilities(every_row)) < 0.01


def test_a_machine_is_one_normalised_law():
    every_row = np.array(list(itertools.product(range(2), repeat=6)))
    machine = Machine(np.random.default_rng(0).normal(0, 0.4, (7, 11)))
    assert_one_law(_Learned(Coding.of(every_row), machine), every_row)


def overlap(model, proposal, rng):
    """E_p[q/(p + q)], which is 1/2 where q = p."""
    rows, _ = model.draw(1000, rng)
    return expit(proposal.log_probabilities(rows) - model.log_probability(rows)).mean()


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (models.ising(10, shuffled=True), 384),
        (models.glass(10, shuffled=True), 1024),
        (models.markov(16, 4, shuffled=True), 512),
        (models.machine(64, 5), 1536),
    ],
    ids=["ising", "glass", "markov", "machine"],
)
def test_the_weights_halve_what_the_draws_alone_leave(model, count):
    rng = np.random.default_rng(0)
    rows, logs = model.draw(count, rng)
    alone, weighted = (overlap(model, learn_proposal(rows, each, rng), rng) for each in (None, logs))
    assert 0.5 - weighted < (0.5 - alone) / 2 < 0.15


@pytest.mark.parametrize("scale", [0, -1, 1e3, 1e300, np.inf])
def test_useless_weights_do_no_harm(scale):
    rng = np.random.default_rng(0)
    model = models.ising(5)
    rows, logs = model.draw(1024, rng)
    assert overlap(model, learn_proposal(rows, scale * (logs + 100), rng), rng) > 0.45


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 5), st.integers(1, 4), st.sampled_from([2, 16, 90]), st.integers(0, 2**32))
def test_any_rows_give_a_normalised_law(width, values, count, seed):
    rng = np.random.default_rng(seed)
    rows = rng.choice(values, (count, width), p=rng.dirichlet([0.5] * values))[
        :, rng.integers(width, size=width)
    ]
    proposal = learn_proposal(rows, rng.normal(0, 10 ** rng.uniform(-2, 3), count), rng)
    every_row = np.array(list(itertools.product(range(values), repeat=width)))
    assert np.exp(proposal.log_probabilities(every_row)).sum() == pytest.approx(1, abs=1e-12)
    assert np.isfinite(proposal.log_probabilities(rows)).all()


def test_couplings_of_one_size_are_learned_from_fewer_draws_than_there_are_couplings():
    rng = np.random.default_rng(0)
    model = models.ising(50, 6, shuffled=True)
    assert overlap(model, learn_proposal(*model.draw(400, rng), rng), rng) > 0.45


def test_only_repeated_rows_count_for_less():
    bits = bits_of(models.ising(8).draw(1024, np.random.default_rng(0))[0])[1]
    assert redundancy(bits) == 1
    assert redundancy(bits[:, :256].repeat(4, axis=1)) == pytest.approx(4, rel=0.2)
    assert redundancy(np.tile(bits[:, :256], 4)) == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_independent_columns_are_one_law_when_drawn_and_scored_in_parts(form, monkeypatch):
    monkeypatch.setattr("reductions.proposals.learn._CELLS_AT_ONCE", 500)
    every_row = form(np.array(list(itertools.product(range(3), repeat=4))))
    coding, bits = bits_of(form(np.random.default_rng(0).choice(3, (200, 4), p=[0.6, 0.3, 0.1])))
    proposal = _Learned(coding, fit_independent(bits, coding.columns))
    assert_one_law(proposal, every_row, 4000)
    assert len(proposal.draw(0, np.random.default_rng(0)).items) == 0


def test_more_than_4096_columns_are_learned():
    rng = np.random.default_rng(0)
    chances = rng.uniform(0.1, 0.9, 4200)
    rows = rng.random((300, 4200)) < chances
    logs = np.log(np.where(rows, chances, 1 - chances)).sum(axis=1)
    proposal = learn_proposal(rows[:100], logs[:100], rng)
    # A likelihood leaves half a nat for each parameter and row, which is 21. The uniform law is 490 away.
    assert np.mean(logs[100:] - proposal.log_probabilities(rows[100:])) < 30


@pytest.mark.parametrize(
    ("values", "length", "draws", "reason"),
    [
        (2, 16_385, 4, "16,385 columns"),
        (1000, 10, 140, "values, and the limit is 64"),
        (40, 500, 140, "beyond"),
    ],
)
def test_a_run_past_the_limits_says_so_at_once(values, length, draws, reason):
    def flat(rows):
        return np.ones(len(rows))

    def notes(**keywords):
        source = dt.from_sampler(
            lambda count, rng: (rows := rng.integers(values, size=(count, length)), flat(rows)),
            lookup=flat,
            **keywords,
        )
        with warnings.catch_warnings(record=True) as seen, pytest.raises(dt.BudgetExceeded):
            warnings.simplefilter("always")
            dt.estimate_total(source, method="adaptive", max_draws=draws, rng=0)
        return [str(one.message) for one in seen if "will be learned" in str(one.message)]

    (note,) = notes()
    assert reason in note
    assert not notes(proposal=None)


@pytest.mark.filterwarnings("error")
def test_a_space_small_enough_for_repeats_gets_no_note():
    rows = np.arange(400).reshape(200, 2)
    assert not can_learn(rows)
    warn_if_unlearnable(rows)
