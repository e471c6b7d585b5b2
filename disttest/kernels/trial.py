"""One run of a kernel: find states, draw from p on them, step from each draw, and bet on the results."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from disttest.kernels.copies import habits
from disttest.kernels.kernel import Kernel
from disttest.kernels.region import Region
from disttest.kernels.scores import Guesses
from disttest.kernels.wager import Wager
from disttest.results.finding import BALANCE, INVARIANCE
from reductions.arrays import Floats, Ints

# These steer the cost, and no rate rests on them. A round tests this share of the steps so far, or so many.
_GROWTH, _FIRST_ROUND = 1 / 8, 128
#: Before it come up to so many calls that look for new states, until so many in a row have found none, and
#: while S has fewer states than this.
_EXPLORING_CALLS, _FRUITLESS, _EXPLORED = 8, 3, 2**12
#: With no size to fill, they leave alone a state with less than this share, where no chain would go.
_NEGLIGIBLE = 1e-9
#: Copies are made of so many states, with this many of each in a call at first and at most.
_COPIED, _FEWEST_COPIES, _MOST_COPIES = 4, 32, 512

_SCORES: dict[str, Callable[[Guesses, Ints, Ints], Floats]] = {
    INVARIANCE: Guesses.invariance,
    BALANCE: Guesses.balance,
}


class Tally(NamedTuple):
    """Tested steps, those of them that moved, and those that left S."""

    tested: int
    moved: int
    left: int


class Trial:
    def __init__(
        self, kernel: Kernel, size: int | None, steps: int, reversible: bool, rng: np.random.Generator
    ) -> None:
        self.kernel, self.region, self.size = kernel, Region(kernel, size), size
        self.wagers = {name: Wager() for name in list(_SCORES)[: 1 + reversible]}
        self._most, self._rng = steps, rng
        #: Each round's, by the steps taken at its end.
        self._tallies: dict[int, Tally] = {}
        self.shares_choices = self.reseeds = self.is_random = False

    def run(self, delta: float) -> None:
        """Until a p-value is at most δ, or the steps are spent."""
        next_copies = 0
        while self._left and not self.reseeds and min(self.p_values.values()) > delta:
            if self.kernel.steps >= next_copies:
                self._try_copies()
                next_copies = max(4 * self.kernel.steps, 4096)
            count = min(max(_FIRST_ROUND, int(_GROWTH * self.kernel.steps)), self.region.capacity // 4)
            self.region.make_room(2 * count)
            self._explore(min(count, self._left // 2))
            self._test(min(count, self._left))

    @property
    def p_values(self) -> dict[str, float]:
        """Each allows for the other."""
        return {name: min(1.0, len(self.wagers) * wager.p_value) for name, wager in self.wagers.items()}

    def tally(self, share: float = 1.0) -> Tally:
        """Of the rounds that ended in this last share of the steps."""
        late = [one for steps, one in self._tallies.items() if steps > (1 - share) * self.kernel.steps]
        return Tally(*map(sum, zip(Tally(0, 0, 0), *late, strict=True)))

    @property
    def _left(self) -> int:
        return self._most - self.kernel.steps

    @property
    def _is_batched(self) -> bool:
        return self.kernel.vectorized and not self.shares_choices

    def _try_copies(self) -> None:
        copies = max(self.kernel.steps // (16 * _COPIED), _FEWEST_COPIES)
        copies = min(copies, _MOST_COPIES, self.region.capacity // (8 * _COPIED))
        if self._is_batched and 4 * _COPIED * copies <= self._left:
            self.region.make_room(2 * _COPIED * copies)
            origins = self._rng.choice(len(self.region), _COPIED, p=self.region.shares)
            self.shares_choices, self.reseeds = habits(self.region, origins, copies)

    def _explore(self, count: int) -> None:
        """Step from the states that were tried least, since draws from p seldom reach the edge of S."""
        region, fruitless = self.region, 0
        target = self.size if self.size and self.size <= region.capacity // 2 else None
        each = count // (_EXPLORING_CALLS * (1 if target else 4))
        for _ in range(_EXPLORING_CALLS * (each > 0)):
            if (known := len(region)) >= (target or _EXPLORED) or fruitless == _FRUITLESS:
                return
            chances = (region.shares >= (0 if target else _NEGLIGIBLE)) / (1.0 + region.records["tries"]) ** 3
            origins = self._rng.choice(known, each, p=chances / chances.sum())
            region.step(origins, each if self._is_batched else 1)
            fruitless = (fruitless + 1) * (len(region) == known)

    def _test(self, count: int) -> None:
        """The guesses, the stakes and the size of the calls are all fixed before the draws."""
        region, guesses = self.region, Guesses(self.region)
        size = int(min(count if self._is_batched else 1, *(one.call_size for one in self.wagers.values())))
        origins = self._rng.choice(known := len(region), count, p=guesses.shares)
        ends = region.step(origins, size)
        for name, wager in self.wagers.items():
            wager.settle(_SCORES[name](guesses, origins, ends), size)
        region.count(origins, ends, guesses.shares)
        self._tallies[self.kernel.steps] = Tally(
            count, int((ends != origins).sum()), int((ends >= known).sum())
        )
        self.is_random |= len(np.unique(origins * len(region) + ends)) > len(np.unique(origins))
