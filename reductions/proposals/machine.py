"""A restricted Boltzmann machine whose hidden states are few enough to list, so that its total is exact."""

from functools import cached_property
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from reductions.arrays import Floats, Mask
from reductions.proposals.polynomial import as_spins, pieces


@attrs.frozen(eq=False)
class Machine:
    """Visible spins v and hidden spins h weigh exp(v·couplings·h). Each ends in a 1, which carries biases."""

    couplings: Floats

    @cached_property
    def _hidden(self) -> tuple[Floats, Floats]:
        """Every hidden state, and its log weight summed over the visible ones."""
        units = self.couplings.shape[1] - 1
        states = as_spins(np.arange(2**units) >> np.arange(units)[:, None] & 1 > 0).astype(float)
        parts = pieces(2**units, len(self.couplings))
        return states, np.concatenate([summed_out(self.couplings @ states[:, part]) for part in parts])

    @cached_property
    def _log_total(self) -> float:
        return float(logsumexp(self._hidden[1]))

    def log_probabilities(self, bits: Mask) -> Floats:
        logs = np.empty(bits.shape[1])
        for part in pieces(len(logs), len(bits)):
            logs[part] = summed_out(self.couplings.T @ as_spins(bits[:, part]).astype(float))
        return logs - self._log_total

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Mask, Floats]:
        """The bits, and their log probabilities."""
        states, logs = self._hidden
        hidden = rng.choice(len(logs), count, p=np.exp(logs - self._log_total))
        bits = np.empty((len(self.couplings) - 1, count), bool)
        for part in pieces(count, len(bits)):
            means = np.tanh(self.couplings[:-1] @ states[:, hidden[part]])
            bits[:, part] = rng.uniform(-1, 1, means.shape) < means
        return bits, self.log_probabilities(bits)


def summed_out(fields: NDArray[Any]) -> NDArray[Any]:
    """ln Σ exp(s·fields) over the spins s of one layer, whose last is 1."""
    sizes = np.abs(fields[:-1])
    return np.asarray(fields[-1] + (sizes + np.log1p(np.exp(-2 * sizes))).sum(axis=0))
