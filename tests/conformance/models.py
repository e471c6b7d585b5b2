"""Models small enough to list, so that every answer is known exactly, and the gross faults of a sampler."""

import itertools
from functools import cached_property

import attrs
import numpy as np
from scipy.special import entr, logsumexp, rel_entr

import disttest as dt

LETTERS = np.array(list("acgt"))


@attrs.frozen(eq=False, slots=False)
class Listed:
    """Every item is a row of ``cells``, which the library is shown in the given ``form``."""

    cells: np.ndarray
    logs: np.ndarray
    form: str = "row"
    #: Whether its moves exchange two entries, where they would otherwise change one.
    swaps: bool = False
    #: Whether its lookup gives 1 for anything, as that of a shuffle may.
    careless: bool = False
    #: The graph whose degrees are its weights, if there is one.
    edges: np.ndarray | None = None

    @property
    def size(self):
        return len(self.cells)

    @cached_property
    def log_total(self):
        return float(logsumexp(self.logs))

    @cached_property
    def p(self):
        return np.exp(self.logs - self.log_total)

    @cached_property
    def items(self):
        return self._shown(self.cells)

    @property
    def entropy(self):
        return float(entr(self.p).sum())

    def distance(self, other):
        return float(np.abs(self.p - other.p).sum() / 2)

    def divergence(self, other):
        return float(rel_entr(self.p, other.p).sum())

    def distance_from_uniform(self, size):
        return float(np.maximum(self.p - 1 / size, 0).sum())

    def log_weights(self, items):
        if self.careless:
            return np.zeros(len(items))
        cells = self._read(items)
        known = ((cells >= 0) & (cells < self._values)).all(axis=1)
        return np.where(known, self._by_code[self._codes(cells * known[:, None])], -np.inf)

    def places(self, count, rng):
        """Of exact draws."""
        return np.searchsorted(self._cumulative, rng.random(count) * self._cumulative[-1], side="right")

    def move(self, items, rng):
        cells, rows = self._read(items).copy(), np.arange(len(items))
        first, second = rng.integers(cells.shape[1], size=(2, len(items)))
        if self.swaps:
            cells[rows, first], cells[rows, second] = cells[rows, second], cells[rows, first]
        else:
            cells[rows, first] = rng.integers(self._values, size=len(items))
        return self._shown(cells)

    def step(self, states, rng):
        """By Metropolis's rule."""
        proposed = self.log_weights(moved := self.move(states, rng))
        taken = proposed > self.log_weights(states) - rng.standard_exponential(len(states))
        return np.where(taken, moved.T, states.T).T

    def chains(self, count, length, rng, thin=4):
        """Metropolis chains from exact starts, shaped (chains, draws, …)."""
        states, kept = self.items[self.places(count, rng)], []
        for _ in range(length * thin):
            kept.append(states := self.step(states, rng))
        return np.stack(kept[thin - 1 :: thin], axis=1)

    def as_model(self, places=None):
        """Normalised, with draws at ``places(count, rng)``."""
        return dt.from_model(
            lambda count, rng: self.items[(places or self.places)(count, rng)],
            lambda items: (
                attrs.evolve(self, careless=False).log_weights(items) - self.log_total
                if self.careless
                else self.log_weights(items) - self.log_total
            ),
        )

    @cached_property
    def table(self):
        return dt.from_weights(self.logs, items=self.items, log=True)

    @cached_property
    def space(self):
        """A uniform proposal on all that it has, and perhaps more."""
        length = self.cells.shape[1]
        if self.form != "row":
            return self.having(np.zeros(self.size)).table
        return (
            dt.all_permutations(length)
            if self._values == length
            else dt.all_rows(range(self._values), length)
        )

    def having(self, logs):
        return attrs.evolve(self, logs=logs, careless=False, edges=None)

    @cached_property
    def near(self):
        return self.having(0.8 * self.logs + 0.2 * self._marked)

    @cached_property
    def far(self):
        return self.having(0.7 * self.logs - 1.5 * self._marked)

    @cached_property
    def skewed(self):
        return self.having(0.4 * self.logs + 1.5 * self._marked)

    @cached_property
    def lacking(self):
        """Without the commonest values of the first column, which have a quarter of the mass or more."""
        return self.having(np.where(self._marked, -np.inf, self.logs))

    @cached_property
    def _marked(self):
        masses = np.bincount(self.cells[:, 0], self.p)
        rising = np.argsort(masses) if len(masses) == 2 else np.argsort(-masses)
        return np.isin(self.cells[:, 0], rising[: np.searchsorted(masses[rising].cumsum(), 0.25) + 1])

    @cached_property
    def _values(self):
        return int(self.cells.max()) + 1

    @cached_property
    def _cumulative(self):
        return self.p.cumsum()

    @cached_property
    def _by_code(self):
        logs = np.full(self._values ** self.cells.shape[1], -np.inf)
        logs[self._codes(self.cells)] = self.logs
        return logs

    def _codes(self, cells):
        return cells @ self._values ** np.arange(cells.shape[1])

    def _shown(self, cells):
        if self.form == "text":
            return np.ascontiguousarray(LETTERS[cells]).view(f"U{cells.shape[1]}")[:, 0].astype(object)
        if self.form == "numeral":
            return cells[:, 0].astype(str).astype(object)
        return cells[:, 0] if self.form == "integer" else cells

    def _read(self, items):
        if self.form == "text":
            return np.searchsorted(LETTERS, np.array(list(items)).view("U1")).reshape(len(items), -1)
        return np.array(items.tolist() if items.dtype == object else items, int).reshape(len(items), -1)


