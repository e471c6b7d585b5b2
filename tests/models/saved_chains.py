"""Markov chains that are stationary from their first draw unless they are given a fault.

Each function returns states shaped (chains, draws, …).
"""

import numpy as np
from scipy import special, stats

POISSON = stats.poisson(3).logpmf(np.arange(40))


def metropolis(logs, propose, rng, chains, draws, start=None):
    """On 0, …, n − 1, with no Hastings ratio. A proposal outside is refused."""
    states = (
        rng.choice(len(logs), chains, p=special.softmax(logs)) if start is None else np.full(chains, start)
    )
    padded, path = np.append(logs, -np.inf), np.empty((draws, chains), np.int64)
    for step in path:
        moved = np.clip(propose(states, rng), -1, len(logs))
        step[:] = states = np.where(
            padded[moved] > logs[states] - rng.exponential(size=chains), moved, states
        )
    return path.T


def nearby(radius=1):
    return lambda states, rng: (
        states + rng.choice([-1, 1], len(states)) * rng.integers(1, radius + 1, len(states))
    )


def anywhere(size):
    return lambda states, rng: rng.integers(size, size=len(states))


def reflected(states, rng):
    """From 0 it always proposes 1, so without the ratio it halves P(0)."""
    return np.abs(nearby()(states, rng))


def toward_a_hub(states, rng):
    """A walk on a wheel of 20 vertices. Without the ratio it follows the degrees, 0.2 from uniform."""
    on_rim = np.where(rng.random(len(states)) < 1 / 3, 0, (nearby()(states, rng) - 1) % 19 + 1)
    return np.where(states == 0, rng.integers(1, 20, len(states)), on_rim)


class Potts:
    """A ring of sites, with ln w = ``coupling`` for each two neighbours that are equal."""

    def __init__(self, sites, colours, coupling):
        self.sites, self.colours, self.coupling = sites, colours, coupling

    def lookup(self, rows):
        return self.coupling * (rows == np.roll(rows, 1, axis=-1)).sum(axis=-1)

    def chains(self, rng, chains, draws, rate=1.0, *, power=1.0, skipped=None, miswired=None):
        """Each draw updates a share ``rate`` of the sites. A ``miswired`` site reads one neighbour twice."""
        sites, colours = np.arange(self.sites), np.arange(self.colours)
        left, right = np.roll(sites, 1), np.roll(sites, -1)
        left = np.where(sites == miswired, right, left)
        states = rng.integers(self.colours, size=(chains, self.sites), dtype=np.int8)
        path = np.empty((chains, draws, self.sites), np.int8)
        # A hundred whole sweeps come first.
        for step in range(-100, draws):
            for own in sites[::2], sites[1::2]:
                equal = sum(states[:, side[own], None] == colours for side in (left, right))
                new = (power * self.coupling * equal + rng.gumbel(size=equal.shape)).argmax(axis=2)
                updated = (rng.random(new.shape) < (rate if step >= 0 else 1)) & (own != skipped)
                states[:, own] = np.where(updated, new, states[:, own])
            path[:, max(step, 0)] = states
        return path


def bits(rng, chains, draws, chances, rate):
    """Independent columns. Each is drawn afresh at the ``rate``, and is then 1 with its chance."""
    fresh = (rng.random((chains, draws, len(chances))) < chances).astype(np.int8)
    times = np.arange(draws)[:, None] * (rng.random(fresh.shape) < rate)
    return np.take_along_axis(fresh, np.maximum.accumulate(times, axis=1), axis=1)


def shuffles(rng, chains, draws, cards=12, bias=0.0):
    """Three exchanges to a draw. A share ``bias`` of those that would move 0 from the top is refused."""
    states, rows = rng.permuted(np.tile(np.arange(cards), (chains, 1)), axis=1), np.arange(chains)
    path = np.empty((chains, draws, cards), np.int8)
    for step in range(3 * draws):
        first, second = rng.integers(cards, size=(2, chains))
        refused = (states[:, 0] == 0) & (first * second == 0) & (rng.random(chains) < bias)
        second = np.where(refused, first, second)
        states[rows, first], states[rows, second] = states[rows, second], states[rows, first]
        path[:, step // 3] = states
    return path


def flat(items):
    return np.zeros(len(items))
