"""What becomes of samplers that miss much of the weight, and of honest ones."""

import functools
import warnings

import numpy as np

import disttest as dt
from tests.benchmarks.common import share, table
from tests.benchmarks.large import DATA
from tests.models import stuck

RUNS = 20


def silently_wrong(total, truth, nats):
    """By more than so many nats too low or, at 0, by an interval that leaves out the truth."""
    low, high = total.log_interval
    return not total.void and (total.log_estimate < truth - nats if nats else not low <= truth <= high)


def cells(name, make, nats):
    runs = RUNS // 2 if name.startswith("honest") or "Promedus" in name else RUNS
    error = 3 if name.startswith("32×32 torus, as") else 0.5
    rows = []
    for seed in range(runs):
        source, truth = make(seed)
        total = dt.estimate_total(source, method="adaptive", rng=seed)
        entropy = dt.estimate_entropy(source, error, method="adaptive", rng=seed)
        check = dt.check_sampler(source, rng=seed, **({} if hasattr(source, "draws") else {"draws": 2000}))
        wrong = [
            silently_wrong(total, truth, nats),
            not entropy.void and silently_wrong(entropy.total, truth, nats),
        ]
        rows.append([total.void, *wrong, check.rejected, total.log_floor > truth, total.cost.search])
    *flags, lookups = np.array(rows).T
    return [*map(share, flags), f"{lookups.mean():,.0f}"]


def cases():
    yield "32×32 torus at β = 0.6, all up: chains", functools.partial(stuck.torus_chains, side=32), 0
    yield "32×32 torus, as a sampler", functools.partial(stuck.torus_sampler, side=32), 0
    yield "one mode of 16", stuck.one_mode, 0
    yield "60 spins, one held fixed", stuck.fixed_spin, 0
    if DATA.is_dir():
        for what, make, names, nats in (
            ("one Gibbs chain", stuck.one_gibbs_chain, ("Grids_12", "DBN_11"), 1),
            ("8 chains from one state", stuck.chains_from_one_state, ("Grids_12",), 1),
            ("one Gibbs chain", stuck.one_gibbs_chain, ("Promedus_24", "Segmentation_11"), 1),
            ("honest: 12 chains", stuck.scattered_chains, ("CSP_12", "ObjectDetection_74"), 0),
            ("honest: 8 tempered chains", stuck.tempered_chains, ("Grids_12",), 0),
        ):
            for name in names:
                yield f"{what} on {name}", functools.partial(make, path=DATA / "uai" / f"{name}.uai"), nats


def run():
    header = [
        "sampler",
        "void",
        "silent: total",
        "silent: entropy",
        "check rejects",
        "floor too high",
        "search",
    ]
    with warnings.catch_warnings(action="ignore"):
        return table(
            header,
            ([name, *cells(name, make, nats)] for name, make, nats in cases()),
        )
