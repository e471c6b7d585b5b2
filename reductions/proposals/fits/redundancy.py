"""How many rows of a walk are worth one independent draw, for telling which columns are tied."""

import math

import numpy as np

from reductions.arrays import Mask
from reductions.proposals.polynomial import as_spins

#: The bits that are followed, the others that predict each, and the rows that are read.
FOLLOWED, PREDICTORS, MOST_ROWS = 32, 4, 4096


def redundancy(bits: Mask) -> float:
    """The integrated autocorrelation time, summed over every lag, so walkers may be interleaved.

    They are those of what the most correlated bits leave of a bit, which forgets a walker's mode. Lags
    within chance are left out, so that independent rows give 1.
    """
    spins = as_spins(bits[:, :MOST_ROWS])[:-1].astype(np.float32)
    spins -= spins.mean(axis=1, keepdims=True)
    spins /= np.sqrt(np.vecdot(spins, spins) + 1)[:, None]
    followed, count = spins[:: math.ceil(len(spins) / FOLLOWED)], spins.shape[1]
    near = spins[np.argsort(-np.abs(followed @ spins.T), axis=1)[:, 1 : PREDICTORS + 1]]
    slopes = np.linalg.solve(near @ near.mT + 1e-3 * np.eye(near.shape[1]), near @ followed[..., None])
    power = (np.abs(np.fft.rfft(followed - (slopes * near).sum(axis=1), 2 * count)) ** 2).sum(axis=0)
    sums = np.fft.irfft(power)[:count]
    lagged = sums[1:] / (sums[0] + 1e-9)
    return 1 + 2 * float(np.sum(lagged[lagged > 5 / math.sqrt(count)]))