def _rows(values, length):
    return np.indices([values] * length).reshape(length, -1).T


def _degrees(size=300):
    rng, vertices = np.random.default_rng(0), np.arange(size)
    ends = np.c_[(size * rng.random(1500) ** 4).astype(int), rng.integers(size, size=1500)]
    edges = np.unique(np.sort(np.r_[ends, np.c_[vertices, np.roll(vertices, 1)]]), axis=0)
    edges = edges[edges[:, 0] != edges[:, 1]]
    return Listed(vertices[:, None], np.log(np.bincount(edges.ravel())), "integer", edges=edges)


def _words():
    cells, ties = _rows(4, 5), np.random.default_rng(0).normal(0, 0.7, (4, 4))
    return Listed(cells, ties[cells[:, :-1], cells[:, 1:]].sum(axis=1), "text")


def _spins(coupling):
    cells = _rows(2, 18)
    return Listed(cells, coupling * (cells[:, 1:] == cells[:, :-1]).sum(axis=1) + 0.2 * cells.sum(axis=1))


def _hard_core():
    cells = _rows(2, 16)
    return Listed(
        cells, np.where((cells[:, 1:] & cells[:, :-1]).any(axis=1), -np.inf, 0.4 * cells.sum(axis=1))
    )


def _permutations(length):
    return np.array(list(itertools.permutations(range(length))))


def _footrule():
    cells = _permutations(7)
    return Listed(cells, -0.25 * np.abs(cells - np.arange(7)).sum(axis=1), swaps=True)


def _subsets():
    cells = (rows := _rows(2, 14))[rows.sum(axis=1) == 5]
    return Listed(cells, np.zeros(len(cells)), swaps=True)


MODELS = {
    "integers": _degrees(),
    "numerals": attrs.evolve(_degrees(), form="numeral"),
    "text": _words(),
    "rows": _spins(0.5),
    "peaked rows": _spins(1.2),
    "constrained rows": _hard_core(),
    "permutations": _footrule(),
    "equal weights": _subsets(),
    "short shuffle": Listed(_permutations(3), np.zeros(6), swaps=True, careless=True),
}

HONEST, WRONG_WEIGHTS, MISSING, SCALE, COPIES = FAULTS = (
    "none",
    "wrong weights",
    "a missing value",
    "a lookup on another scale",
    "copied draws",
)


@attrs.frozen
class Sampler:
    """What the user has: draws that claim to follow ``model``, and a lookup."""

    model: Listed
    fault: str
    log: bool

    @property
    def law(self):
        """What each draw really follows."""
        return {WRONG_WEIGHTS: self.model.skewed, MISSING: self.model.lacking}.get(self.fault, self.model)

    def places(self, count, rng):
        """Copies are as from four workers with one seed."""
        return np.resize(self.law.places(-(-count // 4) if self.fault == COPIES else count, rng), count)

    def scaled(self, logs):
        return logs if self.log else np.exp(logs)

    def items(self, count, rng):
        return self.model.items[self.places(count, rng)]

    def draw(self, count, rng):
        return self.model.items[places := self.places(count, rng)], self.scaled(self.model.logs[places])

    def uniform(self, count, rng):
        places = rng.integers(self.model.size, size=count)
        return self.model.items[places], self.scaled(self.model.logs[places])

    def lookup(self, items):
        return self.scaled(self.model.log_weights(items) + (self.fault == SCALE))

    def chains(self, rng, count=8, length=400):
        """States and weights. Copies are as from two seeds."""
        law = self.law.having(self.law.logs)
        states = law.chains(2 if self.fault == COPIES else count, length, rng)
        states = np.resize(states, (count, *states.shape[1:]))
        logs = self.model.log_weights(states.reshape(-1, *states.shape[2:]))
        return states, self.scaled(logs).reshape(count, length)
