"""``check_sampler`` on real samplers, and on spaces where nothing repeats."""

import json
from pathlib import Path

import numpy as np

import disttest as dt
from tests.benchmarks.common import share, table
from tests.models.ising import CRITICAL_BETA, metropolis
from tests.models.large import ising
from tests.models.samplers import cmsgen, random_walk, read_clauses, separate_clauses

RUNS, DRAWS = 20, 5000
DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def logged(draw, **keywords):
    return lambda rng: dt.from_draws(*draw(DRAWS, rng), **keywords)


def grid(power):
    claimed, true = ising(16), ising(16, beta=power * CRITICAL_BETA)
    return logged(lambda count, rng: [true.draw(count, rng)[0]], lookup=claimed.lookup, log=True)


def cases():
    """Each name, whether it has lookups, what makes its log, and the true exponent if there is one."""
    for name, power in (("exact", 1), ("1% too warm", 0.99), ("2% too warm", 0.98)):
        yield f"16×16 Ising at the critical point, {name}", True, grid(power), power
    clauses, lookup = separate_clauses(38)
    yield "CMSGen on 38 separate clauses (3³⁸ solutions)", True, logged(cmsgen(clauses), lookup=lookup), None
    yield "a random walk of ±3,000 on 10⁶ items", False, logged(random_walk()), None
    chain = logged(lambda count, rng: metropolis(16, 1, count, rng)[:2], log=True)
    yield "16×16 Metropolis, every sweep", False, chain, None
    if DATA.is_dir():
        formula = logged(cmsgen(read_clauses(DATA / "blasted_case110.cnf")))
        yield "CMSGen on blasted_case110.cnf (16,384 solutions)", False, formula, None
        reads = json.loads((DATA / "ran1_1_is_3.json").read_text("utf-8"))["solutions"]
        states, energies, counts = (
            [read[key] for read in reads] for key in ("solution", "energy", "num_occurrences")
        )
        log = dt.from_draws(states, -np.array(energies), counts=counts, log=True)
        yield "25,000 reads of 32 spins from a D-Wave 2000Q", False, lambda rng: log, None


def run():
    rows = []
    for name, looks_up, make, power in cases():
        checks = [dt.check_sampler(make(rng), rng=rng) for rng in map(np.random.default_rng, range(RUNS))]
        exponent = ""
        if power is not None:
            ends = [check.exponent for check in checks if check.exponent]
            low, high = np.median(ends, axis=0)
            exponent = f"{low:.3f} to {high:.3f}; {sum(a < power < b for a, b in ends)}/{RUNS}"
        rows.append(
            [name, "yes" if looks_up else "no", share([check.rejected for check in checks]), exponent]
        )
    return table(["sampler", "lookups", "rejected", "median `exponent`; holds the truth"], rows)
