"""A known law on numbered cells, and how often the draws fell in each."""

import math
from collections.abc import Iterator
from functools import cached_property

import attrs
import numpy as np
from scipy import special

from reductions.arrays import Floats, Ints

#: A level's cells are numbered up to this. No run could draw enough to tell more from so many.
MOST_CELLS = 2**62
#: Cells whose probabilities are within this ratio share their work. It sets the cost alone.
_CLASS_RATIO = 1.01
#: Past this, Stirling's series is more accurate than a difference of two log-gamma values.
_STIRLING = 1e3
_AT_ONCE = 2**20


@attrs.frozen(eq=False, slots=False)
class Law:
    """Level j is ``sizes[j]`` cells of probability ``p[j]`` each. The cells are numbered level by level."""

    p: Floats
    sizes: Floats
    #: Whether the last cell stands for all the items that were not listed.
    lumped: bool = False
    #: Whether the order of the cells means anything, so that a shift along it is worth a test.
    ordered: bool = False
    #: How far a ln p may be from the truth.
    rounding: float = 0.0

    @classmethod
    def flat(cls, size: int, *, ordered: bool = False) -> "Law":
        count = float(min(size, 10**300))
        return cls(np.array([1 / count]), np.array([count]), ordered=ordered)

    @property
    def rest(self) -> float:
        """The probability of the items that were not listed."""
        return float(self.p[-1]) if self.lumped else 0.0

    @cached_property
    def size(self) -> float:
        return float(self.sizes.sum())

    @cached_property
    def starts(self) -> Ints:
        """The first cell of each level, and then the number of cells."""
        return np.concatenate(([0], np.cumsum(np.minimum(self.sizes, MOST_CELLS).astype(np.int64))))

    @cached_property
    def below(self) -> Floats:
        """The probability of the levels before each, and then 1."""
        return np.concatenate(([0.0], np.cumsum(self.p * self.sizes)))

    def levels(self, cells: Ints) -> Ints:
        if len(self.p) == 1:
            return np.broadcast_to(np.int64(0), cells.shape)
        return cells if self.starts[-1] == len(self.p) else np.searchsorted(self.starts, cells, "right") - 1

    def before(self, cells: Ints) -> Floats:
        """The probability of the cells before each."""
        levels = self.levels(cells)
        return np.asarray(self.below[levels] + (cells - self.starts[levels]) * self.p[levels])

    def cell_at(self, masses: Floats) -> Ints:
        """For each probability up to 1, the first cell that has so much before it."""
        levels = np.minimum(np.searchsorted(self.below, masses, "right"), len(self.p)) - 1
        steps = np.ceil(np.minimum((masses - self.below[levels]) / self.p[levels], MOST_CELLS) - 1e-9)
        return np.asarray(np.minimum(self.starts[levels] + steps.astype(np.int64), self.starts[levels + 1]))

    def between(self, edges: Ints) -> Floats:
        """The probability from each of these cells up to the next."""
        inner = np.minimum(edges, self.starts[-1] - 1)
        shares = np.diff(np.where(edges > inner, 1, self.before(inner)))
        return np.where(np.diff(edges) == 1, self.p[self.levels(inner[:-1])], shares)

    @cached_property
    def class_of(self) -> Ints:
        """For each level, its place among the ``classes``. The lump comes after them all."""
        listed = self.p[: len(self.p) - self.lumped]
        steps = (np.log(listed.max(initial=0) / listed) / math.log(_CLASS_RATIO)).astype(np.int64)
        ranks = np.cumsum(np.bincount(steps) > 0) - 1
        return np.append(ranks[steps], [ranks.max(initial=-1) + 1] * self.lumped).astype(np.int64)

    @cached_property
    def classes(self) -> "Classes":
        listed = slice(len(self.p) - self.lumped)
        at, p, sizes = self.class_of[listed], self.p[listed], self.sizes[listed]
        least, most = np.ones(count := at.max(initial=-1) + 1), np.zeros(count)
        np.minimum.at(least, at, p)
        np.maximum.at(most, at, p)
        counts, masses = (np.bincount(at, values).astype(float) for values in (sizes, sizes * p))
        return Classes(least, most, counts, masses, self.rest, self.rounding)


