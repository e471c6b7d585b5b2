"""A confidence sequence for a ratio of means of [0, 1] variables, by bets that aim at a horizon.

To test E[x] ≤ r·E[y] on k values of x and l of y, bet λ on each x and λ′ = λrk/l on each 1 − y, and divide
by e^λ′ for each y. By ``payoffs``, the wealth grows on average by at most exp(kλ·(E[x] − r·E[y])) ≤ 1.

Bets that depend on the wealth are not monotone in r. So the ratios are cut into cells, and each cell has a
wealth against "at most my upper edge" and another against "at least my lower edge". Both hypotheses are
true of the cell that holds the true ratio, and the halves of a cell inherit its wealths. By Ville's
inequality that cell is ever refuted with probability at most the sum of the two δ. The interval spans all
the cells that stand.
"""

import math

import numpy as np

from reductions.arrays import Floats
from reductions.bounds.payoffs import KNOTS, Payoffs, histogram, ladder_for
from reductions.bounds.stakes import Clock, Stakes

#: Cells are halved when fewer than this many stand. The first ones reach this many nats from the guess.
_CELLS, _REACH = 192, 40.0
#: The bets are fitted again when the count of values, or their squared deviations, have grown by this factor.
_REFIT = 1.5
#: No wealth gains this many nats.
_NEVER = 1e300


class AimedBounds:
    """Bounds on ln(E[a]/E[b]) from independent values, which hold at all times at once.

    ``deltas`` are the chances that the lower and the upper bound ever fail. The rest sets only the cost:
    ``earlier`` are values of a and of b like those to come, ``guess`` is about the answer, and ``margins``
    are how far below and above it the bounds are wanted.
    """

    def __init__(
        self,
        earlier: tuple[Floats, Floats],
        guess: float,
        margins: tuple[float, float],
        deltas: tuple[float, float],
    ) -> None:
        self._margins, self._deltas, self._ladder = margins, deltas, ladder_for(min(margins))
        scale = 2 * min(margins)
        self._edges = guess + scale * np.sinh(np.linspace(-1, 1, 3 * _CELLS) * math.asinh(_REACH / scale))
        #: For the lower and the upper bound, the nats that each cell's wealth lacks to reach 1/δ.
        self._needs = -np.log(deltas)[:, None] * np.ones(len(self._edges) - 1)
        # The outermost cells go on for ever, so nothing refutes them from outside.
        self._needs[0, -1] = self._needs[1, 0] = _NEVER
        #: For a and for b: a histogram of all values, and the new ones' count, sum and sum of squares.
        self._seen, self._powers = np.array([histogram(values) for values in earlier]), np.zeros((2, 3))
        self._fitted, self._shape = np.zeros((2, 2)), (0, 0)
        self.rounds, self.low, self.high = 0, -math.inf, math.inf

    @property
    def estimate(self) -> float:
        a, b = (self._powers[:, 1] / self._powers[:, 0]).tolist()
        return math.log(a) - math.log(b) if a and b else math.inf if a else -math.inf

    @property
    def error(self) -> float:
        """About the standard error of the estimate."""
        counts, sums, squares = self._powers.T
        return math.sqrt(max(0, np.sum(squares / np.maximum(sums, 1e-100) ** 2 - 1 / counts)))

    def horizon(self, shape: tuple[int, int]) -> float:
        """About how many rounds in all the margins take, if a round has this many values of a and of b."""
        seen = self._seen
        counts = seen.sum(axis=1)
        sizes = np.array([counts, seen @ KNOTS**2 - (seen @ KNOTS) ** 2 / np.maximum(counts, 1) + 0.01])
        if stale := bool((sizes >= _REFIT * self._fitted).any()):
            self._fitted = sizes
            self._payoffs = [
                (Payoffs.suited_to(x, self._ladder), Payoffs.suited_to(y[::-1], self._ladder))
                for x, y in (seen, seen[::-1])
            ]
        if stale or shape != self._shape:
            self._shape = shape
            self._stakes = Stakes.of(*self._payoffs[0], shape), Stakes.of(*self._payoffs[1], shape[::-1])
            self._horizon = max(map(Stakes.horizon, self._stakes, self._margins, self._deltas))
        return self._horizon

    def add(self, a: Floats, b: Floats, left: float = math.inf) -> None:
        """Bet on rounds, one to a row of ``a`` and of ``b``. At most ``left`` more will follow them."""
        self._powers += [(values.size, values.sum(), (values * values).sum()) for values in (a, b)]
        while len(a):
            horizon = self.horizon((a.shape[1], b.shape[1]))
            trusted = min(self._fitted[0] / self._shape) / 2
            clock = Clock.at(self.rounds, horizon, len(a) + left, len(a), trusted)
            self._bet(np.array([histogram(a[: clock.step]), histogram(b[: clock.step])]), clock)
            self._prune()
            a, b = a[clock.step :], b[clock.step :]

    def _bet(self, counts: Floats, clock: Clock) -> None:
        """The upper bound is the lower bound on E[b]/E[a]."""
        for bound, nulls in enumerate((self._edges[1:], -self._edges[:-1])):
            (x, not_y), needs = self._payoffs[bound], self._needs[bound]
            on_x = self._stakes[bound].against(nulls, needs, -math.log(self._deltas[bound]), clock)
            on_y = on_x * np.exp(nulls)
            needs -= x.log_payoff(on_x / self._shape[bound], counts[bound])
            payoff = not_y.log_payoff(on_y / self._shape[1 - bound], counts[1 - bound, ::-1])
            needs -= payoff - clock.step * on_y
        self._seen += counts
        self.rounds += clock.step

    def _prune(self) -> None:
        needs = self._needs.min(axis=0)
        # If no cell stands, then the bounds have already failed, and any cell will do.
        standing = np.flatnonzero(needs > 0) if needs.max() > 0 else [int(needs.argmax())]
        first, end = standing[0], standing[-1] + 1
        self.low = float(self._edges[first]) if first else self.low
        self.high = float(self._edges[end]) if end < len(needs) else self.high
        self._edges, self._needs = self._edges[first : end + 1], self._needs[:, first:end]
        if (cells := end - first) < _CELLS:
            self._edges = np.interp(np.arange(2 * cells + 1) / 2, np.arange(cells + 1), self._edges)
            self._needs = np.repeat(self._needs, 2, axis=1)
