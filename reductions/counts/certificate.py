"""An upper bound on the distance from a known law, from far fewer draws than the law has cells.

A Poisson number of draws makes the counts independent. The statistic T adds a convex score h of each count,
which grows with the count's distance from its mean. Chernoff's bound then says how small T can be for any
law at a given distance, and so a small T proves that the distance is less.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from reductions.arrays import Floats, Ints
from reductions.counts.law import Classes, Counts, despite_rounding, log_rising

#: Shevtsova's constant in the Berry–Esseen theorem for terms with different laws.
_BERRY_ESSEEN = 0.56
#: The share of each error rate that goes to a Poisson number above the draws that there are.
_OVERFLOW = 1 / 50

# Any values give a proof. These only say where a good one is sought, and how long that may take.
#: The scores are tuned to this share of the distance within reach.
_AIM = 0.8
#: The tilts of the upper tail, and the multiples of the likeliest tilt of the lower one.
_UPPER_TILTS, _LOWER_TILTS = np.geomspace(0.1, 0.95, 20)[:, None], 1.25 ** np.arange(-5.0, 6)
#: Where tangents are taken, as multiples of the worst law's likeliest departure from each mean.
_DEPARTURES = np.r_[0.2, 0.35, 1.15 ** np.arange(-5.0, 6), 2.6, 4, 10]
#: More are taken at these shares of the way to the farthest count that can come.
_FAR = 2.0 ** np.arange(-7, 0, 2)
#: The most for any one mean count, and for the sum of their square roots over the classes.
_LARGEST_MEAN, _MOST_WORK = 1e9, 1e6


class Line(NamedTuple):
    """A proof that the distance is below ``offset + slope·T``."""

    offset: float
    slope: float

    def at(self, statistic: float) -> float:
        return self.offset + self.slope * statistic


def outlook(classes: Classes, draws: float, delta: float, miss: float) -> tuple[float, int]:
    """About what a certificate reaches, by the normal approximation, and how many classes it should keep.

    No guarantee rests on it.
    """
    norms = np.append(0, np.cumsum(classes.sizes * classes.least ** (2 / 3))) + classes.left_out ** (2 / 3)
    reaches = np.sqrt(_sigmas(delta, miss) * norms**1.5 / (math.sqrt(8) * draws)) + classes.left_out
    return float(reaches.min()), int(reaches.argmin())


def _sigmas(delta: float, miss: float) -> float:
    return math.sqrt(-2 * math.log(delta)) - float(special.ndtri(miss))


def _poisson_mean(draws: float, delta: float, miss: float) -> float:
    """Bernstein's inequality bounds the chance that a Poisson number with this mean passes ``draws``."""
    return draws - math.sqrt(-2 * draws * math.log(_OVERFLOW * min(delta, miss)))