@attrs.frozen(slots=False)
class Classes:
    """The listed cells in classes of nearly equal probability, likeliest first: all that a plan rests on."""

    least: Floats = attrs.field(eq=np.ndarray.tobytes)
    most: Floats = attrs.field(eq=np.ndarray.tobytes)
    sizes: Floats = attrs.field(eq=np.ndarray.tobytes)
    masses: Floats = attrs.field(eq=np.ndarray.tobytes)
    rest: float
    rounding: float

    @cached_property
    def left_out(self) -> Floats:
        """Entry k is the probability of all but the first k classes."""
        return np.cumsum(np.append(self.masses, self.rest)[::-1])[::-1]


@attrs.frozen(eq=False, slots=False)
class Counts:
    """``counts[i]`` draws fell in ``cells[i]``. The cells rise, and the others got none."""

    law: Law
    cells: Ints
    counts: Ints
    #: The draws that the law does not allow.
    forbidden: int = 0

    @classmethod
    def of(cls, law: Law, cells: Ints, counts: Ints) -> "Counts":
        """From cells in any order, some perhaps listed twice. A negative one is forbidden."""
        if cells.min(initial=0) >= 0 and counts.all() and (cells[1:] > cells[:-1]).all():
            return cls(law, cells, counts)
        allowed = (cells >= 0) & (counts > 0)
        distinct, places = np.unique(cells[allowed], return_inverse=True)
        summed = np.bincount(places, counts[allowed]).astype(np.int64)
        return cls(law, distinct, summed, int(counts[cells < 0].sum()))

    @cached_property
    def draws(self) -> int:
        return int(self.counts.sum()) + self.forbidden

    def parts(self) -> Iterator[tuple[int, "Counts"]]:
        """Runs of the cells, each with the number of draws before it. Work on one takes little memory."""
        before = 0
        for at in range(0, len(self.cells), _AT_ONCE):
            part = Counts(self.law, self.cells[at : at + _AT_ONCE], self.counts[at : at + _AT_ONCE])
            yield before, part
            before += part.draws

    def largest_gap(self) -> tuple[float, int]:
        """How far from its mean the count of all cells below some cell is at most, and that cell."""
        gaps = [(0.0, 0)]
        for before, part in self.parts():
            through = before + np.cumsum(part.counts) - self.draws * (self.law.before(part.cells) + part.p)
            for side, past in ((through, 1), (part.counts - self.draws * part.p - through, 0)):
                gaps.append((float(side.max()), int(part.cells[side.argmax()]) + past))
        return max(gaps)

    def between(self, edges: Ints) -> Ints:
        """The draws from each of these cells up to the next."""
        return np.diff(np.append(0, np.cumsum(self.counts))[np.searchsorted(self.cells, edges)])

    @cached_property
    def levels(self) -> Ints:
        return self.law.levels(self.cells)

    @property
    def p(self) -> Floats:
        return self.law.p[self.levels]


def log_rising(start: Floats | float, steps: Ints | int) -> Floats:
    """ln Γ(a + k) − ln Γ(a) − k ln a, which is the sum of ln(1 + j/a) over j < k, for a of any size."""
    a, k = np.broadcast_arrays(np.atleast_1d(start), steps)
    found, large = np.zeros(a.shape), np.minimum(a, a + k) > _STIRLING
    a_large, k_large, a_small, k_small = a[large], k[large], a[~large], k[~large]
    end = a_large + k_large
    found[large] = (end - 0.5) * np.log1p(k_large / a_large) - k_large - k_large / end / a_large / 12
    found[~large] = special.gammaln(a_small + k_small) - special.gammaln(a_small) - k_small * np.log(a_small)
    return np.where(k == 1, 0, found)


def despite_rounding(chance: float, draws: float, rounding: float, *, inverse: bool = False) -> float:
    """The most that a ``chance`` under the stated law can be under the true one, by Hölder's inequality.

    The ``inverse`` is the chance under the stated law that keeps the true one at most ``chance``.
    """
    shift = rounding * math.sqrt(draws / 2) * (1 if inverse else -1)
    if shift == 0:
        return chance
    return math.exp(-(max(math.sqrt(-math.log(min(max(chance, 1e-300), 1))) + shift, 0) ** 2))


def likeliest_first(logs: Floats) -> Ints:
    """Ties are shuffled. Items are often listed as they first came, so a tie's commonest would lead."""
    return np.lexsort((np.random.default_rng(0).random(len(logs)), -logs))
