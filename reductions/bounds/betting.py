"""The one betting confidence sequence: for a ratio of means of [0, 1] variables, and so for a mean.

If E[a] = r·E[b], then y = ±(a − r·b)/max(r, 1) has mean zero and is at least −1, so Π(1 + λy) is a
non-negative martingale for each bet λ in (0, 1). By Ville's inequality a mixture of these ever reaches
1/δ with probability at most δ. Fan's inequality, ln(1 + λy) ≥ λy − ψ(λ)y², bounds the wealth from
below by running sums, which makes this an empirical-Bernstein bound.

The bets are constant, not learnt on the way. So the wealth does not depend on the order of the draws, and
is monotone in r and in each a. Fan's bound is not monotone, but it is below the wealth of the values that it
is given, and so below the true wealth when those are bounds on each a.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from reductions.arrays import Floats, Mask

#: Any bet below 1 is valid. Past this, ψ grows faster than the gain.
_LARGEST_BET = 0.9


def _psi(bets: Floats | float) -> Floats:
    return np.asarray(-np.log1p(-bets) - bets)


def mixture_reaches(log_wealths: Floats, log_prior: Floats | float, delta: float) -> Mask:
    """For each row of log wealths, whether their mixture is at least 1/δ."""
    shares = np.exp(np.minimum(log_wealths + log_prior + math.log(delta), 1))
    return np.asarray(shares.sum(axis=-1) >= 1)


def first_refuted(refuted: Callable[[Floats], Mask], inner: float, outer: float) -> float | None:
    """The refuted point nearest ``inner`` on the way to ``outer``, or None if there is none.

    The point returned has itself been refuted, so the search's resolution costs width, never coverage.
    """
    found = None
    steps = np.arange(1, 33) / 32
    for _ in range(5):
        points = inner + (outer - inner) * steps
        hits = refuted(points)
        if not hits.any():
            break
        at = int(hits.argmax())
        found = outer = float(points[at])
        inner = float(points[at - 1]) if at else inner
    return found


def best_bet(margin: float, variance: float) -> float:
    """The λ that maximises λ·E[y] − ψ(λ)·E[y²] when y has mean ``margin``."""
    return min(_LARGEST_BET, margin / (margin + variance + margin**2))


def rounds_needed(margin: float, variance: float, delta: float) -> float:
    """A forecast of the rounds it takes to refute a value ``margin`` away, with half the prior on one bet."""
    if margin <= 0:
        return math.inf
    bet = best_bet(margin, variance)
    return math.log(2 / delta) / (bet * margin - float(_psi(bet)) * (variance + margin**2))


@attrs.frozen(eq=False)
class Bets:
    """A prior on bets. It must be fixed before the draws that it is used on."""

    sizes: Floats
    log_prior: Floats

    @classmethod
    def down_to(cls, smallest: float, favourite: float | None = None, trust: float = 1 / 2) -> "Bets":
        """Halving bets down to about ``smallest``. A pilot's ``favourite`` gets ``trust`` of the prior.

        With bet λ a bound tends to about λ·variance/2, not to 0, so the least is never above 0.225.
        """
        count = max(3, math.floor(math.log2(_LARGEST_BET / smallest)) + 1)
        sizes, prior = _LARGEST_BET / 2.0 ** np.arange(count), np.full(count, 1 / count)
        if favourite is not None:
            sizes, prior = np.append(sizes, favourite), np.append(prior * (1 - trust), trust)
        return cls(sizes, np.log(prior))

    @classmethod
    def endless(cls) -> "Bets":
        """Where the variance is not known: bets that halve far down, the larger with more of the prior."""
        steps = np.arange(30)
        return cls(_LARGEST_BET / 2.0**steps, np.log(0.25 * 0.75**steps))


class RatioBounds:
    """Bounds on r = E[a]/E[b] from independent rounds. Each end ever fails with probability at most δ."""

    def __init__(self, bets: Bets, delta: float) -> None:
        self._bets, self._delta = bets, delta
        self._a = self._b = self._aa = self._ab = self._bb = 0.0

    def add(self, a: Floats, b: Floats | None = None) -> None:
        """Without ``b`` the ratio is the mean of ``a``."""
        b = np.ones_like(a) if b is None else b
        self._a += float(a.sum())
        self._b += float(b.sum())
        self._aa += float((a * a).sum())
        self._ab += float((a * b).sum())
        self._bb += float((b * b).sum())

    def add_counted(self, a: Floats, counts: Floats) -> None:
        """For a mean, where each value came so many times."""
        total, rounds = float(a @ counts), float(counts.sum())
        self._a += total
        self._b += rounds
        self._aa += float(a * a @ counts)
        self._ab += total
        self._bb += rounds

    @property
    def estimate(self) -> float:
        return self._a / self._b if self._b else math.inf

    def lower(self) -> float:
        if not 0 < self.estimate < math.inf:
            return 0.0
        return first_refuted(lambda ratios: self._refutes(ratios, +1), self.estimate, 0.0) or 0.0

    def upper(self) -> float:
        if self.estimate == math.inf:
            return math.inf
        # The search runs on r/(1 + r), which brings ∞ within reach.
        start = self.estimate / (1 + self.estimate)
        found = first_refuted(lambda shares: self._refutes(shares / (1 - shares), -1), start, 1 - 1e-9)
        return math.inf if found is None else found / (1 - found)

    def _refutes(self, ratios: Floats, sign: int) -> Mask:
        scale = np.maximum(ratios, 1)
        gain = sign * (self._a - ratios * self._b) / scale
        squares = np.maximum(self._aa - 2 * ratios * self._ab + ratios**2 * self._bb, 0) / scale**2
        sizes = self._bets.sizes
        log_wealths = np.outer(gain, sizes) - np.outer(squares, _psi(sizes))
        return mixture_reaches(log_wealths, self._bets.log_prior, self._delta)


def next_rounds(done: int, excess: float) -> int:
    """How many more rounds to take when a bound is ``excess`` times as wide as it may be.

    A width falls no faster than 1/rounds, so this does not overshoot, beyond a floor of 1/32.
    """
    return math.ceil(max(4, done * min(1, max(1 / 32, excess - 1))))
