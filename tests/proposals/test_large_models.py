"""The exact samplers that other tests and the benchmarks lean on, against enumeration."""

import itertools

import numpy as np
import pytest
from scipy.special import entr, logsumexp
from scipy.stats import chisquare

from tests.models import large as models
from tests.support import FALSE_ALARM


@pytest.mark.parametrize(
    ("model", "values", "width"),
    [
        (models.ising(3, 2), (-1, 1), 6),
        (models.glass(2, 3, beta=0.4, shuffled=True), (-1, 1), 6),
        (models.machine(6, 3), (0, 1), 6),
        (models.markov(4, 3, shuffled=True), range(3), 4),
        (models.constrained(3, 4), range(4), 3),
    ],
)
def test_answers_and_draws_match_enumeration(model, values, width):
    rows = np.array(list(itertools.product(values, repeat=width)))
    assert model.size == len(rows)
    assert model.log_total == pytest.approx(logsumexp(model.lookup(rows)))
    law = np.exp(model.log_probability(rows))
    assert model.entropy in (None, pytest.approx(entr(law).sum()))
    drawn, _ = model.draw(50_000, np.random.default_rng(0))
    counts = np.unique(np.r_[rows, drawn], axis=0, return_counts=True)[1] - 1
    assert chisquare(counts[law > 0], 50_000 * law[law > 0]).pvalue > FALSE_ALARM
