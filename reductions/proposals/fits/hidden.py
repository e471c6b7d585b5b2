"""Fit hidden units: roughly to the draws, and then closely to their weights."""

import numpy as np
from scipy.optimize import minimize

from reductions.arrays import Floats, Mask
from reductions.proposals.machine import Machine, summed_out
from reductions.proposals.polynomial import Singles, as_spins

MOST_UNITS = 16
#: Hidden states times bits, which the machine's total must sum.
MOST_SUMMANDS = 2**25
#: Rows times bits, in one step of the fit to the weights.
MOST_CELLS = 2**22
STEPS, BATCH = 800, 128


def _units(bits: int) -> int:
    return min(MOST_UNITS, bits // 2, (MOST_SUMMANDS // bits).bit_length() - 1)


def machine_error(bits: int, count: int) -> float:
    """The least variance of ln w − ln q to hope for from so many draws: each settles one coupling."""
    return max((_units(bits) + 1) * bits / count - 1, 0.2)


def fit_machine(bits: Mask, log_weights: Floats, rng: np.random.Generator) -> Machine:
    rows = np.ascontiguousarray(as_spins(bits).T, np.float32)
    most = MOST_CELLS // len(bits)
    return Machine(_match_weights(_contrast(rows, rng), rows[:most], log_weights[:most]))


def _means(fields: Singles) -> Singles:
    """Of the spins of one layer, whose last is 1."""
    means = np.tanh(fields)
    means[:, -1] = 1
    return means


def _contrast(rows: Singles, rng: np.random.Generator) -> Singles:
    """Contrastive divergence: climb the likelihood, with one Gibbs step from the draws standing in for q."""

    def toss(fields: Singles) -> Singles:
        return np.asarray(np.copysign(1, _means(fields) + 1 - 2 * rng.random(fields.shape, np.float32)))

    couplings = rng.normal(0, 0.02, (rows.shape[1], _units(rows.shape[1] - 1) + 1)).astype(np.float32)
    couplings[:, -1] = np.arctanh(rows.sum(axis=0) / (len(rows) + 2))
    velocity = np.zeros_like(couplings)
    for step in range(STEPS):
        real = rows[rng.integers(len(rows), size=BATCH)]
        fake = toss(toss(real @ couplings) @ couplings.T)
        gradient = (real.T @ _means(real @ couplings) - fake.T @ _means(fake @ couplings)) / BATCH
        velocity = 0.9 * velocity + gradient
        velocity[:, :-1] -= 10 / len(rows) * couplings[:, :-1]
        couplings += 0.02 * min(1, 2 - 2 * step / STEPS) * velocity
    return couplings


def _match_weights(start: Singles, rows: Singles, log_weights: Floats) -> Floats:
    """Least squares of ln q on ln w, which needs neither total, with a ridge towards ``start``."""
    target = (log_weights - log_weights.mean()).astype(np.float32)

    def loss(move: Floats) -> tuple[float, Floats]:
        fields = rows @ (start + move.reshape(start.shape).astype(np.float32))
        errors = summed_out(fields.T) - target
        errors -= errors.mean()
        gradient = (rows.T @ (_means(fields) * errors[:, None])).ravel() / len(rows)
        return float(errors @ errors / len(rows) + 0.01 * move @ move) / 2, gradient + 0.01 * move

    found = minimize(loss, np.zeros(start.size), jac=True, method="L-BFGS-B", options={"maxfun": 200})
    return start + found.x.reshape(start.shape)
