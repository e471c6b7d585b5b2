"""Faults that need a comparison with nearby items or with a model, each beside its honest twin."""

import warnings

import numpy as np
from scipy import stats

import disttest as dt
from tests.benchmarks.common import share, table
from tests.models import samplers

RUNS, DRAWS = 20, 5000
SEEDS = range(RUNS)


def checked(draw, lookup):
    source = dt.from_sampler(draw, lookup=lookup)
    return share([dt.check_sampler(source, draws=DRAWS, search=0, rng=seed).rejected for seed in SEEDS])


def voided(temperature, chains):
    def void(rng):
        rows, labels = samplers.gibbs_chains(temperature, chains, 200, rng)
        log = dt.from_draws(rows, chain=labels, lookup=samplers.line_log_weights, log=True)
        return dt.estimate_total(log, search=0, rng=rng).void

    return share([void(np.random.default_rng(seed)) for seed in SEEDS])


def decoded(draws, **decoding):
    """Rejections by the check, and by Welch's t test against as many of the model's own draws."""
    model, found = samplers.TokenModel(), []
    score = model.log_probabilities
    for rng in map(np.random.default_rng, range(2 * RUNS)):
        rows, own = model.decoder(**decoding)(draws, rng), model.decoder()(draws, rng)
        log = dt.from_draws(rows, lookup=score, log=True, proposal=dt.from_model(model.decoder(), score))
        t_test = stats.ttest_ind(score(rows), score(own), equal_var=False)
        found.append((dt.check_sampler(log, rng=rng).rejected, bool(t_test.pvalue < 0.05)))
    return "{}; t test {}".format(*map(share, zip(*found, strict=True)))


def rows():
    clauses, lookup, exact = samplers.clauses_of_three(25)
    yield "CMSGen on 25 clauses of three", checked(samplers.cmsgen(clauses), lookup), checked(exact, lookup)
    shuffles = samplers.naive_shuffle(52), samplers.fair_shuffle(52)
    yield "the naive shuffle of 52 cards", *(checked(draw, samplers.is_permutation) for draw in shuffles)
    yield "4 chains of 200 sweeps on 60 spins, 30% too warm", voided(1.3, 4), voided(1, 4)
    yield "temperature 0.9, 50 draws", decoded(50, temperature=0.9), decoded(50)
    yield "top-p 0.95, 300 draws", decoded(300, top_p=0.95), decoded(300)


def run():
    with warnings.catch_warnings(action="ignore", category=dt.DisttestWarning):
        return table(["fault", "rejected or void", "its honest twin"], list(rows()))
