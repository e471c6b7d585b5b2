"""Turn a polynomial energy into a network, by summing out one column at a time. This costs no draws.

The terms that hold a column give its law given the rest. Summing it out leaves a function of its neighbours,
which is replaced by a short polynomial that agrees with it near the draws. Drawing runs in the reverse order.
"""

from collections import defaultdict

import numpy as np

from reductions.arrays import Floats, Ints, Mask
from reductions.proposals.network import Network, Node
from reductions.proposals.polynomial import Polynomial, Spins, Term, as_spins, padded, products, regress

#: The rows at which polynomials must agree, and the share of their cells that are set at random. On the
#: draws alone, a polynomial could go far wrong at states that they lack, and q would find those.
PROBES, NOISE = 1024, 0.2
#: A term is dropped if it explains less variance than this, over the number of columns.
TOLERANCE = 3e-3
MOST_TERMS = 64


def eliminate(energy: Polynomial, bits: Mask, groups: list[Ints], rng: np.random.Generator) -> Network:
    spins = _probes(bits, groups, rng)
    owners = [column for column, group in enumerate(groups) for _ in group]
    buckets: list[Polynomial] = [defaultdict(float) for _ in groups]
    costs, nodes = np.zeros(len(groups)), []

    def add(polynomial: Polynomial) -> None:
        changed = set()
        for term, slope in polynomial.items():
            for column in {owners[bit] for bit in term}:
                buckets[column][term] += slope
                if buckets[column][term] == 0:
                    del buckets[column][term]
                changed.add(column)
        for column in changed:
            # Two terms sum out exactly. What lies beyond them makes the error.
            costs[column] = sum(sorted(map(abs, buckets[column].values()))[:-2])

    add(energy)
    for _ in groups:
        column = int(costs.argmin())
        group, bucket = groups[column], dict(buckets[column])
        terms, slopes = _by_value(bucket, group)
        nodes.append(Node(group, padded(terms), slopes[:-1] - slopes[-1]))
        logs = slopes @ products(spins, nodes[-1].terms)
        top = logs.max(axis=0)
        add({term: -slope for term, slope in bucket.items()})
        add(_shorten(top + np.log(np.exp(logs - top).sum(axis=0)), spins, terms, owners))
        costs[column] = np.inf
    return Network(nodes[::-1])


def _probes(bits: Mask, groups: list[Ints], rng: np.random.Generator) -> Spins:
    probes = bits.take(np.arange(PROBES) % bits.shape[1], axis=1)
    for group in groups:
        noise = rng.integers(len(group) + 1, size=PROBES) == np.arange(len(group))[:, None]
        probes[group] = np.where(rng.random(PROBES) < NOISE, noise, probes[group])
    return as_spins(probes)


def _by_value(bucket: Polynomial, group: Ints) -> tuple[list[Term], Floats]:
    """The polynomial in the other columns at each value of this one: terms, strongest first, and slopes."""
    own, places = frozenset(group.tolist()), dict[Term, int]()
    rests = [places.setdefault(term - own, len(places)) for term in bucket]
    factors = padded([[bit - min(own) for bit in term & own] for term in bucket])
    signs = products(as_spins(np.eye(len(group), len(group) + 1, dtype=bool)), factors)
    slopes = np.zeros((len(places), len(group) + 1))
    np.add.at(slopes, np.array(rests, int), signs * np.array(list(bucket.values()))[:, None])
    terms, order = list(places), np.argsort(-np.vecdot(slopes, slopes), kind="stable")
    return [terms[place] for place in order], slopes[order].T


def _shorten(target: Floats, spins: Spins, factors: list[Term], owners: list[int]) -> Polynomial:
    """A polynomial near ``target``, up to a constant, grown from the products of the first ``factors``."""
    terms = [term for term in factors[: MOST_TERMS // 2] if term]
    first, least = len(terms), TOLERANCE / (owners[-1] + 1) * PROBES
    values, residuals = products(spins, padded(terms)), target - target.mean()
    for _ in range(2):
        scores = np.triu((values * residuals.astype(np.float32)) @ values.T, 1) ** 2 / PROBES
        pairs = np.argwhere(scores > least / 10)
        pairs = pairs[np.argsort(-scores[*pairs.T], kind="stable")[:MOST_TERMS]]
        new = [terms[one] ^ terms[other] for one, other in pairs.tolist()]
        # The product of two spins of one column is a sum of simpler terms.
        new = [term for term in new if len({owners[bit] for bit in term}) == len(term)]
        grown = list(dict.fromkeys(terms + new))
        values = np.vstack([values, products(spins, padded(grown[len(terms) :]))])
        slopes, variances, residuals = regress(values, target, 0.3)
        savings = slopes**2 / variances
        kept = np.flatnonzero((savings > least) | (np.arange(len(grown)) < first))
        terms, values, savings = [grown[place] for place in kept], values[kept], savings[kept]
        if residuals @ residuals < 3 * least:
            break
    kept = np.argsort(-savings, kind="stable")[: min((savings > least).sum(), MOST_TERMS)]
    slopes = regress(values[kept], target, 0.3)[0].clip(-100, 100)
    return {terms[place]: float(slope) for place, slope in zip(kept, slopes, strict=True)}
