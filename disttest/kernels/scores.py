"""Scores for one step x → y, where x was drawn from p on S. Each is at least −1, and has mean at most 0.

Each score stands for a guess at the fault, which is fixed before the step. Guesses bear on power alone.
"""

import math
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from disttest.kernels.region import Region
from reductions.arrays import Floats, Ints

# These steer the guesses: the fits' ridges and iterations, and the deviations at which values are cut.
_RIDGES, _ITERATIONS, _CUT = (8.0, 512.0), 16, 2.0


class Guesses:
    """Functions on S that a faulty kernel may raise, and what the steps so far say of each pair of states."""

    def __init__(self, region: Region) -> None:
        self.shares, self._rounding, self._flows = region.shares, region.rounding, region.flows.copy()
        traits, entries, exits = region.traits, self._flows.sum(axis=0), self._flows.sum(axis=1)
        used = np.flatnonzero(entries + exits)
        flows, net, busy = self._flows[used][:, used], (entries - exits)[used], (entries + exits)[used]
        links = (flows + flows.T).tocsr()

        def laplacian(values: Floats) -> Any:
            return busy * values - links @ values

        logs = np.maximum(region.log_weights - region.log_weights.max(), -1e6)
        self.values = np.zeros((4 + 2 * len(_RIDGES), len(logs)))
        self.values[:4] = logs, -logs, traits[:, 0], -traits[:, 0]
        if not len(used):
            return
        columns = traits[used].astype(np.float64)
        spans = np.maximum(np.ptp(columns, axis=0), 1e-12)
        columns = (columns - columns[0]) / spans
        for at, ridge in enumerate(_RIDGES):
            self.values[4 + 2 * at, used] = _fit(laplacian, net, ridge)
            slopes = _fit(lambda slopes: laplacian(columns @ slopes) @ columns, net @ columns, ridge)
            self.values[5 + 2 * at] = traits @ (slopes / spans).astype(np.float32)

    def invariance(self, origins: Ints, ends: Ints) -> Floats:
        """If the kernel keeps p, then f(y) has at most the mean of f(x), for any f ≥ 0 that is 0 outside S.

        So set f(y) against that mean, and also against f(x), which is better where states change slowly.
        """
        values = self.values - (self.values @ self.shares)[:, None]
        limits = _CUT * np.sqrt(values**2 @ self.shares)[:, None]
        values = np.concatenate((np.clip(values, -limits, limits), values[4:]))
        values -= values.min(axis=1, keepdims=True)
        means, tops = (values @ self.shares)[:, None], values.max(axis=1, keepdims=True)
        inside = ends < len(self.shares)
        arrivals = values[:, ends * inside] * (inside * math.exp(-2 * self._rounding))
        gains = np.concatenate((arrivals - means, arrivals - values[:, origins]))
        return np.asarray(gains / np.maximum(np.concatenate((means, tops)), 1e-100))

    def balance(self, origins: Ints, ends: Ints) -> Floats:
        """Under detailed balance x → y is as likely as y → x, so any odd function of the pair has mean 0."""
        scores = np.zeros((len(self.values) + 1, len(ends)))
        moved = (ends < len(self.shares)) & (ends != origins)
        if moved.any():
            origins, ends, past = origins[moved], ends[moved], self._flows.tocoo()
            squares = (self.values[:, past.col] - self.values[:, past.row]) ** 2
            typical = np.sqrt((squares @ past.data) / np.maximum((squares > 0) @ past.data, 1))[:, None]
            rises = (self.values[:, ends] - self.values[:, origins]) / np.maximum(typical, 1e-100)
            out, back = (np.ravel(self._flows[pair]) for pair in ((origins, ends), (ends, origins)))
            leads = (out - back) / np.sqrt(1 + out + back) / _CUT
            scores[:, moved] = np.clip(np.vstack((rises, leads)), -1, 1)
        slack = math.tanh(self._rounding)
        return np.asarray((scores - slack * np.abs(scores)) / (1 + slack))


def _fit(gram: Any, net: Floats, ridge: float) -> Floats:
    """By ridge regression, the function whose rise over each move so far is nearest to 1."""
    operator = LinearOperator((len(net),) * 2, lambda x: gram(x) + ridge * x, dtype=np.float64)
    return np.asarray(cg(operator, net, atol=1e-6, maxiter=_ITERATIONS)[0])
