"""Entropy: the mean of −ln p over draws from p, clipped so that it is bounded."""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from disttest.testers.goals import Accuracy, Gap
from disttest.testers.means import MeanTester, find_mean
from disttest.testers.outcomes import NOISE_SHARE, Measurement, Ruling
from disttest.testers.seen_items import Outlook, controlled
from disttest.testers.statistic import Statistic
from disttest.testers.tester import Stopping
from reductions.arrays import Items
from reductions.checks import check_positive, check_real
from reductions.oracles.oracle import RevealingOracle
from reductions.oracles.sample import Sample

#: The share of ε given up to clipping. The range grows only as the logarithm of its inverse.
_CLIP_SHARE = 0.01


def assumed_bits(items: Items) -> int:
    """log₂ of the bound on n where none is known: what the rows' dtype and width allow, or else 64."""
    if items.ndim != 2:
        return 64
    return int(items.shape[1]) * (1 if items.dtype == bool else 8 * items.itemsize)


def nats_per_unit(base: float | None) -> float:
    if base is not None and check_real("base", base) <= 1:
        raise ValueError(f"base must be greater than 1 (2 for bits), not {base!r}")
    return 1.0 if base is None else math.log(base)


def unit_of(base: float | None) -> str:
    return "nats" if nats_per_unit(base) == 1 else "bits" if base == 2 else f"base-{base:g} digits"


def entropy_statistic(max_size: int | None, items: Items, epsilon: float, base: float | None) -> Statistic:
    """Clip −ln p at ln ñ + t. Each item loses p·ln(e^(−clip)/p) ≤ e^(−clip−1), so the bias is ≤ e^(−t−1)."""
    nats = nats_per_unit(base)
    log_size = assumed_bits(items) * math.log(2) if max_size is None else math.log(max_size)
    tail = max(1.0, -math.log(_CLIP_SHARE * epsilon * nats) - 1)
    clip = log_size + tail
    return Statistic(
        "entropy",
        score=lambda sample: -sample.log_probabilities,
        value=lambda scores: np.clip(scores / clip, 0, 1),
        bias=lambda log_reach: log_reach / nats,
        scale=clip / nats,
        shortfall=math.exp(-tail - 1) / nats,
        # Text can be of any length, so a bound that is only assumed must not become the answer.
        ceiling=math.inf if max_size is None and items.dtype == object else log_size / nats,
        # The user's own bound is often exact, and a Ŵ just outside its interval must not be blamed on it.
        log_size=log_size if max_size is None else log_size + math.log(2),
    )


def threshold_gap(threshold: float, epsilon: float) -> Gap:
    if check_real("threshold", threshold) < 0:
        raise ValueError(f"threshold must not be negative, since no entropy is, not {threshold!r}")
    return Gap(accept=threshold, reject=threshold - check_positive("epsilon", epsilon))


@attrs.frozen(kw_only=True)
class _EntropyTester(MeanTester):
    nats: float

    def variants(self, pilot: Sample, rounding: float, delta: float) -> Sequence[MeanTester]:
        """With control variates, unless rounding in the weights would tell on them."""
        plain, goal, nats = self.statistic(pilot.items), self.goal, self.nats
        outlook = Outlook.of(pilot, plain.scale * nats, goal.margin(0, 0) * nats, goal.side_delta(delta))
        if controlled(plain, nats, outlook).bias(rounding) > NOISE_SHARE * goal.epsilon:
            return ()
        return (attrs.evolve(self, statistic=lambda items: controlled(self.statistic(items), nats, outlook)),)


def mean_tester(goal: Accuracy | Gap, base: float | None, max_size: int | None, share: float) -> MeanTester:
    """τ is a share of ε in nats. Up to 1 nat, −ln(1−τ) is at most 1.39τ, which leaves room for sampling."""
    return _EntropyTester(
        nats=nats_per_unit(base),
        accuracy=share * min(1.0, goal.epsilon * nats_per_unit(base)),
        goal=goal,
        statistic=lambda items: entropy_statistic(max_size, items, goal.epsilon, base),
        always_early=True,
    )


def _statistic(oracle: RevealingOracle, epsilon: float, base: float | None) -> Statistic:
    return entropy_statistic(oracle.max_size, oracle.peek().items, check_positive("epsilon", epsilon), base)


def entropy_estimator(
    oracle: RevealingOracle, epsilon: float, delta: float, *, base: float | None = None
) -> Measurement:
    """H to ±ε with probability 1 − δ. Ŵ within 1±τ adds at most −ln(1−τ) nats."""
    return find_mean(oracle, _statistic(oracle, epsilon, base), Accuracy(epsilon), delta, Stopping())


def entropy_tester(
    oracle: RevealingOracle, threshold: float, epsilon: float, delta: float, *, base: float | None = None
) -> Ruling:
    """Accept H ≥ threshold and reject H ≤ threshold − ε, with probability 1 − δ.

    The bias counts on both sides of the gap, so −ln(1−τ) must be below half of ε in nats.
    """
    goal = threshold_gap(threshold, epsilon)
    return find_mean(oracle, _statistic(oracle, epsilon, base), goal, delta, Stopping())
