"""A restricted Boltzmann machine whose hidden states are few enough to list, so that its total is exact."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logsumexp, softmax

from reductions.arrays import Floats, Mask
from reductions.proposals.polynomial import as_spins


@attrs.frozen(eq=False)
class Machine:
    """Visible spins v and hidden spins h weigh exp(v·couplings·h). Each ends in a 1, which carries biases."""

    couplings: Floats

    @cached_property
    def _hidden(self) -> tuple[Floats, Floats]:
        """Every hidden state, and its log weight summed over the visible ones."""
        units = self.couplings.shape[1] - 1
        states = as_spins(np.arange(2**units) >> np.arange(units)[:, None] & 1 > 0).astype(float)
        pieces = np.array_split(states, 1 + states.shape[1] // 256, axis=1)
        return states, np.concatenate([summed_out(self.couplings @ piece) for piece in pieces])

    def log_probabilities(self, bits: Mask) -> Floats:
        return np.asarray(summed_out(self.couplings.T @ as_spins(bits)) - logsumexp(self._hidden[1]))

    def draw(self, count: int, rng: np.random.Generator) -> Mask:
        states, logs = self._hidden
        fields = self.couplings[:-1] @ states[:, rng.choice(len(logs), count, p=softmax(logs))]
        return np.asarray(rng.random(fields.shape) < expit(2 * fields))


def summed_out(fields: NDArray[Any]) -> NDArray[Any]:
    """ln Σ exp(s·fields) over the spins s of one layer, whose last is 1."""
    sizes = np.abs(fields[:-1])
    return np.asarray(fields[-1] + (sizes + np.log1p(np.exp(-2 * sizes))).sum(axis=0))
