"""The catalogue of instances. All but ``lognormal`` take bounded memory, for n up to 2**62."""

import math

import attrs
import numpy as np

from disttest.studies.instances.instance import Instance, from_log_levels
from disttest.studies.instances.variants import hidden_witness, perturbed, thinned
from reductions.checks import Seed, as_rng, check_count, check_fraction, check_real
from reductions.sources.levels import from_levels

__all__ = [
    "flat",
    "heavy_item",
    "hidden_witness",
    "hybrid_pair",
    "lognormal",
    "paninski",
    "perturbed",
    "proportional_pair",
    "sparse_support",
    "thinned",
    "unknown_size_pair",
    "zipf",
]

#: The most items that ``zipf`` and ``lognormal`` list one by one.
_MOST_RANKS, _MOST_DRAWN = 10**7, 10**8
#: Past that, the ranks that share a level span this ratio.
_BLOCK = 1.001


def flat(size: int) -> Instance:
    """Every item weighs 1."""
    return Instance("flat", from_levels([1.0], [check_count("size", size)]))


def zipf(size: int, exponent: float = 1.0) -> Instance:
    """The item of rank r weighs r^(−exponent). Past 10⁷ items, ranks within 0.1% share one weight."""
    if flat(size).size <= _MOST_RANKS:
        ends = np.arange(1, size + 1)
    else:
        ends = (_BLOCK ** np.arange(math.log(size, _BLOCK) - 1 / 2)).astype(np.int64)
        ends = np.unique(np.append(ends, int(size)))
    counts = np.diff(ends, prepend=0)
    return from_log_levels(
        "Zipf", -check_real("exponent", exponent) * np.log(ends - (counts - 1) / 2), counts
    )


def lognormal(size: int, sigma: float = 1.0, *, rng: Seed = 0) -> Instance:
    """Log weights drawn from N(0, σ²), heaviest first."""
    if check_real("sigma", sigma) < 0:
        raise ValueError(f"sigma must not be negative, not {sigma!r}")
    if check_count("size", size) > _MOST_DRAWN:
        raise ValueError(f"lognormal lists every item, so size may be at most {_MOST_DRAWN:,}, not {size:,}")
    log_weights = np.sort(as_rng(rng).normal(0, sigma, int(size)))[::-1]
    return from_log_levels("lognormal", log_weights, np.ones(len(log_weights), np.int64))


def paninski(size: int, distance: float) -> Instance:
    """At ``distance`` from uniform: half of the items have probability (1 + 2d)/n, and half (1 − 2d)/n."""
    return attrs.evolve(perturbed(flat(check_count("size", size, 2)), distance), name="Paninski")


def sparse_support(size: int, support: int) -> Instance:
    """``support`` items weigh 1, and the others 0."""
    size, support = check_count("size", size), check_count("support", support)
    if support > size:
        raise ValueError(f"support must be at most the size, {size:,}, not {support:,}")
    return Instance("sparse support", from_levels([1.0, 0.0], [support, size - support]))


def heavy_item(size: int, probability: float = 0.5) -> Instance:
    """One item has ``probability``, and the others weigh 1 each."""
    others = check_count("size", size, 2) - 1
    odds = check_fraction("probability", probability) / (1 - probability)
    return Instance("heavy item", from_levels([odds * others, 1.0], [1, others]))


def proportional_pair(size: int, epsilon: float) -> tuple[Instance, Instance]:
    """Totals a factor 1 − ε apart that take Ω(√n/ε) proportional draws to tell apart, even with n known.

    For ε < 1/√n this is the paper's second case with s = 1, which has one more, heavy, item.
    """
    root = math.sqrt(check_count("size", size, 4))
    if check_fraction("epsilon", epsilon) * root >= 1:
        return sparse_support(size, _fewer(size, epsilon)), sparse_support(size, size)
    missing = math.ceil(root)
    weights = [missing / epsilon - size, 1.0, 0.0]
    return (
        Instance("heavy item", from_levels(weights, [1, size - missing, missing])),
        Instance("heavy item", from_levels(weights, [1, size, 0])),
    )


def hybrid_pair(size: int, epsilon: float) -> tuple[Instance, Instance]:
    """Supports of (1−ε)k and k = (n/ε)^(2/3): Ω(n^(1/3)/ε^(4/3)) hybrid draws, with n known."""
    least = math.ceil(64 / check_fraction("epsilon", epsilon) ** 2)
    support = round((check_count("size", size, least) / epsilon) ** (2 / 3))
    return sparse_support(size, _fewer(support, epsilon)), sparse_support(size, support)


def unknown_size_pair(size: int, epsilon: float) -> tuple[Instance, Instance]:
    """Flat on (1−ε)n and on n items: Ω(√n/ε) hybrid draws, with n unknown."""
    return flat(_fewer(check_count("size", size, 2), check_fraction("epsilon", epsilon))), flat(size)


def _fewer(count: int, epsilon: float) -> int:
    return max(1, count - math.ceil(epsilon * count))
