"""ln Z from few draws: where lookups are cheap, and where no learned proposal fits."""

import warnings

import numpy as np

import disttest as dt
from tests.benchmarks.common import share, table
from tests.models import large as models
from tests.models.annealed import Mallows, Matchings, ThreeSpin
from tests.models.stuck import as_chains


def cells(model, make, runs):
    with warnings.catch_warnings(action="ignore"):
        results = [
            dt.estimate_total(make(seed), method="adaptive", search=0, rng=seed) for seed in range(runs)
        ]
    draws, lookups = np.array([(x.cost.proportional, x.cost.lookups) for x in results]).T
    return [
        f"{draws.mean():,.0f}; {draws.max():,}",
        f"{lookups.mean():,.0f}; {lookups.max():,}",
        f"{max(x.epsilon for x in results):.2f}",
        share([not x.log_interval.low <= model.log_total <= x.log_interval.high for x in results]),
    ]


def metropolis_chains(model, seed, chains=10, draws=150):
    """From exact starts, with two sweeps of single flips, or of swaps, between draws."""
    rng = np.random.default_rng(seed)
    rows, states, each = model.rows(chains, rng), [], np.arange(chains)
    logs = model.lookup(rows)
    for step in range(2 * model.length * draws):
        first, moved = rng.integers(model.length, size=chains), rows.copy()
        if isinstance(model, ThreeSpin):
            moved[each, first] *= -1
        else:
            second = (first + rng.geometric(0.3, chains)) % model.length
            moved[each, first], moved[each, second] = rows[each, second], rows[each, first]
        taken = (new := model.lookup(moved)) - logs > -rng.standard_exponential(chains)
        rows, logs = np.where(taken[:, None], moved, rows), np.where(taken, new, logs)
        if step % (2 * model.length) == 0:
            states.append(rows)
    return as_chains(np.stack(states, axis=1), model.lookup)


def cases():
    for name, model, runs in (
        ("16×16 Ising at the critical point", models.ising(16, shuffled=True), 20),
        ("1,032 spins", models.ising(86, 12, shuffled=True), 4),
        ("Boltzmann machine", models.machine(), 10),
        ("16×16 ±J glass at β = 1", models.glass(16, shuffled=True), 10),
    ):
        yield (
            f"{name}, `lookup_cost=1e-5`",
            *cells(model, lambda _, m=model: m.source(lookup_cost=1e-5), runs),
        )
    for name, model in (
        ("three-spin chain of 60", ThreeSpin()),
        ("Mallows model on 30 items", Mallows()),
        ("permanent, 20×20", Matchings()),
    ):
        yield name, *cells(model, lambda _, m=model: m.source(), 10)
        yield "the same from 10 chains", *cells(model, lambda seed, m=model: metropolis_chains(m, seed), 10)


def run():
    return table(["source", "draws: mean; most", "lookups: mean; most", "widest ε", "misses"], cases())
