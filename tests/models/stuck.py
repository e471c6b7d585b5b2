"""Samplers that miss much of the weight, and honest ones beside them. Each is made afresh from a seed."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import expit

import disttest as dt
from tests.models.annealed import Torus
from tests.models.graphical import FactorModel, Modes
from tests.models.large import ising


class Case(NamedTuple):
    source: object
    log_total: float


def as_chains(states, lookup):
    weights = lookup(states.reshape(-1, states.shape[2])).reshape(states.shape[:2])
    return dt.from_chains(states, weights, log=True, lookup=lookup)


def as_sampler(rows, lookup):
    def draw(count, rng):
        return (drawn := rows(count, rng)), lookup(drawn)

    return dt.from_sampler(draw, lookup=lookup, log=True)


def torus_chains(seed, side=16, draws=250):
    """Every chain starts with all spins up, and never turns over."""
    torus = Torus(side, 0.6)
    states = torus.chains(np.ones((8, side**2)), draws, np.random.default_rng(seed), thin=2)
    return Case(as_chains(states, torus.lookup), torus.log_total)


def torus_sampler(seed, side=16):
    torus = Torus(side, 0.6)
    source = as_sampler(
        lambda count, rng: torus.chains(np.ones((count, side**2)), 1, rng, 24)[:, 0], torus.lookup
    )
    return Case(source, torus.log_total)


def one_mode(seed):
    modes = Modes()
    return Case(dt.from_sampler(modes.collapsed, lookup=modes.lookup, log=True), modes.log_total)


def fixed_spin(seed, length=60, coupling=0.4, field=0.1):
    """An open chain in a weak field at its first site, where the sampler always has the spin up."""

    def lookup(rows):
        return coupling * (rows[:, 1:] * rows[:, :-1]).sum(axis=1) + field * rows[:, 0]

    def rows(count, rng):
        ties = np.where(rng.random((count, length)) < expit(2 * coupling), 1, -1).astype(np.int8)
        ties[:, 0] = 1
        return ties.cumprod(axis=1, dtype=np.int8)

    log_total = np.log(2 * np.cosh(field)) + (length - 1) * np.log(2 * np.cosh(coupling))
    return Case(as_sampler(rows, lookup), log_total)


def exact_grid(seed, side=12):
    return Case(ising(side).source(), ising(side).log_total)


model_in = functools.cache(FactorModel)


def one_gibbs_chain(seed, path, draws=300):
    """Annealed, thinned by 50, and passed off as independent draws."""
    model, states = model_in(path), _twenty_chains(path, seed // 20, draws)[seed % 20]
    return Case(dt.from_draws(states, model.lookup(states), log=True, lookup=model.lookup), model.log_total)


@functools.lru_cache(maxsize=1)
def _twenty_chains(path, seed, draws):
    model, rng = model_in(path), np.random.default_rng(seed)
    starts = model.annealed(20, rng)
    while (impossible := model.lookup(starts) == -np.inf).any():
        starts[impossible] = model.annealed(impossible.sum(), rng)
    return model.chains(starts, draws, rng, thin=50)


def chains_from_one_state(seed, path, draws=300):
    model, rng = model_in(path), np.random.default_rng(seed)
    states = model.chains(np.repeat(model.annealed(1, rng), 8, axis=0), draws + 20, rng)[:, 20:]
    return Case(as_chains(states, model.lookup), model.log_total)


def scattered_chains(seed, path, draws=500):
    model, rng = model_in(path), np.random.default_rng(seed)
    return Case(
        as_chains(model.chains(model.annealed(12, rng, 30), draws, rng), model.lookup), model.log_total
    )


def tempered_chains(seed, path, draws=150):
    model = model_in(path)
    states = _tempered(path, seed // 20, draws)[8 * (seed % 20) :][:8]
    return Case(as_chains(states, model.lookup), model.log_total)


@functools.lru_cache(maxsize=1)
def _tempered(path, seed, draws, chains=160, levels=14, burn_in=900, thin=6):
    """Parallel tempering on spins with pairwise couplings, which the lookup's differences give."""
    model, rng, betas = model_in(path), np.random.default_rng(seed), np.geomspace(1, 0.06, levels)
    units = np.eye(length := len(model.sizes), dtype=np.int8)
    base = model.lookup(0 * units[:1])[0]
    fields = model.lookup(units) - base
    ties = np.array([model.lookup(units | unit) for unit in units]) - fields - fields[:, None] - base
    ties = np.where((np.abs(ties) > 1e-9) & (units == 0), ties, 0).astype(np.float32)
    black = np.add(*np.divmod(np.arange(length), round(length**0.5))) % 2 == 0
    rows, kept = rng.integers(2, size=(levels, chains, length)).astype(np.float32), []
    for sweep in range(-burn_in, draws * thin):
        for colour in (black, ~black):
            odds = (betas[:, None, None] * (rows @ ties[:, colour] + fields[colour])).astype(np.float32)
            rows[..., colour] = rng.random(odds.shape, np.float32) < expit(odds)
        logs = np.vecdot(rows @ ties / 2 + fields, rows)
        for low in range(sweep % 2, levels - 1, 2):
            gain = (betas[low] - betas[low + 1]) * (logs[low + 1] - logs[low])
            swapped = gain > -rng.standard_exponential(chains)
            rows[low, swapped], rows[low + 1, swapped] = rows[low + 1, swapped], rows[low, swapped]
        if sweep >= 0 and sweep % thin == 0:
            kept.append(rows[0].astype(np.int8))
    return np.stack(kept, axis=1)
