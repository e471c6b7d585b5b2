"""Set a draw x beside an independent draw x′ from a known q. Which of the two was the sampler's?

Given the two items, it was x with probability ρ(x)/(ρ(x) + ρ(x′)), where ρ = w/q: Barker's rule. No W
enters, and nothing need repeat. Any other guess is a bet, whose likelihood ratio has mean 1 on honest draws.
"""

from collections.abc import Callable

import attrs
import numpy as np
from scipy.special import expit

from disttest.audit.statistics.evidence import HEAVIER, INVERTED, LIGHTER, Wealths, slack
from reductions.arrays import Floats
from reductions.sources.batch import Batch

TOWARD = "items that the proposal, or a model of the draws, favours come too often for their weights"
AWAY = "items that the proposal, or a model of the draws, favours come too seldom for their weights"
MISSED = "items unlike those that the sampler gave before come too seldom for their weights"

#: Rows of guesses at the logarithm of how much too often each item comes. They are fixed before the pairs.
Hints = Callable[[Batch], Floats]

#: Any bets are valid. These are spread so that one is near the best for a fault of any strength.
_TILTS = 3.0 ** -np.arange(6)[:, None]


@attrs.frozen(eq=False)
class Pairs:
    """The pairs that either side could have given. Row 0 has the sampler's items, and row 1 the others."""

    log_weights: Floats
    log_proposals: Floats
    #: How far rounding may have moved a ln w, and a ln q.
    rounding: float
    proposal_rounding: float
    #: For each hint, how much more it favours the sampler's item than the other.
    hints: tuple[Floats, ...] = ()

    @classmethod
    def of(
        cls,
        drawn: Batch,
        drawn_q: Floats,
        other: Batch,
        other_q: Floats,
        rounding: float,
        hints: Hints | None = None,
    ) -> "Pairs":
        """``rounding`` is that of ln q. A pair that is alike in every respect can settle no bet."""
        hinted = [] if hints is None else list(zip(hints(drawn), hints(other), strict=True))
        logs = np.array([[drawn.log_weights, other.log_weights], [drawn_q, other_q], *hinted])
        logs = logs[..., np.isfinite(logs).all((0, 1)) & (logs[:, 0] != logs[:, 1]).any(0)]
        return cls(
            logs[0], logs[1], max(drawn.rounding, other.rounding), rounding, tuple(logs[2:, 0] - logs[2:, 1])
        )

    @classmethod
    def join(cls, parts: "list[Pairs]") -> "Pairs":
        return cls(
            np.hstack([part.log_weights for part in parts]),
            np.hstack([part.log_proposals for part in parts]),
            max(part.rounding for part in parts),
            max(part.proposal_rounding for part in parts),
        )

    def __len__(self) -> int:
        return len(self.log_weights[0])

    def log_odds(self, power: float = 1.0) -> Floats:
        """For each pair, that it came as it did and not the other way round, if the draws follow w^power."""
        ratios = power * self.log_weights - self.log_proposals
        return np.asarray(ratios[0] - ratios[1])

    def log_likelihood(self, power: float) -> float:
        return float(_log_chance(self.log_odds(power)))

    def slack(self, power: float) -> float:
        return slack(abs(power) * self.rounding + self.proposal_rounding, len(self))

    @property
    def worth(self) -> float:
        """In tosses of a fair coin. A pair counts for little where the weights leave no doubt."""
        chances = expit(self.log_odds())
        return float(4 * (chances * (1 - chances)).sum())

    def on_powers(self) -> Wealths:
        """Bets that the draws follow another power of the weights."""
        gaps = self.log_weights[0] - self.log_weights[1]
        inverted = np.array([self.log_likelihood(-1.0) - self.log_likelihood(1.0) - self.slack(1.0)])
        return {INVERTED: inverted} | self._bets({LIGHTER: -gaps, HEAVIER: gaps}, 1.0)

    def on_proposal(self, power: float = 1.0) -> Wealths:
        """Bets on a law nearer to q than w^power is, or farther from it, and on the hints."""
        log_odds = self.log_odds(power)
        hinted = [self._bets({MISSED: hint}, power)[MISSED] for hint in self.hints]
        wealths = self._bets({TOWARD: -log_odds, AWAY: log_odds}, power)
        return wealths | {MISSED: np.concatenate(hinted)} if hinted else wealths

    def _bets(self, moves: dict[str, Floats], power: float) -> Wealths:
        log_odds = self.log_odds(power)
        honest = _log_chance(log_odds) + self.slack(power)
        return {fault: _log_chance(log_odds + _TILTS * move) - honest for fault, move in moves.items()}


def _log_chance(log_odds: Floats) -> Floats:
    """Σ ln σ(log odds) along the last axis."""
    return np.asarray((np.minimum(log_odds, 0) - np.log1p(np.exp(-np.abs(log_odds)))).sum(axis=-1))
