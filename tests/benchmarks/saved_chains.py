"""Saved Markov chains: how often a fault is found and named, and how often right chains are blamed."""

import warnings

import numpy as np

import disttest as dt
from tests.benchmarks.common import share, table
from tests.models import saved_chains as models
from tests.models.saved_chains import POISSON, Potts, anywhere, flat, metropolis, nearby

FAULTY_RUNS, RIGHT_RUNS = 20, 40
SHAPES = (1, 5000), (2, 2000), (4, 200), (4, 2000), (16, 500), (64, 100)
MAGNET, COLOURS = Potts(24, 2, 1.0), Potts(10, 4, 1.5)
CHANCES, RATES = np.array([0.01, 0.03, 0.1, 0.5] * 3), np.repeat([1, 0.1, 0.01], 4)


def walk(logs, propose, start=None):
    return lambda rng, *shape: metropolis(logs, propose, rng, *shape, start), logs.take


def ring(model, rate=1.0, **fault):
    return lambda rng, *shape: model.chains(rng, *shape, rate, **fault), model.lookup


def shuffles(bias):
    return lambda rng, *shape: models.shuffles(rng, *shape, bias=bias), flat


FAULTY = [
    ("Poisson(3), reflected at 0", walk(POISSON, models.reflected), (4, 5000), "item 0 came"),
    ("the same", walk(POISSON, models.reflected), (1, 20_000), "item 0 came"),
    (
        "equal weights on a wheel, no Hastings ratio",
        walk(np.zeros(20), models.toward_a_hub),
        (4, 2000),
        "item 0 came",
    ),
    ("24 spins, one never updated", ring(MAGNET, skipped=5), (8, 500), "column 5 never"),
    ("24 spins, one with a wrong neighbour", ring(MAGNET, miswired=5), (4, 1000), "column 5 equals"),
    (
        "10 sites of 4 colours, one with a wrong neighbour",
        ring(COLOURS, miswired=5),
        (1, 4000),
        "column 5 equals",
    ),
    ("24 spins, 4% too cold", ring(MAGNET, power=1.04), (8, 2000), "power 1.0"),
    ("shuffles of 12 in which one card sticks to the top", shuffles(0.5), (4, 2000), "column 0"),
]
RIGHT = {
    "Poisson(3), steps of ±1": walk(POISSON, nearby()),
    "the same, all started at 12": walk(POISSON, nearby(), 12),
    "a geometric law with a long tail, steps of ±1": walk(-0.2 * np.arange(60), nearby()),
    "Zipf on 1,000 items, uniform proposals": walk(-np.log(np.arange(1, 1001)), anywhere(1000)),
    "two modes, seldom crossed": walk(
        np.logaddexp(*(-((np.arange(60) - at) ** 2) / 18 for at in (20, 40))), nearby(3)
    ),
    "8 equal weights, steps of ±1": walk(np.zeros(8), nearby()),
    "10 sites of 4 colours, 30% updated in a draw": ring(COLOURS, 0.3),
    "12 bits, some rare and some slow": (
        lambda rng, *shape: models.bits(rng, *shape, CHANCES, RATES),
        lambda rows: rows @ np.log(CHANCES / (1 - CHANCES)),
    ),
    "shuffles of 12": shuffles(0),
}


def runs(model, shape, count):
    """The check of each, and the audit of a job on it unless it is one chain."""
    (make, lookup), (chains, draws) = model, shape
    for seed, states in enumerate(np.split(make(np.random.default_rng(shape), count * chains, draws), count)):
        log = dt.from_chains(states, lookup=lookup, log=True)
        total = dt.estimate_total(log, 0.5, search=0, rng=seed) if chains > 1 else None
        yield dt.check_sampler(log, search=0, rng=seed), total and total.void


def faulty():
    for name, model, shape, words in FAULTY:
        checks, voids = zip(*runs(model, shape, FAULTY_RUNS), strict=True)
        yield (
            name,
            "{} × {:,}".format(*shape),
            share([check.rejected for check in checks]),
            share([not check.accepted and words in str(check) for check in checks]),
            share(voids) if shape[0] > 1 else "",
        )


def right():
    for name, model in RIGHT.items():
        checks, voids = zip(*(run for shape in SHAPES for run in runs(model, shape, RIGHT_RUNS)), strict=True)
        p_values = [check.proportionality.p_value or 1 for check in checks]
        yield (
            name,
            share([check.accepted for check in checks]),
            share([check.rejected for check in checks]),
            f"{min(p_values):.1g}",
            share([void for void in voids if void is not None]),
        )


def run():
    with warnings.catch_warnings(action="ignore", category=dt.DisttestWarning):
        return "\n\n".join(
            [
                table(["fault", "chains × draws", "rejected", "named", "void"], list(faulty())),
                table(["right chains", "accepted", "rejected", "least p-value", "void"], list(right())),
            ]
        )
