"""Recover ln w as a polynomial of degree two.

A weight is an exact value of ln p up to a constant, so each draw settles one coefficient outright, where a
likelihood's error falls only as one over the draws. The likelihood finds the terms, and settles the rest.
A pair is two bits, and stands for the product of their spins. With the last spin, which is 1, it is a field.
"""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, triu

from reductions.arrays import Floats, Ints, Mask
from reductions.proposals.fits.neighbours import Neighbours
from reductions.proposals.fits.pseudolikelihood import Pseudolikelihood
from reductions.proposals.fits.sharing import Normals, shared_prior
from reductions.proposals.polynomial import Polynomial, Singles, as_spins, pieces, regress

#: The terms that a fit may have whatever the bits, and the rows and cells that a regression reads.
MOST_TERMS, MOST_ROWS, MOST_CELLS = 12288, 6144, 2**24
#: The rounds, and their multiplications for each bit.
MOST_ROUNDS, MOST_WORK = 12, 1e8
#: Squared errors in ln w: one that costs next to nothing, and one at which q is of no use.
ENOUGH, HOPELESS = 0.01, 8.0
#: Past so many terms to a row, the fit leans on what the coefficients share. Before that, it only misleads.
SCARCE = 0.7

#: What is known of a term: the evidence and the guess from the draws, and what the weights alone say.
_TERM = np.dtype(
    [("pair", int, 2), *((name, float) for name in ("evidence", "guess", "precision", "said", "firmness"))]
)


