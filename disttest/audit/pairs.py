"""Set a draw x beside an independent draw x′ from a known q. Which of the two was the sampler's?

Given the two items, it was x with probability ρ(x)/(ρ(x) + ρ(x′)), where ρ = w/q: Barker's rule. No W
enters, and nothing need repeat. Any other guess is a bet, whose likelihood ratio has mean 1 on honest draws.
"""

import attrs
import numpy as np

from disttest.audit.evidence import HEAVIER, LIGHTER, Wealths
from reductions.arrays import Floats
from reductions.sources.batch import Batch

TOWARD = "the draws favour what the proposal favours, more than their weights allow"
AWAY = "the draws shun what the proposal favours, more than their weights allow"

#: Any bets are valid. These are spread so that one is near the best for a fault of any strength.
_TILTS = 3.0 ** -np.arange(6)[:, None]


@attrs.frozen(eq=False)
class Pairs:
    """For each pair that either side could have given, the sampler's item less the proposal's."""

    #: In ln w, and in ln q.
    weight_gaps: Floats
    proposal_gaps: Floats
    #: How far rounding may have moved the difference of the two.
    rounding: float

    @classmethod
    def of(
        cls, drawn: Batch, drawn_q: Floats, proposed: Batch, proposed_q: Floats, rounding: float
    ) -> "Pairs":
        """``rounding`` is that of ln q."""
        either = (proposed.log_weights > -np.inf) & (drawn_q > -np.inf)
        return cls(
            drawn.log_weights[either] - proposed.log_weights[either],
            drawn_q[either] - proposed_q[either],
            drawn.rounding + proposed.rounding + 2 * rounding,
        )

    @classmethod
    def join(cls, parts: "list[Pairs]") -> "Pairs":
        return cls(
            np.concatenate([np.empty(0), *(part.weight_gaps for part in parts)]),
            np.concatenate([np.empty(0), *(part.proposal_gaps for part in parts)]),
            max((part.rounding for part in parts), default=0.0),
        )

    def __len__(self) -> int:
        return len(self.weight_gaps)

    @property
    def slack(self) -> float:
        """What rounding could add to a log wealth."""
        return self.rounding * len(self)

    def wealths(self) -> Wealths:
        """Bets on another power of the weights, and on a law nearer to q or farther from it."""
        log_odds = self.weight_gaps - self.proposal_gaps
        honest = log_likelihood(log_odds) + self.slack
        moves = {LIGHTER: -self.weight_gaps, HEAVIER: self.weight_gaps, TOWARD: -log_odds, AWAY: log_odds}
        return {fault: log_likelihood(log_odds + _TILTS * move) - honest for fault, move in moves.items()}


def log_likelihood(log_odds: Floats) -> Floats:
    """Σ ln σ(log odds) along the last axis."""
    return np.asarray((np.minimum(log_odds, 0) - np.log1p(np.exp(-np.abs(log_odds)))).sum(axis=-1))
