"""Versions of an instance at an exact distance from it, on the same items."""

import math

import numpy as np

from disttest.studies.instances.instance import Instance, from_log_levels
from reductions.arrays import Floats, Ints, safe_log
from reductions.checks import check_fraction, check_real


def perturbed(base: Instance, distance: float) -> Instance:
    """Paninski's construction on any base: half of the items lose mass in proportion, and half gain it."""
    check_fraction("distance", distance)
    ends, probabilities, counts = _levels(base, [])
    even = (ends + 1) // 2 - (ends - counts + 1) // 2
    halves = np.column_stack([even, counts - even])
    masses = (probabilities[:, None] * halves).sum(axis=0)
    giver = int(masses.argmax())
    if distance > masses[giver] * (1 + 1e-12):
        raise ValueError(f"distance must be at most {masses[giver]:g} for this base, not {distance!r}")
    moved = np.zeros(halves.shape)
    moved[:, giver] = probabilities * max(0.0, 1 - distance / masses[giver])
    if masses[1 - giver] > 0:
        np.divide(probabilities, masses[1 - giver], out=moved[:, 1 - giver], where=halves[:, 1 - giver] > 0)
        moved[:, 1 - giver] *= masses[1 - giver] + distance
    return _completed(f"{base.name}, perturbed by {distance:.3g}", moved.ravel(), halves.ravel())


def thinned(base: Instance, distance: float) -> Instance:
    """The last items lose all their mass, and the others gain it in proportion.

    Nearly every draw then has the same p/q, so an error in Ŵ moves an estimate of the distance in full.
    """
    return _cut(
        f"{base.name}, thinned by {distance:.3g}", base, check_fraction("distance", distance), math.inf
    )


def hidden_witness(base: Instance, epsilon: float, eta: float | None = None) -> Instance:
    """The ε-far version that is hardest for the revealing identity tester, told τ = ε/2, at Ŵ = (1+η)W.

    The items kept rise to p/q = (1+η)/(1−τ), the most that passes for p = q, and one item takes what is
    left. At the default, η = τ, that lone witness has probability about ε²/(2−ε).

    Examples
    --------
    >>> from disttest.studies.instances import flat
    >>> round(hidden_witness(flat(10**12), 0.1).distance_to_uniform, 9)
    0.1
    """
    accuracy = check_fraction("epsilon", epsilon) / 2
    ratio = (1 + (accuracy if eta is None else check_real("eta", eta))) / (1 - accuracy)
    return _cut(f"{base.name}, hidden witness", base, epsilon, max(1.0, ratio))


def _levels(base: Instance, cuts: list[int]) -> tuple[Ints, Floats, Ints]:
    """The end, the probability of one item, and the count of each level, with more levels ending at cuts."""
    ends = np.sort(np.append(np.cumsum(base.source.counts), np.array(cuts, np.int64).clip(0)))
    ends = ends[np.diff(ends, prepend=0) > 0]
    return ends, np.exp(base.source.look_up(ends - 1).log_weights - base.log_total), np.diff(ends, prepend=0)


def _edge(base: Instance, mass: float) -> int:
    """The first item at which the probabilities add up to more than ``mass``."""
    ends, probabilities, counts = _levels(base, [])
    reached = np.cumsum(probabilities * counts)
    level = int(np.searchsorted(reached, min(mass, np.nextafter(reached[-1], 0)), side="right"))
    # Rounding must not cut into an item that fits exactly.
    beyond = math.ceil((reached[level] - mass) / probabilities[level] - 1e-6)
    return int(ends[level]) - min(max(beyond, 1), int(counts[level]))


def _cut(name: str, base: Instance, distance: float, ratio: float) -> Instance:
    """Take ``distance`` off the end, scale the rest by up to ``ratio``, and give one item what is left."""
    edge = _edge(base, 1 - distance)
    ends, before, counts = _levels(base, [edge - 1, edge, edge + 1])
    kept = ends <= edge
    kept_mass = float((before * counts)[kept].sum())
    after = np.where(ends == edge + 1, max(0.0, 1 - distance - kept_mass), 0.0)
    if kept_mass > 0:
        raised = min(ratio * kept_mass, kept_mass + distance)
        after[kept] = before[kept] / kept_mass * raised
        after[ends == edge] += kept_mass + distance - raised
    return _completed(name, after, counts)


def _completed(name: str, probabilities: Floats, counts: Ints) -> Instance:
    """Where no item could take the mass that was moved, a new one does."""
    missing = 1 - float((probabilities * counts).sum())
    if missing > 1e-9:
        probabilities, counts = np.append(probabilities, missing), np.append(counts, 1)
    return from_log_levels(name, safe_log(probabilities), counts)