def fit_energy(bits: Mask, log_weights: Floats, neighbours: Neighbours) -> Polynomial:
    """Each round regresses the weights on the terms, drops the idle ones, and adds those the residuals want.

    The best round is judged by generalised cross-validation. With too many terms for the draws, none is run.
    """
    size, draws, likely = len(bits), bits.shape[1] / neighbours.redundancy, neighbours.likely
    rows, means = _distinct(bits)[: min(MOST_ROWS, MOST_CELLS // size)], 2 * bits.mean(axis=1) - 1
    pairs, evidence, scarce = _candidates(neighbours, draws * means**2, len(rows))
    if len(pairs) == 0:
        return {}
    most_work = MOST_WORK * size
    rows = rows[: max(math.isqrt(int(most_work / len(pairs))), int(most_work / len(pairs) ** 2))]
    terms, fields, centres = np.zeros(len(pairs), _TERM), pairs[:, 1] == size, np.zeros(size + 1)
    # A spin with a field is centred, so that an error in a coupling is not one in the field too.
    centres[pairs[fields, 0]] = means[pairs[fields, 0]]
    centred = np.subtract(as_spins(bits[:, rows]), centres[:, None], dtype=np.float32, order="C")
    model = Pseudolikelihood(bits, neighbours.owners, pairs[~fields], neighbours.redundancy)
    surprises = np.vstack([model.surprises(rows), np.full(len(rows), 0.5, np.float32)])
    terms["pair"], terms["evidence"] = pairs, evidence
    terms["guess"][fields] = model.fields(centres[:-1])[pairs[fields, 0]]
    terms["guess"][~fields] = model.slopes
    terms["precision"] = 1.3 * draws * np.mean(surprises**2, axis=1)[pairs].prod(axis=1)

    best, least = (pairs, terms["guess"]), np.inf
    noise, trust = 0.003, 1.0
    work, stale = 0.0, 0
    for _ in range(MOST_ROUNDS):
        prior = Normals(terms["guess"], 2 + trust * terms["precision"])
        signs = np.zeros(len(terms))
        if scarce:
            prior, chances = shared_prior(prior, Normals(terms["said"], terms["firmness"]))
            kept = chances[1] < 0.995
            terms, signs = terms[kept], (chances[2] - chances[0])[kept]
            prior = Normals(prior.means[kept], prior.precisions[kept])
        slopes, weighed, residuals, spare = _weigh(
            centred, terms["pair"], log_weights[rows], prior, signs, noise
        )
        terms["said"], terms["firmness"] = weighed.means, weighed.precisions
        error = float(np.mean(residuals**2)) / spare**2 + 1e-6
        noise = error * max(spare, 0.05)
        stale = 0 if error < 0.9 * least else stale + 1
        if error < least:
            best, least = (terms["pair"], slopes), error
        work += len(rows) * (len(terms) * min(len(rows), len(terms)) + size**2)
        if error < ENOUGH or work > most_work or stale > (error < HOPELESS):
            break
        trust = _trust(terms, trust)
        if not scarce:
            savings = slopes**2 * (weighed.precisions + prior.precisions)
            terms = terms[2.5 * savings + terms["evidence"] > likely]
        wanted = _promising(centred, surprises, residuals, neighbours.owners, likely + math.log(size))
        wanted = wanted[~np.isin(wanted @ [size + 1, 1], terms["pair"] @ [size + 1, 1])][: len(rows) // 2]
        terms = np.append(np.zeros(len(wanted), _TERM), terms)
        terms["pair"][: len(wanted)] = wanted
    return _polynomial(*best, centres)


def _distinct(bits: Mask) -> Ints:
    packed = np.ascontiguousarray(np.packbits(bits, axis=0).T)
    return np.sort(np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1])


def _candidates(neighbours: Neighbours, leanings: Floats, count: int) -> tuple[Ints, Floats, bool]:
    """The likely pairs, or all if the rows allow; their evidence; and whether the rows are too few for them.

    With too few rows the residuals cannot point to a missing pair, so each column's nearest are included.
    """
    owners, likely, size = neighbours.owners, neighbours.likely, len(leanings)
    if (size**2 - np.sum(np.bincount(owners) ** 2)) / 2 + size < min(count, MOST_TERMS / 3):
        pairs = np.argwhere(np.triu(np.append(owners, -1) != np.append(owners, -1)[:, None]))
        return pairs, np.full(len(pairs), np.inf), False
    sizes, sure = np.bincount(owners), coo_array(neighbours.evidence > likely)
    scarce = float(sizes[sure.row] @ sizes[sure.col] / 2 + np.sum(leanings > likely)) > SCARCE * count
    ties = neighbours.evidence + neighbours.nearest.astype(bool).astype(float) * (0.61 * likely * scarce)
    table = coo_array(triu(csr_array(ties)[owners][:, owners]))
    pairs = np.r_[np.array(table.coords).T, np.c_[np.arange(size), np.full(size, size)]]
    coupled = neighbours.evidence[owners[pairs[:, 0]], owners[pairs[:, 1] % size]][: table.nnz]
    evidence = np.r_[coupled, leanings]
    if (evidence > 2 * likely).sum() > max(min(3 * count, MOST_TERMS), 4 * size):
        return pairs[:0], evidence[:0], scarce
    ranks = np.r_[table.data, leanings]
    most = min((ranks > 0.6 * likely).sum(), (evidence > likely).sum() + 4 * len(neighbours.groups))
    chosen = np.argsort(-ranks, kind="stable")[: min(most, max(MOST_TERMS, 6 * size))]
    return pairs[chosen], evidence[chosen], scarce


def _weigh(
    centred: Singles, pairs: Ints, log_weights: Floats, prior: Normals, signs: Floats, noise: float
) -> tuple[Floats, Normals, Floats, float]:
    """The slopes, what the weights alone say of each, the residuals, and the share of the rows left spare.

    One more term, the sum of the others with ``signs``, corrects the size that they have in common.
    """
    values, count = np.empty((len(pairs) + 1, len(log_weights)), np.float32), len(log_weights)
    for part in pieces(len(pairs), count):
        np.multiply(centred[pairs[part, 0]], centred[pairs[part, 1]], out=values[:-1][part])
    values[-1] = signs.astype(np.float32) @ values[:-1]
    ridge = noise * np.append(prior.precisions, 1e3) + 1e-3
    target = log_weights - prior.means.astype(np.float32) @ values[:-1]
    moves, variances, residuals = regress(values, target, ridge)
    spare = max(count - 1 - len(moves) + ridge @ variances, 1e-3) / count
    start, firmness = prior.means + signs * moves[-1], np.maximum(1 / variances - ridge, 1e-6)[:-1]
    said = start + (moves / variances)[:-1] / firmness
    weighed = Normals(said, firmness / (np.mean(residuals**2) / spare + 1e-6))
    return start + moves[:-1], weighed, residuals, spare


def _trust(terms: NDArray[np.void], trust: float) -> float:
    """The share of their precision that the guesses deserve, by MacKay's rule."""
    precisions = 2 + terms["precision"]
    for _ in range(8):
        settled = (terms["precision"] > 0) * terms["firmness"] / (terms["firmness"] + trust * precisions)
        squares = precisions @ (settled * (terms["said"] - terms["guess"])) ** 2
        trust = min(1, 1.5 * (settled.sum() + 1) / (squares + 1))
    return trust


def _promising(centred: Singles, surprises: Singles, residuals: Floats, owners: Ints, least: float) -> Ints:
    """The pairs whose squared z-score against the residuals passes ``least``, best first.

    One spin enters by its surprise, since the terms that are there already account for the rest of it.
    """
    owners, found, scores = np.append(owners, -1), [], []
    scales = 1 / np.sqrt(np.vecdot(centred, centred) / len(residuals) + 1e-3)
    for part in pieces(len(centred), len(centred), 2**21):
        pulls = surprises[part] * (residuals / (residuals.std() + 1e-9)).astype(np.float32)
        pulls /= np.sqrt(np.vecdot(surprises[part], surprises[part]) + 1)[:, None]
        sizes = np.abs(pulls @ centred.T) * scales
        first, second = np.divmod(np.flatnonzero(sizes > math.sqrt(least)), len(centred))
        found.append(np.c_[first + part.start, second])
        scores.append(sizes[first, second])
    pairs = np.sort(np.concatenate(found)[np.argsort(-np.concatenate(scores), kind="stable")], axis=1)
    pairs = pairs[owners[pairs[:, 0]] != owners[pairs[:, 1]]]
    return np.asarray(pairs[np.sort(np.unique(pairs @ [len(owners), 1], return_index=True)[1])])


def _polynomial(pairs: Ints, slopes: Floats, centres: Floats) -> Polynomial:
    last, shifts = len(centres) - 1, centres.tolist()
    found: Polynomial = defaultdict(float)
    for (one, other), slope in zip(pairs.tolist(), slopes.tolist(), strict=True):
        found[frozenset((one, other)) - {last}] += slope
        found[frozenset((one,))] -= slope * shifts[other]
        found[frozenset((other,)) - {last}] -= slope * shifts[one]
    return {term: slope for term, slope in found.items() if term and abs(slope) > 1e-3}
