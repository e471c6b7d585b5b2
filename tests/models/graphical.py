"""Models of the UAI inference competitions, and samplers that get stuck."""

import numpy as np
from scipy.special import logsumexp

LOG_TOTALS = {
    "Grids_11": 390.077166,
    "Grids_12": 697.881206,
    "DBN_11": 134.771832,
    "Segmentation_11": -55.253044,
    "Promedus_24": -13.497319,
    "CSP_12": 37.885750,
    "ObjectDetection_74": -73.258164,
}


class FactorModel:
    """A file in the UAI format, with its evidence. A row has a column for each variable left free."""

    def __init__(self, path):
        words = iter(path.read_text().split()[1:])
        sizes = np.array([int(next(words)) for _ in range(int(next(words)))])
        scopes = [[int(next(words)) for _ in range(int(next(words)))] for _ in range(int(next(words)))]
        tables = [np.array([float(next(words)) for _ in range(int(next(words)))]) for _ in scopes]
        evidence = list(map(int, path.with_name(path.name + ".evid").read_text().split()))
        evidence = evidence[2 - len(evidence) % 2 :]
        free = np.setdiff1d(np.arange(len(sizes)), evidence[::2])
        strides = np.zeros((len(sizes), len(scopes)), np.float32)
        for factor, scope in enumerate(scopes):
            strides[scope, factor] = np.cumprod([1, *sizes[scope][:0:-1]])[::-1]
        starts = np.cumsum([0, *map(len, tables)])[:-1]
        self._starts = starts + (np.array(evidence[1::2]) @ strides[evidence[::2]]).astype(int)
        with np.errstate(divide="ignore"):
            self._logs = np.log(np.concatenate(tables))
        self.sizes, self._strides, self.log_total = sizes[free], strides[free], LOG_TOTALS[path.stem]
        self._touched = [np.flatnonzero(row) for row in self._strides]

    def _places(self, rows):
        return (np.asarray(rows, np.float32) @ self._strides).astype(int) + self._starts

    def lookup(self, rows):
        if (rows >= self.sizes).any():
            raise IndexError("no such value")
        return self._logs[self._places(rows)].sum(axis=1)

    def scattered(self, count, rng):
        return rng.integers(self.sizes, size=(count, len(self.sizes))).astype(np.int8)

    def sweep(self, rows, rng, beta=1.0):
        """Gibbs sampling in place. Below β = 1 a zero is only very light, so that a start can be found."""
        places, logs = self._places(rows), np.maximum(self._logs, -1e9 if beta == 1 else -40)
        for column, touched in enumerate(self._touched):
            strides = self._strides[column, touched].astype(int)
            base = places[:, touched] - rows[:, column, None] * strides
            odds = logs[base[:, None] + np.arange(self.sizes[column])[:, None] * strides].sum(axis=2)
            rows[:, column] = (beta * odds + rng.gumbel(size=odds.shape)).argmax(axis=1)
            places[:, touched] = base + rows[:, column, None] * strides

    def annealed(self, count, rng, sweeps=100):
        rows = self.scattered(count, rng)
        for beta in np.linspace(0, 1, sweeps + 1)[1:]:
            self.sweep(rows, rng, beta)
        return rows

    def chains(self, rows, draws, rng, thin=1):
        """Shaped (chains, draws, columns)."""
        rows, kept = rows.copy(), []
        for _ in range(draws):
            for _ in range(thin):
                self.sweep(rows, rng)
            kept.append(rows.copy())
        return np.stack(kept, axis=1)


class Modes:
    """Bits, with ln w = logsumexp of −3·(Hamming distance to each mode). ``collapsed`` gives the first."""

    def __init__(self, bits=32, modes=16):
        self.modes = np.random.default_rng(0).integers(2, size=(modes, bits)).astype(np.int8)
        self.log_total = np.log(modes) + bits * np.log1p(np.exp(-3))

    def lookup(self, rows):
        signs = 2.0 * np.asarray(rows) - 1
        return logsumexp(1.5 * (signs @ (2.0 * self.modes - 1).T - self.modes.shape[1]), axis=1)

    def collapsed(self, count, rng):
        rows = self.modes[0] ^ (rng.random((count, self.modes.shape[1])) < 1 / (1 + np.exp(3)))
        return rows, self.lookup(rows)
