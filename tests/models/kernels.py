"""A zoo of Markov kernels. Each function makes a right one, or with ``bug=True`` one with a classic fault."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import expit, gammaln

import disttest as dt
from tests.optional import networkx


class Kernel(NamedTuple):
    step: Callable
    #: It gives log weights.
    lookup: Callable
    start: object
    #: Whether the right one is.
    reversible: bool = True
    vectorized: bool = True

    def check(self, **options):
        return dt.check_kernel(*self[:3], log=True, vectorized=self.vectorized, **options)


def metropolis(lookup, propose, *, power=1.0, shared=False):
    """``propose`` gives new states and their log Hastings ratios. ``shared`` tosses one coin for them all."""

    def step(states, rng):
        proposed, hastings = propose(states, rng)
        log_ratios = power * (lookup(proposed) - lookup(states)) + hastings
        taken = log_ratios > -rng.standard_exponential(None if shared else len(states))
        return np.where(taken, proposed.T, states.T).T

    return step


def poisson(counts):
    return np.where(counts >= 0, counts * np.log(3) - gammaln(np.abs(counts) + 1), -np.inf)


def lopsided_walk(bug=False, *, shared=False):
    """It proposes to go up 60% of the time. The bug leaves out the Hastings ratio."""

    def propose(counts, rng):
        signs = np.where(rng.random(None if shared else len(counts)) < 0.6, 1, -1)
        return counts + signs, 0 if bug else -signs * np.log(1.5)

    return Kernel(metropolis(poisson, propose), poisson, [3])


def reflected_walk(bug=False, *, shared=False):
    """The bug reflects a proposal of −1 to 1."""

    def propose(counts, rng):
        proposed = counts + 2 * rng.integers(2, size=len(counts)) - 1
        return np.abs(proposed) if bug else proposed, 0

    return Kernel(metropolis(poisson, propose, shared=shared), poisson, [3])


def independence_sampler(bug=False, *, shared=False):
    """Zipf's law on 100 items, from a flatter one. The bug has the Hastings ratio upside down."""
    logs = -np.log(np.arange(1, 101))
    cumulative = np.cumsum(np.exp(logs / 4))

    def propose(items, rng):
        proposed = np.searchsorted(cumulative, cumulative[-1] * rng.random(1 if shared else len(items)))
        return proposed + 0 * items, (logs[items] - logs[proposed]) / (-4 if bug else 4)

    return Kernel(metropolis(logs.take, propose), logs.take, [0])


def flipped(rows, sites, both=0):
    """Spins, or bits if ``both`` is 1."""
    rows, at = rows.copy(), (np.arange(len(rows)), sites)
    rows[at] = both - rows[at]
    return rows


def hard_core(bug=False):
    """The 144 rows of ten bits with no two ones adjacent. The bug draws a failed proposal again."""

    def lookup(rows):
        return np.where((rows[:, 1:] & rows[:, :-1]).any(axis=1), -np.inf, 0.0)

    def step(rows, rng):
        moved = flipped(rows, rng.integers(10, size=len(rows)), 1)
        if (failed := lookup(moved) < 0).any():
            moved[failed] = step(rows[failed], rng) if bug else rows[failed]
        return moved

    return Kernel(step, lookup, np.zeros((1, 10), np.int8))


def subsets(bug=False, size=8):
    """Add an element or delete one, each half of the time. The bug leaves out the Hastings ratio."""

    def lookup(rows):
        return -1.0 * rows.sum(axis=1)

    def propose(rows, rng):
        adds, ones = rng.random(len(rows)) < 0.5, rows.sum(axis=1)
        able = rows != adds[:, None]
        ways, back = np.where(adds, size - ones, ones), np.where(adds, ones, size - ones) + 1
        moved = flipped(rows, (able * rng.random(rows.shape)).argmax(axis=1), 1)
        return np.where(ways > 0, moved.T, rows.T).T, 0 if bug else np.log(np.maximum(ways, 1) / back)

    return Kernel(metropolis(lookup, propose), lookup, np.zeros((1, size), np.int8))


def spin_chain(warmth=1.0, size=8, *, shared=False):
    """Metropolis flips of one spin, at ``warmth`` times the right temperature."""

    def lookup(rows):
        return 0.5 * (rows[:, 1:] * rows[:, :-1]).sum(axis=1)

    def propose(rows, rng):
        return flipped(rows, rng.integers(size, size=None if shared else len(rows))), 0

    start = np.random.default_rng(0).choice([-1, 1], (1, size))
    return Kernel(metropolis(lookup, propose, power=1 / warmth), lookup, start)


def even_flips(bug=False):
    """The bug always flips two spins, which keeps p, and also the product of the spins."""
    _, lookup, start, *_ = spin_chain()

    def propose(rows, rng):
        for _ in range(1 + bug):
            rows = flipped(rows, rng.integers(8, size=len(rows)))
        return rows, 0

    return Kernel(metropolis(lookup, propose), lookup, start)


_GRID = np.arange(9).reshape(3, 3)
NEIGHBOURS = np.stack([np.roll(_GRID, by, axis).ravel() for by in (1, -1) for axis in (0, 1)], axis=1)
BETA = 0.25


def torus(rows):
    """The Ising model on a 3×3 torus."""
    return BETA * (rows[:, :, None] * rows[:, NEIGHBOURS[:, :2]]).sum(axis=(1, 2))


