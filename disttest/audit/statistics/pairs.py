"""Bets on which of two items was the sampler's, under Barker's rule, where the other comes from a known q."""

from collections.abc import Callable

import attrs
import numpy as np

from disttest.audit.statistics.evidence import Wealths, slack
from disttest.results.faults import Fault
from reductions.arrays import Floats
from reductions.bounds.barker import Barker
from reductions.sources.batch import Batch, Comparison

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
    def of(cls, compared: Comparison, hints: Hints | None = None) -> "Pairs":
        """A pair that is alike in every respect can settle no bet."""
        drawn, other = compared.drawn, compared.other
        hinted = [] if hints is None else list(zip(hints(drawn), hints(other), strict=True))
        logs = np.array(
            [[drawn.log_weights, other.log_weights], [compared.drawn_q, compared.other_q], *hinted]
        )
        logs = logs[..., np.isfinite(logs).all((0, 1)) & (logs[:, 0] != logs[:, 1]).any(0)]
        rounding = max(drawn.rounding, other.rounding)
        return cls(logs[0], logs[1], rounding, compared.rounding, tuple(logs[2:, 0] - logs[2:, 1]))

    @classmethod
    def join(cls, parts: "list[Pairs]", noise: float) -> "Pairs":
        """``noise`` is how far a ln(w/q) may be off beyond its rounding."""
        return cls(
            np.hstack([part.log_weights for part in parts]),
            np.hstack([part.log_proposals for part in parts]),
            max(part.rounding for part in parts),
            max(part.proposal_rounding for part in parts) + noise,
        )

    def __len__(self) -> int:
        return len(self.log_weights[0])

    def rule(self, power: float = 1.0) -> Barker:
        """If the draws follow w^power."""
        ratios = power * self.log_weights - self.log_proposals
        return Barker(ratios[0] - ratios[1])

    def log_likelihood(self, power: float) -> float:
        return self.rule(power).log_likelihood

    def slack(self, power: float) -> float:
        return slack(abs(power) * self.rounding + self.proposal_rounding, len(self))

    def on_powers(self) -> Wealths:
        """Bets that the draws follow another power of the weights."""
        gaps = self.log_weights[0] - self.log_weights[1]
        inverted = self.rule().log_wealth(self.rule(-1.0).log_odds[None]) - self.slack(1.0)
        return {
            Fault.INVERTED: inverted,
            Fault.LIGHTER: self._tilted(-gaps, 1.0),
            Fault.HEAVIER: self._tilted(gaps, 1.0),
        }

    def on_proposal(self, power: float = 1.0) -> Wealths:
        """Bets on a law nearer to q than w^power is, or farther from it, and on the hints."""
        log_odds = self.rule(power).log_odds
        hinted = [self._tilted(hint, power) for hint in self.hints]
        wealths = {Fault.TOWARD: self._tilted(-log_odds, power), Fault.AWAY: self._tilted(log_odds, power)}
        return wealths | {Fault.MISSED: np.concatenate(hinted)} if hinted else wealths

    def _tilted(self, direction: Floats, power: float) -> Floats:
        rule = self.rule(power)
        return rule.log_wealth(rule.log_odds + _TILTS * direction) - self.slack(power)
