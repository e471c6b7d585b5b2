"""Empirical Bayes for coefficients that are mostly zero or of one common size, as on a lattice.

Each has two normal measurements: a guess from the draws, and what the weights say. How many coefficients are
−size, 0, +size or anything else is fitted to them all, so that where nothing is shared little changes.
"""

import attrs
import numpy as np

from reductions.arrays import Floats


@attrs.frozen(eq=False)
class Normals:
    means: Floats
    precisions: Floats


def shared_prior(guess: Normals, weighed: Normals) -> tuple[Normals, Floats]:
    """The next regression's prior, by Minka's expectation propagation, and the chances of the classes."""
    pulls, both = weighed.precisions * weighed.means, guess.precisions + weighed.precisions
    estimates = (guess.precisions * guess.means + pulls) / both
    chances, size = _classes(estimates, 1 / both)
    below, _, above, other = chances
    means = (above - below) * size + other * estimates
    variances = (above + below) * size**2 + other * (estimates**2 + 1 / both) - means**2 + 1e-6
    # The weights' own part is taken out, since the regression puts it in again. The floor damps the rounds.
    precisions = np.maximum(1 / variances - weighed.precisions, 0.3 * both)
    return Normals((means * (precisions + weighed.precisions) - pulls) / precisions, precisions), chances


def _classes(estimates: Floats, variances: Floats) -> tuple[Floats, float]:
    """Each coefficient's chance of each class, and the size, by expectation–maximisation."""
    sure = np.abs(estimates[estimates**2 > 9 * variances])
    if len(sure) < 16:
        return np.outer([0.0, 0, 0, 1], np.ones(len(estimates))), 0.0
    size, frequencies = float(np.median(sure)), np.full((4, 1), 0.25)
    spreads = variances + np.array([[0], [0], [0], [np.mean(sure**2)]])
    for _ in range(30):
        squares = (estimates - size * np.array([[-1], [0], [1], [0]])) ** 2 / spreads
        chances = frequencies * np.exp((squares.min(axis=0) - squares) / 2) / np.sqrt(spreads)
        chances /= chances.sum(axis=0)
        frequencies = chances.mean(axis=1, keepdims=True) + 0.003
        below, _, above, _ = chances / variances
        size = (above - below) @ estimates / (np.sum(above + below) + 1e-9)
    return chances, size
