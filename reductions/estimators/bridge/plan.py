"""Choose a bridge's scale, terms and mix of draws from its pilot. A poor plan costs draws, never coverage."""

import math
from weakref import WeakKeyDictionary

import attrs
import numpy as np
from scipy.special import expit

from reductions.arrays import Floats
from reductions.bounds.stakes import normal_nats
from reductions.estimators.bridge.bridge import Bridge

#: h(x) = min(1, x, s·x/(1+x)). At s = 1 it is Bennett's, which has the least variance. At 2 it is min(1, x),
#: which has the greatest mean, and so costs least where there is little variance.
_STEEPNESSES = np.array([2.0, 1.5, 1.0])
#: Values of ln(c/W), and of the draws from q for each draw from p.
_SHIFTS = np.array([0, *(sign * size for size in (0.3, 0.7, 1.2, 2, 3, 4, 5, 6.5, 8) for sign in (1, -1))])
_MIXES = 2.0 ** np.arange(-14, 15)
#: The share of δ that the lower bound may get.
_SHARES = (0.5, 0.1, 0.9)
#: Draws imagined beyond each end of the pilot: how far, in its standard deviations, and their weights.
_BEYOND, _IMAGINED = np.array([0.5, 1, 2]), np.array([0.5, 0.25, 0.125])
#: A longer pilot is summed up by this many quantiles.
_QUANTILES = 128
#: A plan keeps this much of a limited supply in hand, and takes fewer values if that loses at most this much.
_SPARE, _NEAR_BEST = 1.5, 1.03
#: The items seen are summed if they should come to hold this share of W.
_WORTH_SUMMING = 0.02
#: One pilot is asked for many plans, so its moments are kept until it grows.
_Known = tuple[tuple[int, int], tuple[Floats, Floats, Floats], dict[float | None, Floats]]
_KNOWN: WeakKeyDictionary[Bridge, _Known] = WeakKeyDictionary()


@attrs.frozen
class BridgePlan:
    """What a pilot suggests. A round has ``from_q`` draws from q and ``from_p`` from p."""

    log_scale: float
    steepness: float
    from_q: int
    from_p: int
    #: The lower bound's share of δ.
    share: float
    #: The forecast to reach ε, in rounds and at the bridge's prices.
    rounds: float
    cost: float = math.inf
    #: If the items seen are to be summed: the further draws after which they are as the forecast takes them.
    seen_after: float | None = None

    @property
    def draws(self) -> float:
        """From p and q together."""
        return self.rounds * (self.from_q + self.from_p)

    @property
    def proportional(self) -> float:
        return self.rounds * self.from_p


def margins_for(epsilon: float, rounding: float) -> tuple[float, float]:
    """How far ln W may be below and above an estimate that is within 1±ε, before rounding is added."""
    below, above = math.log1p(epsilon), -math.log1p(-min(epsilon, 0.99))
    return max(below - rounding, below / 8), max(above - rounding, above / 8)


def plan_bridge(bridge: Bridge, epsilon: float, delta: float, most: float = math.inf) -> BridgePlan:
    """The cheapest plan. With only ``most`` draws, which are paid for: the fewest lookups that reach ε, or
    else the narrowest interval.
    """
    if bridge.overlap < 1 or bridge.rounding > epsilon / 2 or delta <= 0:
        return BridgePlan(bridge.log_rough, 1.0, 1, 1, 0.5, math.inf)
    plan = plain = _plan(bridge, epsilon, delta, most, None)
    # The items seen are taken as they will be halfway, and summing them brings that point nearer.
    for _ in range(2):
        halfway = 2.0 ** (round(2 * math.log2(min(max(plan.proportional / 2, 1), 1e300))) / 2)
        if halfway != plan.seen_after and _moments(bridge, halfway) is not None:
            plan = _plan(bridge, epsilon, delta, most, halfway)
    return plan if plan.cost < plain.cost else plain