class Certificate:
    """A plan for so many draws, which depends on none of them.

    Its bound fails with probability δ. On right draws it is above ``reach`` with probability ``miss``.
    """

    def __init__(self, classes: Classes, draws: int, delta: float, miss: float) -> None:
        reach, self._kept = outlook(classes, draws, delta, miss)
        self._mean, self._rounding = _poisson_mean(draws, delta, miss), classes.rounding
        self._log_delta = math.log((1 - _OVERFLOW) * delta)
        self._miss = max(
            despite_rounding((1 - _OVERFLOW) * miss, draws, self._rounding, inverse=True), 1e-300
        )
        # All the other items are one more class, of one cell.
        self._rest = float(classes.left_out[self._kept])
        self._p, most, self._sizes = (
            np.append(values[: self._kept], [lump] * (self._rest > 0))
            for values, lump in ((classes.least, self._rest), (classes.most, self._rest), (classes.sizes, 1))
        )
        self._means, self._stretches = self._mean * self._p, most / self._p
        # The hardest law to tell from this one moves each probability by a share in proportion to p^(−1/3).
        shares = _AIM * 2 * (reach - self._rest) * self._p ** (-1 / 3) / (self._sizes @ self._p ** (2 / 3))
        self._shapes, self._departures = shares**-2, shares * self._means
        # By Bernstein's inequality, a count is farther than this from its mean with under e⁻⁴⁰ of the
        # error rate, which is below a float's precision.
        depth = 40 + math.log(draws / self._miss)
        self._edges = np.sqrt(2 * depth * self._means) + depth

    @property
    def reach(self) -> float:
        return self._planned.at(self._null[0])

    def upper(self, seen: Counts, rng: np.random.Generator) -> float:
        """At most ``reach`` whenever T is at most the threshold that was planned for."""
        if seen.forbidden:
            return 1.0
        # A T that is lower than is usual is luck, and raising it only loosens the bound.
        statistic = max(self.statistic(seen, rng), self._null[1] - self._null[2])
        return max(min(self._planned.at(statistic), self.line(statistic).at(statistic), 1.0), 0.0)

    def statistic(self, seen: Counts, rng: np.random.Generator) -> float:
        """T, from counts that are thinned to be Poisson, with one mean for each class if the law is right."""
        spare = np.sort(rng.choice(seen.draws, max(seen.draws - rng.poisson(self._mean), 0), replace=False))
        every, total, lumped = np.arange(len(self._p)), 0.0, 0
        blank = self._scores(every, 0 * every)
        for before, part in seen.parts():
            edges = before + np.append(0, np.cumsum(part.counts))
            counts = part.counts - np.diff(np.searchsorted(spare, edges))
            classes = seen.law.class_of[part.levels]
            at = classes[kept := classes < self._kept]
            thinned = rng.binomial(counts[kept], self._p[at] / part.p[kept])
            total += (self._scores(at, thinned) - blank[at]).sum()
            lumped += counts[~kept].sum()
        if self._rest:
            total += self._scores(self._kept, np.array([lumped]))[0] - blank[-1]
        return float(total + self._sizes @ blank)

    def _scores(self, at: Ints | int, counts: Ints) -> Floats:
        """h: the log likelihood ratio of a Poisson mean with a gamma prior, less its least value."""
        shapes, means = self._shapes[at], self._means[at]
        steps = counts - (whole := np.floor(means))
        rising = log_rising(shapes + whole, steps)
        return np.asarray(rising + steps * np.log1p((whole - means) / (shapes + means)))

    @cached_property
    def _windows(self) -> list[tuple[Ints, Floats]]:
        """For each class, the counts that can come, with their scores."""
        ends = np.ceil([np.maximum(self._means - self._edges, 0), self._means + self._edges]).astype(np.int64)
        return [(counts := np.arange(*pair), self._scores(at, counts)) for at, pair in enumerate(ends.T)]

    @cached_property
    def _null(self) -> tuple[float, float, float]:
        """On right draws: a threshold that T passes with chance ``miss``, and T's mean and deviation."""
        tilts = np.vstack(([0], _UPPER_TILTS))
        sums = np.zeros((4, len(tilts)))
        for (counts, scores), mean, size in zip(self._windows, self._means, self._sizes, strict=True):
            chances, gains = _poisson(counts, np.array([mean]))[0], np.expm1(np.minimum(tilts * scores, 700))
            tilted = chances * (1 + gains) / (1 + (gain := gains @ chances))[:, None]
            gaps = np.abs(scores - (centres := tilted @ scores)[:, None])
            squares = tilted * gaps**2
            sums += size * np.array([np.log1p(gain), centres, squares.sum(1), (squares * gaps).sum(1)])
        logs, centres, variances, thirds = sums
        spreads = np.sqrt(variances)
        normal = special.erfcx(tilts[:, 0] * spreads / math.sqrt(2)) / 2
        factors = normal + 2 * _BERRY_ESSEEN * thirds / spreads**3
        thresholds = (logs + np.log(np.minimum(factors, 1) / self._miss))[1:] / _UPPER_TILTS[:, 0]
        return float(np.maximum(thresholds, centres[1:]).min()), float(centres[0]), float(spreads[0])

    @cached_property
    def _planned(self) -> Line:
        return self.line(self._null[0])

    def line(self, statistic: float) -> Line:
        """The proof that gives least at this T, of those that were tried."""
        # By the normal approximation: how far the worst law departs, and the tilt that suits it.
        sigmas, (_, centre, spread) = math.sqrt(-2 * self._log_delta), self._null
        curvatures = self._sizes * self._departures**2 / (self._shapes + self._means)
        squared = max(statistic - centre + sigmas * spread, spread) / (curvatures.sum() / 2)
        variance = spread**2 + squared * curvatures @ (self._means / (self._shapes + self._means))
        tilt = sigmas / math.sqrt(variance)
        price = tilt * math.sqrt(squared) * float(self._departures[0] / (self._shapes[0] + self._means[0]))
        moves, ceilings = self._envelopes(math.sqrt(squared), tilts := tilt * _LOWER_TILTS)

        @lru_cache
        def best(at: int) -> Line:
            return self._priced(statistic, float(tilts[at]), moves, ceilings[:, :, at].copy(), price)

        at = len(tilts) // 2
        for step in (1, -1):
            while 0 <= at + step < len(tilts) and best(at + step).at(statistic) < best(at).at(statistic):
                at += step
        return best(at)

    def _envelopes(self, scale: float, tilts: Floats) -> tuple[Floats, Floats]:
        """The corners of a polygon above ψ(x) = ln E e^(−θh), for each class and tilt θ, and Poisson means x.

        ψ is concave, so it lies under its tangents. Each corner is given as x less the class's own mean.
        """
        moves, ceilings = [], []
        for at, (counts, scores) in enumerate(self._windows):
            mean, far = self._means[at], self._edges[at] * _FAR
            sides = np.sort(np.r_[np.minimum(scale * self._departures[at] * _DEPARTURES, far[-1]), far])
            points = np.clip(mean + np.r_[-sides[::-1], 0, sides], 0, self._mean)
            chances, exponents = _poisson(counts, points), -np.outer(scores, tilts)
            values, losses = chances @ (terms := np.exp(exponents)), chances @ np.expm1(exponents)
            steps = np.log1p((counts - mean) / (self._shapes[at] + mean))
            slopes = chances @ (terms * np.expm1(-np.outer(steps, tilts))) / (values := values + 1e-300)
            logs = np.where(losses > -0.5, np.log1p(np.maximum(losses, -0.5)), np.log(values))
            # Where a sum underflows, the nearest tangent that is sound takes the place of its own.
            sound = values > 1e-250
            first, last = sound.argmax(0), len(points) - 1 - sound[::-1].argmax(0)
            own = np.clip(np.arange(len(points))[:, None], first, last)
            logs, slopes = (np.take_along_axis(one, own, 0) for one in (logs, slopes))
            # Each tangent serves as far as the midpoints beside it. No mean is above that of all the draws.
            corners = np.r_[0, (points[1:] + points[:-1]) / 2, self._mean][:, None]
            left, right = (logs + slopes * (ends - points[own]) for ends in (corners[:-1], corners[1:]))
            ceilings.append(np.vstack((left[:1], np.maximum(left[1:], right[:-1]), right[-1:])))
            moves.append((corners[:, 0] - mean) * self._stretches[at])
        return np.array(moves), np.array(ceilings)

    def _priced(self, statistic: float, tilt: float, moves: Floats, ceilings: Floats, guess: float) -> Line:
        """With good Lagrange multipliers: a price for each draw too many, and one for each too few."""
        above, below = np.maximum(moves, 0), np.maximum(-moves, 0)

        def line(log_price: float, balance: float) -> Line:
            price = guess * math.exp(log_price)
            # A forbidden cell has ψ(x) = −x, so it adds nothing as long as the first price is at most 1.
            surplus, deficit = min(price * balance, 1), price * (2 - balance)
            most = self._sizes @ (ceilings + surplus * above + deficit * below).max(axis=1)
            scale = (surplus + deficit) * self._mean
            return Line(float(most - self._log_delta) / scale + self._rest + self._rounding, tilt / scale)

        def balanced(log_price: float) -> Line:
            return line(log_price, _argmin(lambda balance: line(log_price, balance).at(statistic), 0, 2))

        return balanced(_argmin(lambda log_price: balanced(log_price).at(statistic), -3, 2))


def _argmin(function: Callable[[float], float], low: float, high: float) -> float:
    return float(optimize.minimize_scalar(function, bounds=(low, high), options={"xatol": 2e-3}).x)


def _poisson(counts: Ints, means: Floats) -> Floats:
    """For each mean, the chances of these counts, given that it is one of them."""
    logs = np.outer(np.log(np.maximum(means, 1e-300)), counts - counts[0]) - special.gammaln(counts + 1)
    return np.asarray(special.softmax(logs, axis=1))


@lru_cache(maxsize=8)
def certificate(classes: Classes, draws: int, delta: float, miss: float, rival: float) -> Certificate | None:
    """None where it has no hope to reach below ``rival``, or would take too long."""
    reach, kept = outlook(classes, draws, delta, miss)
    means = draws * classes.least[:kept]
    feasible = kept and means[0] <= _LARGEST_MEAN and np.sqrt(means).sum() <= _MOST_WORK
    hopeful = reach < rival and _poisson_mean(draws, delta, miss) > 1
    return Certificate(classes, draws, delta, miss) if feasible and hopeful else None
