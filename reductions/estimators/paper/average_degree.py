"""The average degree of a graph, by a geometric search over HarmonicEstimator's advice."""

import itertools
import math

from scipy.special import gammainccinv

from reductions.arrays import Mask
from reductions.bounds.tails import relative_mass
from reductions.estimators.paper.bernoulli import bernoulli_estimator, bernoulli_successes
from reductions.estimators.paper.harmonic import harmonic_draws, harmonic_split, harmonic_sum
from reductions.estimators.total import Total, check_call, require_uniform
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter

#: ε is split as suits this average degree. Any split is sound.
_TYPICAL_DEGREE = 8
#: The tail of the upper bound on the share of vertices with an edge. It decides only when to give up.
_HOPELESS = 1e-9


def _has_edges(batch: Batch) -> Mask:
    connected = batch.log_weights > -math.inf
    if (batch.log_weights[connected] < -1e-9).any():
        smallest = math.exp(batch.log_weights[connected].min())
        raise ValueError(f"the weights must be degrees, so 0 or at least 1, but one is {smallest:.6g}")
    return connected


def _share_with_edges(meter: Meter, epsilon: float, delta: float) -> float:
    """Give up as soon as so few vertices have had an edge that the budget is all but sure to run out."""
    needed, found, taken = bernoulli_successes(epsilon, delta), 0, 0

    def trials(count: int) -> Mask:
        nonlocal found, taken
        least = math.floor((needed - found) * taken / gammainccinv(found + 1, _HOPELESS))
        meter.budget.require(
            least, f"{found:,} of {taken:,} random vertices had an edge, so at best the search"
        )
        connected = _has_edges(meter.uniform_some(count))
        found, taken = found + int(connected.sum()), taken + len(connected)
        return connected

    return bernoulli_estimator(trials, epsilon, delta, rng=meter.rng)


def typical_search_draws(epsilon: float, delta: float) -> float:
    """About what the search costs on a sparse graph with few isolated vertices. Doubling may waste half."""
    return 2 * harmonic_draws(epsilon, delta, _TYPICAL_DEGREE, 1)


def average_degree_estimator(meter: Meter, epsilon: float, delta: float) -> Total:
    """d̂ within (1±ε)W/n with probability 1 − δ, where every weight is 0 or at least 1. n is not needed.

    Round j doubles the advice and has 6/(π²j²) of the search's δ; these add up to 1. (The paper's 2/π
    does not, and its log log θ̃ is undefined at θ̃ = 1.) A round is believed once Σ 1/degree is so large
    that, by Chernoff's bound, the advice was high enough. Draws carry over from round to round.
    """
    check_call(meter, epsilon, delta)
    require_uniform(meter, "the geometric search")
    of_share, of_mean = harmonic_split(epsilon, delta, _TYPICAL_DEGREE)
    share = _share_with_edges(meter, of_share, delta / 2)
    total, taken = 0.0, 0
    for round_ in itertools.count(1):
        mass = relative_mass(of_mean, delta / 2 * 6 / (math.pi * round_) ** 2)
        enough = mass * (1 + of_mean)
        count = math.ceil(2 ** (round_ - 1) * enough)
        total += harmonic_sum(meter, count - taken, 0.0, _has_edges)
        taken = count
        if total >= enough:
            break
    return Total.from_log(math.log(share * taken / total), epsilon, "harmonic")