def _plan(bridge: Bridge, epsilon: float, delta: float, most: float, seen_after: float | None) -> BridgePlan:
    moments = _moments(bridge, seen_after)
    assert moments is not None
    most_q = max(bridge.most_from_q - len(bridge.under_q), 1)
    from_q, from_p = _mixes(bridge.price_p / bridge.price_q, most_q, most)
    # The axes are the bound (lower, upper), the share of δ, the steepness, the scale and the mix.
    deltas = [delta * share for share in _SHARES] + [delta * (1 - share) for share in _SHARES]
    normal, certain = np.reshape([list(map(normal_nats, deltas)), -np.log(deltas)], (2, 2, -1, 1, 1, 1))
    margins = np.reshape(margins_for(epsilon, bridge.rounding), (2, 1, 1, 1, 1))
    (spread_q, odds_q), (spread_p, odds_p) = moments
    # A margin m takes noise/m² rounds if the terms are normal. If they have no variance it takes reach/m,
    # since a stake must survive a term of 0 on the side that it backs, and a term of 1 on the other.
    noise = 2 * normal * (spread_q / from_q + spread_p / from_p)
    limits = np.maximum(1 / from_q, odds_p / from_p), np.maximum(1 / from_p, odds_q / from_q)
    reach = certain * np.array(limits)[:, None]
    by_noise, by_reach = noise / margins**2, reach / margins
    rounds = np.sqrt((by_noise * (by_noise + by_reach) + by_reach * by_reach).max(axis=0))
    costs = rounds * (from_q * bridge.price_q + from_p * bridge.price_p)
    afforded = np.maximum(np.minimum(most / from_p, most_q / from_q), 1)
    if (fits := _SPARE * rounds <= afforded).any():
        paid = rounds * from_p * bridge.price_p * (15 / 16 if most < math.inf else 0)
        losses = np.where(fits, costs - paid, math.inf)
    else:
        losses = ((reach + np.sqrt(reach**2 + 4 * noise * afforded)) / afforded).sum(axis=0)
    values = np.minimum(rounds, afforded) * (from_q + from_p)
    good = np.where(losses <= _NEAR_BEST * losses.min(), values * losses, math.inf)
    best = share, steepness, shift, mix = np.unravel_index(good.argmin(), good.shape)
    return BridgePlan(
        bridge.log_rough + float(_SHIFTS[shift]),
        float(_STEEPNESSES[steepness]),
        int(from_q[mix]),
        int(from_p[mix]),
        _SHARES[share],
        float(rounds[best]),
        float(costs[best]),
        seen_after,
    )


def _mixes(cheapness: float, most_q: float, most_p: float) -> tuple[Floats, Floats]:
    """The draws from q and from p that a round may have. The audit needs a fair share of a log's in pairs."""
    widest = 32 if most_p == math.inf else 4
    lowest = max(min(cheapness, 1) / widest, 1 / max(most_p, 1))
    mixes = np.unique(np.clip(_MIXES, lowest, min(widest * max(cheapness, 1), most_q)))
    return np.floor(np.maximum(mixes, 1)), np.floor(np.maximum(1 / mixes, 1))


def _moments(bridge: Bridge, seen_after: float | None) -> Floats | None:
    """Under q and under p, by steepness and scale: the terms' relative variance, and 1/mean − 1.

    With ``seen_after``, those items are summed that so many more draws will have seen. None if too few are.
    """
    counts = len(bridge.under_q), len(bridge.under_p)
    if bridge not in _KNOWN or _KNOWN[bridge][0] != counts:
        _KNOWN[bridge] = counts, _pooled(bridge), {}
    _, (logs, under_q, under_p), known = _KNOWN[bridge]
    if seen_after not in known:
        seen = np.zeros(len(logs)) if seen_after is None else bridge.seen_chances(logs, seen_after)
        if seen is None or (seen_after is not None and seen @ under_p < _WORTH_SUMMING):
            return None
        x = np.exp(np.clip(logs - _SHIFTS[:, None], -200, 200))
        a = np.minimum(np.minimum(x, 1), _STEEPNESSES[:, None, None] * (x / (1 + x)))
        summed, found = (seen @ under_p) * np.exp(-_SHIFTS), []
        for values, on_seen, law in ((a + summed[:, None], summed, under_q), (a / x, 1, under_p)):
            unseen, share = law * (1 - seen), law @ seen
            mean = np.clip(values @ unseen + on_seen * share, 1e-30, 1 + summed)
            square = values * values @ unseen + on_seen**2 * share
            found.append((np.maximum(square / mean**2 - 1, 0), (1 + summed) / mean - 1))
        known[seen_after] = np.array(found)[..., None]
    return known[seen_after]


def _pooled(bridge: Bridge) -> tuple[Floats, Floats, Floats]:
    """Values of ln(ρ/W) from both sides of the pilot, and their probabilities under q and under p.

    Each value tells of both laws, as in multistate BAR. The tails that a short pilot misses are imagined.
    """
    sides, counts = [], []
    for values, sign in ((bridge.under_q, -1), (bridge.under_p, 1)):
        logs, kept = np.sort(values - bridge.log_rough), min(len(values), _QUANTILES)
        finite = logs[np.isfinite(logs)]
        beyond = finite[-1 if sign > 0 else 0] + sign * _BEYOND * finite.std()
        sides += [logs[((np.arange(kept) + 0.5) * len(logs) / kept).astype(int)], beyond]
        counts += [np.full(kept, len(logs) / kept), _IMAGINED]
    logs, weights = np.concatenate(sides), np.concatenate(counts)
    odds = logs + math.log(len(bridge.under_p) / len(bridge.under_q))
    under_q, under_p = weights * expit(-odds), weights * expit(odds)
    return logs, under_q / under_q.sum(), under_p / under_p.sum()