def _sweep(neighbours=NEIGHBOURS, *, stale=False, shuffled=False):
    def step(rows, rng):
        seen, chances = rows.copy() if stale else rows, rng.random(rows.shape)
        for site in rng.permutation(9) if shuffled else range(9):
            field = seen[:, neighbours[site]].sum(axis=1)
            rows[:, site] = np.where(chances[:, site] < expit(2 * BETA * field), 1, -1)
        return rows

    return Kernel(step, torus, np.ones((1, 9), int), reversible=shuffled)


def stale_sweep(bug=False):
    """A Gibbs sweep, in one random order for the whole batch. The bug reads the spins as they were before."""
    return _sweep(stale=bug, shuffled=True)


def miswired_sweep(bug=False):
    """A Gibbs sweep in fixed order. The bug gives one site one wrong neighbour."""
    neighbours = NEIGHBOURS.copy()
    neighbours[4, 0] = 0 if bug else neighbours[4, 0]
    return _sweep(neighbours)


def wolff(bug=False):
    """Flip one cluster. The bug opens a bond with probability 1 − exp(−β), and not 1 − exp(−2β)."""
    adjacent = (NEIGHBOURS[:, :, None] == np.arange(9)).any(axis=1)

    def step(rows, rng):
        opened = np.triu(rng.random((len(rows), 9, 9)) < -np.expm1(-BETA * (1 if bug else 2)))
        bonds = (opened | opened.swapaxes(1, 2)) & adjacent & (rows[:, :, None] == rows[:, None, :])
        cluster = np.arange(9) == rng.integers(9, size=(len(rows), 1))
        while not np.array_equal(cluster, grown := cluster | (bonds & cluster[:, None, :]).any(axis=2)):
            cluster = grown
        return np.where(cluster, -rows, rows)

    return Kernel(step, torus, np.ones((1, 9), int))


def tempering(bug=False):
    """Two walks on a double well, which one time in five try to swap. The bug has the swap's sign wrong."""
    energies, betas = 3 * (np.linspace(-1.4, 1.4, 16) ** 2 - 1) ** 2, np.array([1.0, 0.4])

    def lookup(pairs):
        return np.where(((pairs >= 0) & (pairs < 16)).all(axis=1), -energies[pairs % 16] @ betas, -np.inf)

    def propose(pairs, rng):
        moved, swaps = pairs.copy(), rng.random(len(pairs)) < 0.2
        moved[np.arange(len(pairs)), rng.integers(2, size=len(pairs))] += rng.choice([-1, 1], len(pairs))
        wrong = 2 * (lookup(pairs) - lookup(pairs[:, ::-1]))
        return np.where(swaps[:, None], pairs[:, ::-1], moved), bug * swaps * wrong

    return Kernel(metropolis(lookup, propose), lookup, [[2, 13]])


def words(bug=False):
    """The 127 words of up to six a and b: add a last letter, or drop it. The bug has no Hastings ratio."""

    def lookup(word):
        return -0.5 * len(word) + 0.3 * word.count("ab") if len(word) <= 6 else -np.inf

    def step(word, rng):
        proposed = word + "ab"[rng.integers(2)] if rng.random() < 0.5 else word[:-1]
        hastings = 0 if bug else (len(proposed) - len(word)) * np.log(2)
        return proposed if lookup(proposed) - lookup(word) + hastings > -rng.standard_exponential() else word

    return Kernel(step, lookup, [""], vectorized=False)


DEGREES = (4, 3, 3, 2, 2, 1, 1)


def edge_swaps(bug=False, degrees=DEGREES):
    """Equally likely graphs with given degrees. The bug is networkx's, which tries until a swap works."""

    def edges_of(graph):
        return frozenset((min(edge), max(edge)) for edge in graph.edges)

    def theirs(edges, rng):
        graph = networkx.from_edgelist(sorted(edges))
        return edges_of(networkx.double_edge_swap(graph, max_tries=10**4, seed=int(rng.integers(2**32))))

    def step(edges, rng):
        listed, (first, second, turn) = sorted(edges), rng.integers([len(edges), len(edges), 2]).tolist()
        (a, b), (c, d) = listed[first], listed[second][:: 1 - 2 * turn]
        made = {(min(a, c), max(a, c)), (min(b, d), max(b, d))}
        fails = len({a, b, c, d}) < 4 or made & edges
        return edges if fails else edges - {listed[first], listed[second]} | made

    start = [edges_of(networkx.havel_hakimi_graph(degrees))]
    return Kernel(theirs if bug else step, lambda edges: 0.0, start, vectorized=False)


#: Each of these bugs breaks invariance.
BUGS = {
    "no Hastings ratio in a lopsided walk": lopsided_walk,
    "no Hastings ratio in adding or deleting": subsets,
    "no Hastings ratio in growing a word": words,
    "the Hastings ratio upside down": independence_sampler,
    "a boundary reflected": reflected_walk,
    "a failed proposal drawn again": hard_core,
    "a Gibbs sweep with stale neighbours": stale_sweep,
    "a Gibbs sweep with one wrong neighbour": miswired_sweep,
    "a wrong bond probability in Wolff's move": wolff,
    "a wrong sign in a swap between temperatures": tempering,
    "twice the temperature": lambda bug=False: spin_chain(1 + bug),
    "networkx's double_edge_swap": edge_swaps,
}
#: Right kernels that make one random choice for their whole batch.
SHARING = {
    "the site": spin_chain(shared=True),
    "the direction": lopsided_walk(shared=True),
    "the proposal": independence_sampler(shared=True),
    "the coin that accepts": reflected_walk(shared=True),
    "the order of a sweep": stale_sweep(),
}
