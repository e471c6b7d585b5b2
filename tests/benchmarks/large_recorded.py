"""ln Z from a log and from Markov chains, with lookups, where no draw repeats."""

import warnings

import numpy as np
from scipy.sparse import load_npz

import disttest as dt
from tests.benchmarks.common import rms, share, table
from tests.benchmarks.large import DATA
from tests.models.large import ising

#: Of 2D_EA_PM_L16_0.npz at this β, by Kac–Ward determinants.
BETA, LOG_TOTAL = 0.5, 237.940632


def sorted_log(model, rng):
    rows, logs = model.draw(5000, rng)
    order = np.argsort(logs)
    return dt.from_draws(rows[order], logs[order], lookup=model.lookup, log=True)


def chains(couplings, sweeps, rng, burn_in=200):
    """Sixteen Metropolis chains from random starts on a 16×16 torus, with one draw a sweep."""

    def lookup(rows):
        return np.vecdot(rows @ couplings, rows) / 2

    spins, states = rng.choice([-1.0, 1.0], (16, 256)), []
    black = np.add(*np.divmod(np.arange(256), 16)) % 2 == 0
    for _ in range(burn_in + sweeps):
        for colour in (black, ~black):
            # A move that is always accepted could trap a checkerboard sweep in a cycle.
            chances = 0.95 * np.minimum(1, np.exp(-2 * spins * (spins @ couplings)))
            spins = np.where(colour & (rng.random(spins.shape) < chances), -spins, spins)
        states.append(spins.astype(np.int8))
    states = np.stack(states[burn_in:], axis=1)
    return dt.from_chains(states, lookup(states), lookup=lookup, log=True)


def cells(make, truth, runs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dt.DisttestWarning)
        results = [
            dt.estimate_total(make(rng), 0.1, search=0, rng=rng)
            for rng in map(np.random.default_rng, range(runs))
        ]
    errors = np.array([x.log_estimate for x in results]) - truth
    widths = [x.log_interval.high - x.log_interval.low for x in results]
    return [
        f"{np.mean([x.cost.lookups for x in results]):,.0f}",
        f"{rms(errors):.3f}",
        share(np.abs(errors) <= 0.1),
        f"{np.mean(widths):.2f}; {max(widths):.2f}",
        share([x.log_interval.low <= truth <= x.log_interval.high for x in results]),
    ]


def run():
    grid = ising(16, shuffled=True)
    rows = [
        [
            "5,000 exact 16×16 draws, sorted by weight",
            *cells(lambda rng: sorted_log(grid, rng), grid.log_total, 40),
        ],
        [
            "100 exact 16×16 draws, with `lookup_cost=1e-5`",
            *cells(lambda rng: dt.record(grid.source(lookup_cost=1e-5), 100, rng=rng), grid.log_total, 20),
        ],
    ]
    if DATA.is_dir():
        upper = BETA * load_npz(DATA / "2D_EA_PM_L16_0.npz").toarray()
        found = cells(lambda rng: chains(upper + upper.T, 500, rng), LOG_TOTAL, 100)
        rows.append(["16 Metropolis chains of 500 sweeps on 2D_EA_PM_L16_0.npz at β = 0.5", *found])
    return table(
        ["log", "lookups", "RMS error", "within 0.1", "width: mean; most", "95% interval covers"], rows
    )
