"""Ising models with known answers."""

import numpy as np

CRITICAL_BETA = np.log(1 + np.sqrt(2)) / 2


def chain_sampler(spins, coupling, offset=0.0):
    """An exact sampler of the open Ising chain, with rows as items and log weights."""

    def draw(count, rng):
        flips = rng.random((count, spins)) < np.r_[0.5, np.full(spins - 1, 1 / (1 + np.exp(2 * coupling)))]
        rows = np.cumprod(np.where(flips, -1, 1), axis=1).astype(np.int8)
        return rows, offset + coupling * (rows[:, 1:] * rows[:, :-1]).sum(axis=1)

    return draw


def chain_log_total(spins, coupling):
    return np.log(2) + (spins - 1) * np.log(2 * np.cosh(coupling))


def chain_entropy(spins, coupling):
    return chain_log_total(spins, coupling) - coupling * (spins - 1) * np.tanh(coupling)


def torus_log_total(side, beta=CRITICAL_BETA):
    """ln Z on the side × side torus, by the transfer matrix."""
    rows = 1 - 2 * (np.arange(2**side)[:, None] >> np.arange(side) & 1)
    within = (rows * np.roll(rows, 1, axis=1)).sum(axis=1)
    transfer = np.exp(beta * (rows @ rows.T + (within[:, None] + within[None, :]) / 2))
    return float(np.log((np.linalg.eigvalsh(transfer) ** side).sum()))


def torus_entropy(side, beta=CRITICAL_BETA, step=1e-5):
    slope = (torus_log_total(side, beta + step) - torus_log_total(side, beta - step)) / (2 * step)
    return torus_log_total(side, beta) - beta * slope


def metropolis(side, chains, sweeps, rng, burn_in=300, beta=CRITICAL_BETA):
    """(rows, log weights, chain labels): one draw a sweep, each chain's draws together."""
    spins = rng.choice(np.array([-1, 1], np.int8), (chains, side, side))
    black = np.add.outer(np.arange(side), np.arange(side)) % 2 == 0
    states = np.empty((chains, sweeps, side, side), np.int8)
    for sweep in range(-burn_in, sweeps):
        for colour in (black, ~black):
            field = sum(np.roll(spins, step, axis) for step in (1, -1) for axis in (1, 2))
            # A move that is always accepted would trap a checkerboard sweep in a cycle on a small torus.
            flip = rng.random(spins.shape) < 0.95 * np.minimum(1, np.exp(-2 * beta * spins * field))
            spins = np.where(flip & colour, -spins, spins)
        if sweep >= 0:
            states[:, sweep] = spins
    states = states.reshape(-1, side, side)
    return (
        states.reshape(len(states), -1),
        torus_log_weights(states, beta),
        np.repeat(np.arange(chains), sweeps),
    )


def torus_log_weights(states, beta=CRITICAL_BETA):
    return beta * (states * (np.roll(states, 1, 1) + np.roll(states, 1, 2))).sum(axis=(1, 2))
