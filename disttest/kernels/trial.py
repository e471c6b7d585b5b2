"""One run of a kernel: find states, draw from p on them, step from each draw, and bet on the results."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from disttest.kernels.copies import habits
from disttest.kernels.kernel import Kernel
from disttest.kernels.region import Region
from disttest.kernels.scores import Guesses
from disttest.kernels.wager import Proof, Screen
from disttest.results.finding import BALANCE, INVARIANCE
from reductions.arrays import Floats, Ints

# These steer the cost, and no rate rests on them. A round tests this share of the steps so far, or so many.
_GROWTH, _FIRST_ROUND = 1 / 8, 128
#: Before it come up to so many calls that look for new states. With no size to fill, they end when so many in
#: a row have found none, or S has this many states.
_EXPLORING_CALLS, _FRUITLESS, _EXPLORED = 32, 3, 2**12
#: They then also leave alone a state with less than this share, where no chain would go.
_NEGLIGIBLE = 1e-9
#: One state gets this part of a round more, if its entries are so many standard errors in excess, and it has
#: at most this share of S together with the states that lead to it.
_WATCHED, _SUSPECT, _LOCAL = 6, 2.0, 0.25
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

    @property
    def within(self) -> int:
        return self.moved - self.left


class Trial:
    def __init__(
        self, kernel: Kernel, size: int | None, steps: int, reversible: bool, rng: np.random.Generator
    ) -> None:
        self.kernel, self.region, self.size = kernel, Region(kernel, size), size
        #: The size, where S could hold so many.
        self.target = size if size and size <= self.region.capacity // 2 else None
        self._proofs = {name: Proof() for name in (_SCORES if reversible else [INVARIANCE])}
        self._screens = {name: Screen(proof) for name, proof in self._proofs.items()}
        self._suspect_screen = Screen(self._proofs[INVARIANCE])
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
            count = min(max(_FIRST_ROUND, int(_GROWTH * self.kernel.steps)), self.region.capacity // 6)
            self.region.make_room(3 * count)
            self._explore(min(count, self._left // 2))
            # The larger part of a round goes to one state while that is under suspicion.
            parts = count // _WATCHED, count
            watched, tested = parts[::-1] if self._suspect_screen.is_suspicious else parts
            self._watch(min(watched, self._left // 2))
            self._test(min(tested, self._left))

    @property
    def p_values(self) -> dict[str, float]:
        """Each allows for the other."""
        return {name: min(1.0, len(self._proofs) * proof.p_value) for name, proof in self._proofs.items()}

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

    def _call_size(self, count: int, *screens: Screen) -> int:
        return int(min(count if self._is_batched else 1, *(screen.call_size for screen in screens)))

    def _try_copies(self) -> None:
        copies = max(self.kernel.steps // (16 * _COPIED), _FEWEST_COPIES)
        copies = min(copies, _MOST_COPIES, self.region.capacity // (8 * _COPIED))
        if self._is_batched and 4 * _COPIED * copies <= self._left:
            self.region.make_room(3 * _COPIED * copies)
            origins = self._rng.choice(len(self.region), _COPIED, p=self.region.shares)
            self.shares_choices, self.reseeds = habits(self.region, origins, copies)

    def _explore(self, count: int) -> None:
        """Step from the states that were tried least, since draws from p seldom reach the edge of S."""
        region, each, fruitless = self.region, max(1, count // _EXPLORING_CALLS), 0
        most, patience, least = (
            (self.target, _EXPLORING_CALLS, 0) if self.target else (_EXPLORED, _FRUITLESS, _NEGLIGIBLE)
        )
        for _ in range(count // each):
            if (known := len(region)) >= most or fruitless == patience:
                return
            chances = (region.shares >= least) / (1.0 + region.records["tries"]) ** 3
            origins = self._rng.choice(known, each, p=chances / chances.sum())
            region.step(origins, each if self._is_batched else 1)
            fruitless = fruitless + 1 if len(region) == known else 0

    def _watch(self, count: int) -> None:
        """Test the state that is entered most in excess, where that can be done from a small part of S.

        It and the states known to lead to it serve as S. The score is 1 for an entry, and −1 for an exit.
        """
        region, surpluses = self.region, self.region.surpluses
        near = np.append(region.flows[:, [suspect := int(surpluses.argmax())]].nonzero()[0], suspect)
        if not count or surpluses[suspect] < _SUSPECT or region.shares[near].sum() > _LOCAL:
            return
        size, chances = self._call_size(count, self._suspect_screen), softmax(region.log_weights[near])
        kept, origins = math.exp(-2 * region.rounding), self._rng.choice(near, count, p=chances)
        before, after = origins == suspect, region.step(origins, size) == suspect
        self._suspect_screen.settle(kept * after[None] - before, size)
        region.records["entries"][suspect] += (after & ~before).sum()
        region.records["exits"][suspect] += (before & ~after).sum()

    def _test(self, count: int) -> None:
        """The guesses, the stakes and the size of the calls are all fixed before the draws."""
        region, guesses = self.region, Guesses(self.region)
        size = self._call_size(count, *self._screens.values())
        origins = self._rng.choice(known := len(region), count, p=guesses.shares)
        ends = region.step(origins, size)
        for name, screen in self._screens.items():
            screen.settle(_SCORES[name](guesses, origins, ends), size)
        region.count(origins, ends, guesses.shares)
        self._tallies[self.kernel.steps] = Tally(
            count, int((ends != origins).sum()), int((ends >= known).sum())
        )
        self.is_random |= len(np.unique(origins * len(region) + ends)) > len(np.unique(origins))
