"""Targets with known totals that no learned proposal fits, or that have no sampler."""

import functools
import itertools
import math

import numpy as np
from scipy.special import expit, logsumexp

from tests.models.large import Model


class ThreeSpin(Model):
    """ln w = K Σ sᵢ sᵢ₊₁ sᵢ₊₂ on an open chain. The products are independent."""

    def __init__(self, length=60, coupling=0.5):
        self.length, self.coupling, self.size = length, coupling, 2**length
        self.log_total = math.log(4) + (length - 2) * math.log(2 * math.cosh(coupling))

    def rows(self, count, rng):
        spins = np.where(rng.random((count, self.length)) < expit(2 * self.coupling), 1, -1)
        spins[:, :2] = rng.choice([-1, 1], (count, 2))
        for site in range(2, self.length):
            spins[:, site] *= spins[:, site - 1] * spins[:, site - 2]
        return spins

    def lookup(self, rows):
        return self.coupling * (rows[:, :-2] * rows[:, 1:-1] * rows[:, 2:]).sum(axis=1)


class Mallows(Model):
    """Permutations, with ln w = −θ·(inversions)."""

    def __init__(self, length=30, theta=0.3):
        self.length, self.theta, self.size = length, theta, math.factorial(length)
        self.log_total = sum(logsumexp(-theta * np.arange(left)) for left in range(1, length + 1))
        self._first, self._second = np.triu_indices(length, 1)

    def rows(self, count, rng):
        rows = np.empty((count, self.length), int)
        for place in reversed(range(self.length)):
            odds = np.exp(-self.theta * np.arange(self.length - place))
            rows[:, place] = rng.choice(len(odds), count, p=odds / odds.sum())
            rows[:, place + 1 :] += rows[:, place + 1 :] >= rows[:, place, None]
        return rows

    def lookup(self, rows):
        return -self.theta * (rows[:, self._first] > rows[:, self._second]).sum(axis=1)


class Matchings(Model):
    """The permutations that a 0/1 matrix allows, half of whose entries are ones. W is its permanent."""

    def __init__(self, length=20, seed=0):
        self.length, self.size = length, math.factorial(length)
        self.allowed = np.random.default_rng(seed).permutation(length**2).reshape(length, length) % 2 == 0
        # For each set of columns, the ways to match it with as many of the first rows.
        sets = np.arange(2**length)
        self._ways, sizes = (sets == 0).astype(float), np.bitwise_count(sets)
        for row in range(length):
            these = sets[sizes == row + 1]
            for column in np.flatnonzero(self.allowed[row]):
                having = these[these >> column & 1 == 1]
                self._ways[having] += self._ways[having ^ 1 << column]
        self.log_total = math.log(self._ways[-1])

    def rows(self, count, rng):
        left, rows, bits = np.full(count, 2**self.length - 1), [], 1 << np.arange(self.length)
        for row in reversed(range(self.length)):
            ways = self._ways[left[:, None] ^ bits] * (left[:, None] & bits > 0) * self.allowed[row]
            sums = ways.cumsum(axis=1)
            rows.insert(0, (sums <= rng.random((count, 1)) * sums[:, -1:]).sum(axis=1))
            left = left ^ bits[rows[0]]
        return np.stack(rows, axis=1)

    def lookup(self, rows):
        return np.where(self.allowed[np.arange(self.length), rows].all(axis=1), 0.0, -np.inf)


class GPrior:
    """Bayesian choice of predictors under Zellner's g-prior. A row says which are in the regression."""

    def __init__(self, predictors=22, cases=100, seed=0):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(cases, predictors)) + rng.normal(size=(cases, 1))
        y = x[:, :6] @ np.array([1, -1, 0.5, 0.4, 0.3, 0.2]) + rng.normal(size=cases)
        self._moments, self._cases, self.length = np.corrcoef(np.c_[x, y].T), cases, predictors

    def _log_weights(self, chosen, unexplained):
        g, free = self._cases, self._cases - 1
        return (free - chosen) / 2 * np.log1p(g) - free / 2 * np.log1p(g * unexplained)

    def lookup(self, rows):
        rows = np.asarray(rows, float)
        gram = self._moments[:-1, :-1] * rows[:, :, None] * rows[:, None] + (1 - rows)[:, None] * np.eye(
            self.length
        )
        ties = self._moments[-1, :-1] * rows
        explained = (np.linalg.solve(gram, ties[..., None])[..., 0] * ties).sum(axis=1)
        return self._log_weights(rows.sum(axis=1), 1 - explained)

    @functools.cached_property
    def log_total(self):
        """By sweeping out one predictor at a time, in every model at once."""
        moments, chosen = self._moments[None], np.zeros(1)
        for _ in itertools.repeat(None, self.length):
            without = moments[:, 1:, 1:]
            swept = without - moments[:, 1:, :1] * moments[:, :1, 1:] / moments[:, :1, :1]
            moments, chosen = np.concatenate((without, swept)), np.concatenate((chosen, chosen + 1))
        return float(logsumexp(self._log_weights(chosen, moments[:, 0, 0])))


class Torus:
    """The Ising ferromagnet with periodic edges."""

    def __init__(self, side, beta):
        self.side, self.beta, self.length = side, beta, side**2
        sites = np.arange(self.length).reshape(side, side)
        self._right, self._below = np.roll(sites, -1, 1).ravel(), np.roll(sites, -1, 0).ravel()

    def lookup(self, rows):
        return self.beta * (rows * (rows[:, self._right] + rows[:, self._below])).sum(axis=1)

    @property
    def log_total(self):
        """Kaufman's formula."""
        side, twice = self.side, 2 * self.beta
        gammas = np.arccosh(np.cosh(twice) / np.tanh(twice) - np.cos(np.pi * np.arange(1, 2 * side) / side))
        gammas = side / 2 * np.r_[twice + np.log(np.tanh(self.beta)), gammas]
        terms = [2 * function(gammas[odd::2]) for odd in (0, 1) for function in (np.cosh, np.sinh)]
        with np.errstate(divide="ignore"):
            logs = [np.log(np.abs(term)).sum() for term in terms]
        signs = [np.sign(term).prod() for term in terms]
        return float(logsumexp(logs, b=signs) - np.log(2) + side**2 / 2 * np.log(2 * np.sinh(twice)))

    def sweep(self, rows, rng, beta=None):
        """Heat-bath updates in place, one colour of the chessboard at a time."""
        spins, colours = rows.reshape(-1, self.side, self.side), np.indices((self.side,) * 2).sum(axis=0) % 2
        for colour in (0, 1):
            fields = sum(np.roll(spins, shift, axis) for shift in (-1, 1) for axis in (1, 2))[
                :, colours == colour
            ]
            ups = rng.random(fields.shape) < expit(2 * (self.beta if beta is None else beta) * fields)
            spins[:, colours == colour] = np.where(ups, 1, -1)

    def chains(self, rows, draws, rng, burn_in=50, thin=1):
        """Shaped (chains, draws, sites)."""
        rows, kept = rows.astype(np.int8), []
        for sweep in range(-burn_in, draws * thin):
            self.sweep(rows, rng)
            if sweep >= 0 and sweep % thin == 0:
                kept.append(rows.copy())
        return np.stack(kept, axis=1)
