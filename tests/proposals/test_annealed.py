"""Annealed paths and sequential arrangements, against exact sums on small spaces."""

import itertools
import math
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import binomtest

from reductions.estimators.bridge.bridge import terms
from reductions.moves.local import default_moves
from reductions.proposals.annealed import Annealed, Flat
from reductions.proposals.arrangements import fit_arrangements
from reductions.proposals.model import from_model
from reductions.sources.items import as_items, hashables
from tests.models.annealed import Mallows, Matchings, ThreeSpin, Torus
from tests.support import FALSE_ALARM

PATHS = 40_000
SPINS, ORDERS, MATCHINGS = ThreeSpin(6, 0.9), Mallows(5, 0.8), Matchings(6, seed=1)


def annealed(model, start="flat"):
    rng = np.random.default_rng(0)
    draws = model.rows(200, rng)
    moves = default_moves(draws)
    start = Flat(moves, draws) if start == "flat" else fit_arrangements(draws[:12])
    return Annealed(model.lookup, moves, start, np.array([0, 0.1, 0.5, 0.7, 1]), rng)


def p_value_of_identity(model, proposal, reverse=None):
    """At c = W the bridge's two means are equal. Coins with those chances make that an exact test."""
    rng = np.random.default_rng(1)
    forward, drawn = proposal.draw(PATHS, rng), model.rows(PATHS, rng)
    under_q = model.lookup(forward.items) - forward.log_probabilities - model.log_total
    under_p = model.lookup(drawn) - (reverse or proposal).log_probabilities(drawn) - model.log_total
    first, second = (rng.random(PATHS) < terms(logs, 1) for logs in (under_q, -under_p))
    return binomtest(int((first & ~second).sum()), int((first ^ second).sum())).pvalue


@pytest.mark.parametrize(
    ("model", "start"), [(SPINS, "flat"), (ORDERS, "flat"), (ORDERS, "fitted"), (MATCHINGS, "flat")]
)
def test_forward_and_reverse_paths_meet_at_the_exact_total(model, start):
    assert p_value_of_identity(model, annealed(model, start)) > FALSE_ALARM


def test_a_start_that_also_gives_items_of_another_length():
    every = as_items([*itertools.product([0, 1], repeat=3), (1, 1), (0, 1, 1, 0)])
    places, weights = {item: at for at, item in enumerate(every)}, np.r_[1:9, 1, 1]

    def lookup(items):
        return np.log(weights)[[places[item] for item in hashables(items)]]

    def rows(count, rng):
        return every[rng.choice(10, count, p=weights / 38)]

    start = from_model(lambda count, rng: rng.choice(every, count), lambda x: np.full(len(x), -math.log(10)))
    betas, rng = np.linspace(0, 1, 4), np.random.default_rng(0)
    proposal = Annealed(lookup, default_moves(every[:8]), start, betas, rng)
    model = SimpleNamespace(lookup=lookup, rows=rows, log_total=math.log(38))
    assert p_value_of_identity(model, proposal) > FALSE_ALARM


def test_a_reverse_path_that_is_off_by_one_step_is_caught():
    class Late(Annealed):
        def walkers(self, items):
            """It steps at the β that it has just left."""
            step = (walkers := super().walkers(items)).step
            walkers.step = lambda beta, rng, turn: step(self.betas[turn + 1], rng, turn)
            return walkers

    proposal = annealed(SPINS)
    late = Late(*(getattr(proposal, field.name) for field in attrs.fields(Annealed) if field.init))
    assert p_value_of_identity(SPINS, proposal, late) < FALSE_ALARM


@pytest.mark.parametrize("entries", [(0, 1, 2, 3, 4), (5, 5, 7, 9, 2), ("a", "b", "c", "c", "d")])
def test_arrangements_add_up_to_one_and_are_drawn_as_they_are_scored(entries):
    rng = np.random.default_rng(0)
    every = sorted(set(itertools.permutations(entries)))
    items = np.array(every) if isinstance(entries[0], int) else np.array(["".join(x) for x in every], object)
    proposal = fit_arrangements(items[rng.integers(len(items) // 2, size=40)])
    scores = proposal.log_probabilities(items)
    assert logsumexp(scores) == pytest.approx(0, abs=1e-12)
    sample, likely = proposal.draw(PATHS, rng), scores > np.median(scores)
    assert sample.log_probabilities == pytest.approx(proposal.log_probabilities(sample.items))
    hits = int((sample.log_probabilities > np.median(scores)).sum())
    assert binomtest(hits, PATHS, math.exp(logsumexp(scores[likely]))).pvalue > FALSE_ALARM


def test_what_is_no_arrangement_scores_nothing():
    proposal = fit_arrangements(ORDERS.rows(50, np.random.default_rng(0)))
    assert (proposal.log_probabilities(np.array([[0, 0, 1, 2, 3], [1, 2, 3, 4, 9]])) == -np.inf).all()


def test_the_models_know_their_totals():
    spins = np.array(list(itertools.product([-1, 1], repeat=16)))
    for model, states in (
        (SPINS, spins[:64, -6:]),
        (Torus(4, 0.6), spins),
        (Torus(4, 0.3), spins),
        (ORDERS, np.array(list(itertools.permutations(range(5))))),
        (MATCHINGS, np.array(list(itertools.permutations(range(6))))),
    ):
        assert logsumexp(model.lookup(states)) == pytest.approx(model.log_total)
