"""Entropy where items repeat, with two control variates from the items already seen.

Let those items hold weight M. A draw repeats one with probability M/W, so κ·(M/W − 1[repeat]) has mean zero
for any κ that is fixed before the draw. At κ near W/M it cancels, to first order, the way that −ln p moves
with W: a rough Ŵ will then do, and one wealth covers the errors of both stages. A repeat also counts as the
mean of −ln p over the items seen, which removes the variance among them (Rao–Blackwellisation).
"""

import math
from typing import Any

import attrs
import numpy as np

from disttest.testers.goals import Found, Goal
from disttest.testers.statistic import Statistic
from reductions.arrays import Floats
from reductions.bounds.betting import rounds_needed
from reductions.oracles.band import Band
from reductions.oracles.sample import Sample
from reductions.sources.catalogue import Catalogue

#: The points of a run, as shares of its length, at which a forecast looks at the items seen.
_STAGES = np.array([1, 3, 5, 7]) / 8


class SeenItems:
    """Scores draws, which must come in the order drawn. κ is at most ``cap``."""

    def __init__(self, cap: float) -> None:
        self._catalogue, self._cap = Catalogue(), cap
        self._sums = {"mass": 0.0, "surprise": 0.0, "repeats": 0.0, "exposure": 0.0}

    def score(self, sample: Sample) -> Floats:
        """Three rows: −ln p̂, or for a repeat its mean over the items seen; κ·M/Ŵ; and κ·1[repeat]."""
        _, fresh = self._catalogue.add(sample.items)
        surprises, added = -sample.log_probabilities, np.where(fresh, sample.probabilities, 0)
        mass, surprise = self._before("mass", added), self._before("surprise", added * surprises)
        # The sum of M over the count of repeats estimates W. Ŵ cancels from κ, as the proof needs.
        exposure = self._before("exposure", mass)
        expected = self._before("repeats", np.where(fresh, 0.0, 1.0)) * mass
        weight = np.divide(exposure, expected, out=np.full_like(mass, self._cap), where=expected > 0)
        weight = np.minimum(weight, self._cap)
        pooled = np.divide(surprise, mass, out=surprises, where=~fresh & (mass > 0))
        return np.stack((pooled, weight * mass, weight * ~fresh))

    def _before(self, name: str, terms: Floats) -> Floats:
        """For each draw, the sum of the terms of all earlier draws."""
        sums = np.cumsum(np.append(self._sums[name], terms))
        self._sums[name] = float(sums[-1])
        return sums[:-1]


@attrs.frozen
class Outlook:
    """What a pilot says of a run with control variates. It sets the cost, and plays no part in the proof."""

    cap: float
    #: Of a draw's term, in nats squared.
    variance: float
    #: The share of an error in ln Ŵ that is not cancelled, since κ is capped.
    slope: float

    @classmethod
    def of(cls, pilot: Sample, clip: float, margin: float, delta: float) -> "Outlook":
        """For a run that is about as long as ``margin``, in nats, then asks for."""
        surprises = np.clip(-pilot.log_probabilities, 0, clip)
        outlook = cls(0, float(surprises.var()), 1)
        for _ in range(3):
            span = clip + 2 * outlook.cap
            draws = rounds_needed(margin / span, outlook.variance / span**2, delta)
            outlook = cls._after(surprises, draws, clip / 2)
        return outlook

    @classmethod
    def _after(cls, surprises: Floats, draws: float, most: float) -> "Outlook":
        seen = -np.expm1(-np.outer(_STAGES * draws, np.exp(-surprises)))
        shares = np.maximum(seen.mean(axis=1), 1e-300)
        cap = min(most, float(1 / shares[0]))
        weights, pooled = np.minimum(1 / shares, cap), seen @ surprises / len(surprises) / shares
        squares = shares * (pooled - weights) ** 2 + (1 - seen) @ surprises**2 / len(surprises)
        variances = squares - (surprises.mean() - weights * shares) ** 2
        return cls(cap, max(0.0, float(variances.mean())), max(0.0, float(1 - (weights * shares).mean())))


@attrs.frozen(kw_only=True)
class ControlledEntropy(Statistic):
    """The term is min(score, clip) + κ·(M/W − 1[repeat]), which lies between −cap and clip + cap."""

    clip: float
    outlook: Outlook

    def values(self, scores: Floats, band: Band) -> tuple[Floats, Floats, Floats]:
        surprises, expected, repeats = scores

        def moved(shift: Floats | float) -> Floats:
            """The two parts that depend on W, if ln W is ln Ŵ + ``shift``. They are convex in it."""
            return np.asarray(surprises + shift + expected * np.exp(-shift))

        lowest = moved(np.clip(np.log(np.maximum(expected, 1e-300)), band.log_low, band.log_high))
        highest = np.maximum(moved(band.log_low), moved(band.log_high))
        low, high = self.value(np.minimum(lowest, self.clip) - repeats), self.value(highest - repeats)
        # The band and the clipping both leave more room above the term at Ŵ than below it.
        return low, (low + high + self.shortfall / self.scale) / 2, high

    def variance(self, pilot: Sample) -> float:
        return self.outlook.variance / self._span**2

    def margin(self, goal: Goal[Found], band: Band) -> float:
        reach, slope = band.log_reach, self.outlook.slope
        nats = slope * reach + (1 - slope) * (math.expm1(min(reach, 100)) - min(reach, 100))
        return goal.margin(nats * self.scale / self._span, self.shortfall) / self.scale

    @property
    def _span(self) -> float:
        return self.clip + 2 * self.outlook.cap


def controlled(plain: Statistic, nats: float, outlook: Outlook) -> ControlledEntropy:
    """The entropy statistic ``plain``, in units of ``nats``, with control variates. It serves one run."""
    clip, cap = plain.scale * nats, outlook.cap
    span = clip + 2 * cap
    changes: dict[str, Any] = {
        "score": SeenItems(cap).score,
        "value": lambda terms: np.clip((terms + cap) / span, 0, 1),
        # Weights off by e^±r move each of the means over the items seen, and each score.
        "bias": lambda rounding: math.expm1(min(3 * rounding, 1)) * span / nats,
        "scale": span / nats,
        "offset": -cap / nats,
    }
    return ControlledEntropy(**attrs.asdict(plain, recurse=False) | changes, clip=clip, outlook=outlook)
