"""What dimod and emcee return, as it comes."""

import numpy as np
import pytest
from scipy.special import logsumexp, softmax

import disttest as dt
from reductions import Meter
from tests.optional import dimod, emcee

BETA = 0.7


@pytest.fixture(scope="module")
def boltzmann():
    """A model, exact samples of it, and its ln Z."""
    model = dimod.generators.ran_r(1, 10, seed=0).relabel_variables(dict(enumerate("jihgfedcba")))
    every = dimod.ExactSolver().sample(model)
    logs = -BETA * every.record.energy
    rows = np.random.default_rng(0).choice(every.record.sample, 3000, p=softmax(logs))
    return model, dimod.SampleSet.from_samples_bqm((rows, every.variables), model), logsumexp(logs)


def test_a_sampleset_gives_ln_z_aggregated_or_not(boltzmann):
    _, samples, truth = boltzmann
    forms = (samples, samples.aggregate(), samples.slice(None, sorted_by="energy"))
    logs = [dt.from_sampleset(form, BETA) for form in forms]
    assert [(len(log), log.ordered) for log in logs] == [(3000, True), (3000, False), (3000, False)]
    for log in logs:
        low, high = dt.estimate_total(log, 0.3, rng=0).log_interval
        assert low < truth < high < low + 0.5


def test_a_samplesets_lookup_gives_energies(boltzmann):
    model, samples, _ = boltzmann

    def energies(rows):
        return model.energies((rows, samples.variables))

    ones = np.ones((1, 10), np.int8)
    found = Meter(dt.from_sampleset(samples, BETA, lookup=energies)).lookup(ones)
    assert found.log_weights == pytest.approx(-BETA * energies(ones))
    with pytest.raises(ValueError, match="lookup must give energies"):
        dt.from_sampleset(samples, BETA, lookup=lambda rows: -BETA * energies(rows))
    with pytest.raises(TypeError, match="must be a dimod SampleSet, not Binary"):
        dt.from_sampleset(model, BETA)


def test_emcees_independent_walkers_on_a_lattice():
    def step(coordinates, random):
        return coordinates + random.randint(-4, 5, coordinates.shape), np.zeros(len(coordinates))

    move = emcee.moves.MHMove(step)
    sampler = emcee.EnsembleSampler(16, 2, lambda x: -(x**2).sum(axis=1) / 18, moves=move, vectorize=True)
    start = np.random.default_rng(0).normal(0, 3, (16, 2)).round()
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(0).get_state()), 500)
    states, logs = sampler.get_chain(), sampler.get_log_prob()
    result = dt.estimate_total(dt.from_chains(states.swapaxes(0, 1), logs.T, log=True), rng=0)
    assert result.interval.low < 18 * np.pi < result.interval.high < 1.3 * result.interval.low
    with pytest.warns(dt.DisttestWarning, match="500 chains of 16 draws.*swapaxes"):
        dt.from_chains(states, logs, log=True)
    with pytest.raises(ValueError, match="it has 500 chains and 8,000 entries, and states has 16"):
        dt.from_chains(states.swapaxes(0, 1), logs, log=True)


def test_chains_are_draws_with_labels():
    states = np.arange(24, dtype=np.int8).reshape(2, 3, 2, 2)
    log = dt.from_chains(states, lookup=lambda rows: rows[:, 1], counts=[[1, 0, 2], [1, 1, 1]], size=99)
    assert (log.chains.tolist(), log.draws.items.shape, log.size) == ([0, 0, 0, 1, 1, 1], (6, 4), 99)
    assert log.draws.weights == pytest.approx([1, 9, 9, 13, 17, 21])
    assert dt.from_chains([[1], [], [2, 1]], {1: 5, 2: 1}).draws.weights == pytest.approx([5, 1, 5])


@pytest.mark.parametrize(
    ("states", "weights", "message"),
    [
        (5, None, "states must be an array or a list of chains"),
        ([[], []], None, "states is empty"),
        ([[1], [2]], [1, 1], "weights must be shaped .chains, draws"),
        ([[1], [2, 3]], [[1, 1], [1]], "weights must be shaped"),
    ],
)
def test_bad_chains(states, weights, message):
    with pytest.raises((TypeError, ValueError), match=message):
        dt.from_chains(states, weights)


def test_columns_in_another_order_are_refused(boltzmann):
    _, samples, _ = boltzmann
    turned = dimod.keep_variables(samples, list(samples.variables)[::-1])
    frames = [each.to_pandas_dataframe()[list(each.variables)] for each in (samples, turned)]
    for pair in ([dt.from_sampleset(each, BETA) for each in (samples, turned)], map(dt.from_draws, frames)):
        with pytest.raises(ValueError, match="same columns in different orders"):
            dt.closeness_test(*pair)
    mended = dt.from_sampleset(dimod.keep_variables(turned, samples.variables), BETA)
    assert (mended.draws.items == samples.record.sample).all()
