"""Error and coverage from Metropolis chains on the critical Ising torus."""

import functools
import warnings

import numpy as np

import disttest as dt
from tests.benchmarks.common import rms, share, table
from tests.models import ising as models
from tests.support import distance_of

REPETITIONS, TOGETHER = 200, 20


def repetitions(side, chains, sweeps):
    rng = np.random.default_rng(0)
    for _ in range(REPETITIONS // TOGETHER):
        parts = models.metropolis(side, chains * TOGETHER, sweeps, rng)
        for rows, logs, labels in zip(*(np.split(part, TOGETHER) for part in parts), strict=True):
            log = dt.from_draws(rows, logs, chain=labels, size=2 ** (side * side), log=True)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", dt.DisttestWarning)
                yield dt.estimate_total(log), dt.estimate_entropy(log), dt.estimate_distance(log, "uniform")


@functools.cache
def distance_to_uniform(side):
    """By listing every state, so for a small torus only."""
    states = (1 - 2 * (np.arange(2 ** (side * side))[:, None] >> np.arange(side * side) & 1)).reshape(
        -1, side, side
    )
    return distance_of(np.exp(models.torus_log_weights(states)), np.ones(len(states)))


def run():
    rows = []
    for side, chains, sweeps in ((8, 16, 3000), (8, 4, 3000), (8, 16, 300), (4, 16, 3000)):
        totals, entropies, distances = zip(*repetitions(side, chains, sweeps), strict=True)
        log_total, entropy = models.torus_log_total(side), models.torus_entropy(side)
        errors = np.array([total.log_estimate for total in totals]) - log_total
        rows.append(
            [
                f"{side}×{side}, {chains} chains of {sweeps:,} sweeps",
                f"{rms(errors):.3f}",
                share(np.abs(errors) <= 0.1),
                share([x.log_interval.low <= log_total <= x.log_interval.high for x in totals]),
                share([x.interval.low <= entropy <= x.interval.high for x in entropies]),
                share([x.interval.low <= distance_to_uniform(side) <= x.interval.high for x in distances])
                if side == 4
                else "",
            ]
        )
    return table(
        [
            "run",
            "RMS error of ln Z",
            "within 0.1",
            "95% interval covers ln Z",
            "covers H",
            "covers TV to uniform",
        ],
        rows,
    )
