"""Samplers that are not what they claim, real and made up. Each function gives a ``draw``."""

import numpy as np

from tests.support import sampler_of


def following(law, claimed):
    inner = sampler_of(law)
    return lambda count, rng: (items := inner(count, rng)[0], claimed[items])


def random_walk(size=10**6, step=3000):
    def draw(count, rng):
        steps = rng.integers(-step, step + 1, count)
        return (rng.integers(size) + np.cumsum(steps)) % size, np.ones(count)

    return draw


def sticky(draw, chance):
    """It gives its last draw again with this chance."""

    def stick(count, rng):
        moves = np.maximum.accumulate(np.arange(count) * (rng.random(count) >= chance))
        return [part[moves] for part in draw(count, rng)]

    return stick


def cmsgen(clauses):
    """CMSGen's solutions of a formula, which it gives unevenly, each with weight 1."""
    import pycmsgen

    def draw(count, rng):
        solver = pycmsgen.Solver(seed=int(rng.integers(2**31)))
        solver.add_clauses(clauses)
        return np.array([solver.solve()[1][1:] for _ in range(count)], np.int8), np.ones(count)

    return draw


def separate_clauses(count):
    """x₁ ∨ x₂, x₃ ∨ x₄, …, which have 3^count solutions, and the lookup of their weights."""
    clauses = [[2 * at + 1, 2 * at + 2] for at in range(count)]
    return clauses, lambda rows: (rows[:, ::2] | rows[:, 1::2]).all(axis=1).astype(float)


def read_clauses(path):
    lines = (line.split() for line in path.read_text("utf-8").splitlines())
    return [[int(literal) for literal in line[:-1]] for line in lines if line and line[0] not in ("c", "p")]
