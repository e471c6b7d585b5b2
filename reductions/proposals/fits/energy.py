"""Recover ln w as a polynomial of degree two.

A weight is an exact value of ln p up to a constant, so each draw settles one coefficient outright, where a
likelihood's error falls only as one over the draws. The likelihood finds the terms, and settles the rest.
Entry (i, j) of a matrix stands for the product of two spins. With the last spin, which is 1, that is a field.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.sparse import csr_array

from reductions.arrays import Floats, Ints, Mask
from reductions.proposals.fits.neighbours import LIKELY, Neighbours
from reductions.proposals.polynomial import Polynomial, Spins, as_spins, products, regress

#: Limits on the terms of a regression, the rounds, and the rounds times the rows times the terms squared.
MOST_TERMS, MOST_ROUNDS, MOST_WORK = 4096, 6, 2e10
#: Squared errors in ln w: one that costs next to nothing, and one at which q is of no use.
ENOUGH, HOPELESS = 0.02, 8.0
#: On the couplings in the pseudolikelihood. It is weak, so that a pair never seen comes out nearly forbidden.
RIDGE = 0.2


def fit_energy(bits: Mask, log_weights: Floats, neighbours: Neighbours) -> Polynomial:
    """Each round regresses on the terms for which the draws and the last regression give the most evidence.

    The best round is judged by generalised cross-validation. With too many terms for the draws, none is run.
    """
    owners = np.repeat(np.arange(len(neighbours.groups)), [len(group) for group in neighbours.groups])
    evidence = np.pad(neighbours.evidence[np.ix_(owners, owners)], (0, 1))
    evidence[:-1, -1] = len(log_weights) * (2 * bits.mean(axis=1) - 1) ** 2
    possible = np.triu(np.append(owners, -1) != np.append(owners, -1)[:, None])
    count = min(len(log_weights), 3 * MOST_TERMS // 2)
    spins, log_weights = as_spins(bits[:, :count]), log_weights[:count]
    if possible.sum() < min(count, MOST_TERMS):
        evidence += 2 * LIKELY
    sure = int((evidence[possible] > 2 * LIKELY).sum())
    if sure > 3 * min(count, MOST_TERMS):
        return {}
    pairs = _strongest(evidence * possible, max(sure, MOST_TERMS))
    guess, surprises = _pseudolikelihood(spins, pairs, owners)
    if sure > MOST_TERMS:
        return _polynomial(pairs, guess[*pairs.T], len(bits))
    best: Polynomial = {}
    least, noise = np.inf, 0.003
    doubts = np.mean(surprises**2, axis=1)
    for done in range(1, MOST_ROUNDS + 1):
        values, start = products(spins, pairs), guess[*pairs.T]
        # The precision of each guess, in units of the weights' own.
        ridge = noise * (2 + count * doubts[pairs].prod(axis=1) * (start != 0)) + 1e-3
        moves, variances, residuals = regress(values, log_weights - start.astype(np.float32) @ values, ridge)
        slopes, spare = start + moves, max(count - len(moves) + ridge @ variances, 1) / count
        noise = float(np.mean(residuals**2) / spare) + 1e-6
        error, last = noise / spare, least
        if error < least:
            best, least = _polynomial(pairs, slopes, len(bits)), error
        # With more terms than draws, any new term would seem to help.
        spent = len(pairs) > 1.1 * count or (done + 1) * count * len(pairs) ** 2 > MOST_WORK
        if spent or not ENOUGH < error < 1.2 * last or (done > 1 and error > HOPELESS):
            break
        scores = np.maximum(_promise(spins, surprises, residuals) / (spare * noise) - np.log(len(bits)), 0)
        scores[*pairs.T] = slopes**2 / variances / noise
        pairs = _strongest((scores + evidence) * possible, MOST_TERMS)
    return best


def _polynomial(pairs: Ints, slopes: Floats, last: int) -> Polynomial:
    found = zip(pairs.tolist(), slopes.tolist(), strict=True)
    return {frozenset(pair) - {last}: slope for pair, slope in found if abs(slope) > 1e-3}


def _strongest(scores: Floats, most: int) -> Ints:
    pairs = np.argwhere(scores > LIKELY)
    return pairs[np.argsort(-scores[*pairs.T], kind="stable")[:most]]


def _promise(spins: Spins, surprises: NDArray[np.float32], residuals: Floats) -> Floats:
    """For each pair, about the squared error that it would save.

    One spin enters by its surprise, since the terms that are there already account for the rest of it.
    """
    centred = spins.astype(np.float32)
    centred[:-1] -= centred[:-1].mean(axis=1, keepdims=True)
    spreads = surprises**2 @ (centred**2).T - (surprises @ centred.T) ** 2 / len(residuals) + 1
    savings = ((surprises * residuals.astype(np.float32)) @ centred.T) ** 2 / spreads
    return np.asarray(np.maximum(savings, savings.T), float)


def _pseudolikelihood(spins: Spins, pairs: Ints, owners: Ints) -> tuple[Floats, NDArray[np.float32]]:
    """The coefficients that best predict each column from the others, and what is left: its surprises."""
    rows = spins[:-1].astype(np.float32)
    held, means, (size, count) = (rows + 1) / 2, rows.mean(axis=1), rows.shape
    rows -= means[:, None]
    columns = csr_array((np.ones(size, np.float32), (owners, np.arange(size))))
    first, second = pairs[pairs[:, 1] < size].T
    # In these units the curvature is much the same in every direction.
    spreads = 1 - means**2 + 4 / count
    units = 1 / np.sqrt(count * np.r_[spreads, spreads[first] * spreads[second]] + 2)
    seen = held.sum(axis=1)
    alone = np.log((seen + 1) / (count - columns @ seen + 1)[owners]) / 2
    firsts, seconds, errors = rows[first], rows[second], np.empty_like(rows)

    def loss(point: Floats) -> tuple[float, Floats]:
        fields, slopes = np.split((units * point).astype(np.float32), [size])
        couplings = csr_array((2 * slopes, (first, second)), (size, size))
        odds = ((couplings + couplings.T) @ rows + 2 * (alone + fields)[:, None]).clip(-60, 60)
        weights = np.exp(odds)
        totals = 1 + columns @ weights
        errors[:] = weights / totals[owners] - held
        pulls = np.vecdot(errors[first], seconds) + np.vecdot(errors[second], firsts)
        value = np.log(totals).sum(dtype=float) - np.vecdot(odds, held).sum(dtype=float)
        return value + RIDGE * slopes @ slopes, 2 * units * np.r_[errors.sum(axis=1), pulls + RIDGE * slopes]

    found = minimize(loss, 0 * units, jac=True, method="L-BFGS-B", options={"maxfun": 60, "gtol": 0.1})
    guess = np.zeros((size + 1, size + 1))
    fields, guess[first, second] = np.split(units * found.x, [size])
    guess[:-1, -1] = alone + fields - (guess + guess.T)[:-1, :-1] @ means
    return guess, np.vstack([2 * errors, np.full(count, 0.5, np.float32)])
