"""For each job: its question on any instance, and built-in instances at the edge of its promise."""

import math
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import attrs
import numpy as np

from disttest.references import as_reference
from disttest.studies import instances
from disttest.studies.engine.failures import Suspect, blaming
from disttest.studies.instances.instance import Instance
from disttest.testers.outcomes import Verdict
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.levels import from_levels

#: The one case that is built anew for each η.
HIDDEN_WITNESS = "hidden witness"
#: An estimate of a distance of ε cannot be more than ε too low, so only one that is farther shows that fault.
FAR = "far"
#: Below every probability, so that an adversary who moves toward it lowers each answer.
_FLOOR = UniformReference(2**4096)
#: What is expected of a test on an instance that lies between those it must accept and those it must reject.
EITHER = Verdict.INCONCLUSIVE
#: The share of ε by which rounding may have moved an instance from the edge of a promise.
_ROUNDING = 1e-6

Truth: TypeAlias = Callable[[Instance], float | bool | None]


@attrs.frozen
class Scene:
    """What the cases are built from: the user's table, or else built-in instances of this size."""

    table: Instance | None
    size: int
    epsilon: float
    #: The error that the hidden witness is built to exploit.
    eta: float
    #: The subject's, if its job is a property.
    truth: Truth | None = None

    @property
    def flat(self) -> Instance:
        return instances.flat(self.size)

    @property
    def base(self) -> Instance:
        return self.table or self.flat

    @property
    def skewed(self) -> Instance:
        """For entropy, whose estimates are cut off at ln n, where flat weights lie."""
        return self.table or instances.zipf(self.size)

    @property
    def tolerance(self) -> float:
        return self.epsilon / 2


@attrs.frozen
class Case:
    """A question with a known answer."""

    instance: Instance
    #: The exact value of the quantity that is estimated or tested, in units of ``scale``.
    truth: float
    #: The right verdict, or None for an estimate.
    expected: Verdict | None = None
    #: What the tester gets between its oracles and ε.
    arguments: tuple[Any, ...] = ()
    second: Instance | None = None
    #: An adversary moves each answer toward this if ``hide``, and otherwise away from it.
    lure: Reference = _FLOOR
    hide: bool = False
    scale: float = 1.0

    @property
    def instances(self) -> list[Instance]:
        """One for each oracle."""
        return [self.instance, *filter(None, [self.second])]


Builder = Callable[[Scene], Case]


def _spiked(q: Instance, distance: float) -> Instance:
    """One item takes all of the mass that moves, so χ² is vast for the distance."""
    return attrs.evolve(
        instances.hidden_witness(q, distance, -distance / 2), name=f"{q.name}, spiked by {distance:.3g}"
    )


_VARIANTS: dict[str, Callable[[Instance, Scene], Instance]] = {
    "null instance": lambda q, scene: q,
    "perturbed": lambda q, scene: instances.perturbed(q, scene.epsilon),
    "thinned": lambda q, scene: instances.thinned(q, scene.epsilon),
    FAR: lambda q, scene: instances.thinned(q, 2 * scene.epsilon),
    HIDDEN_WITNESS: lambda q, scene: instances.hidden_witness(q, scene.epsilon, scene.eta),
    "spiked": lambda q, scene: _spiked(q, scene.epsilon),
    "spiked to the tolerance": lambda q, scene: _spiked(q, scene.tolerance),
    "at the tolerance": lambda q, scene: instances.thinned(q, scene.tolerance),
    "past the tolerance": lambda q, scene: instances.thinned(q, scene.tolerance + scene.epsilon),
}
_TWO_SOURCES = ("closeness", "tolerant-closeness", "distance-between")


def case_of(job: str, p: Instance, null: Instance, scene: Scene) -> Case:
    """The job's question about p. ``null`` is the reference, the second source, or the threshold's source."""
    if job == "property":
        return _property(p, scene)
    if job == "entropy":
        return Case(p, p.entropy, hide=p is not null)
    if job == "entropy-test":
        return _threshold(p, null.entropy, scene)
    if job == "support-size":
        return _support(p, p.min_probability)
    reference = UniformReference(p.size) if job == "uniformity" else as_reference(null.source)
    distance = p.distance_to_uniform if job == "uniformity" else 0.0 if p is null else p.distance(null)
    tolerance = [scene.tolerance] * ("tolerant" in job)
    paired = job in _TWO_SOURCES
    verdict = _verdict(distance - sum(tolerance), scene)
    return Case(
        p,
        round(distance, 12),
        None if "distance" in job else verdict,
        (*[reference] * (not paired), *tolerance),
        null if paired else None,
        reference,
        hide=verdict is not Verdict.ACCEPT,
    )


def _verdict(excess: float, scene: Scene) -> Verdict:
    share = excess / scene.epsilon
    return Verdict.ACCEPT if share <= _ROUNDING else Verdict.REJECT if share >= 1 - _ROUNDING else EITHER


def _compared(job: str, name: str, scene: Scene) -> Case:
    q = scene.flat if job == "uniformity" else scene.base
    return case_of(job, _VARIANTS[name](q, scene), q, scene)


def _comparisons(job: str, *names: str) -> dict[str, Builder]:
    return {name: partial(_compared, job, name) for name in names}


def _entropy(name: str, scene: Scene) -> Case:
    return case_of("entropy", _VARIANTS[name](q := scene.skewed, scene), q, scene)


def _threshold(instance: Instance, threshold: float, scene: Scene) -> Case:
    expected = _verdict(threshold - instance.entropy, scene)
    return Case(instance, instance.entropy, expected, (threshold,), hide=expected is not Verdict.ACCEPT)


def _below_threshold(share: float, scene: Scene) -> Case:
    return _threshold(q := scene.skewed, q.entropy + share * scene.epsilon, scene)


def _property(instance: Instance, scene: Scene) -> Case:
    assert scene.truth is not None
    with blaming(Suspect("truth", scene.truth), f"on the instance {instance.name!r}"):
        if (value := scene.truth(instance)) is None or isinstance(value, bool | np.bool_):
            verdict = EITHER if value is None else Verdict.ACCEPT if value else Verdict.REJECT
            return Case(instance, float(bool(value)), verdict)
        if not isinstance(value, numbers.Real) or not math.isfinite(value):
            raise ValueError(f"it must give a finite number, True, False or None, not {value!r:.200}")
    return Case(instance, float(value))


def _support(instance: Instance, min_probability: float) -> Case:
    floor = max(min_probability, 1e-299)
    return Case(instance, instance.support_size * floor, None, (floor,), scale=1 / floor)


def _null_support(scene: Scene) -> Case:
    if scene.table:
        return _support(scene.table, scene.table.min_probability)
    return _support(instances.sparse_support(scene.size, scene.size // 2), 1 / scene.size)


def _masked(is_far: bool, scene: Scene) -> Case:
    """Batu and others' pair: heavy items in common, whose collisions hide the light ones that differ."""
    size, epsilon = max(scene.size, 4), scene.epsilon
    heavy = min(size // 2, round(size ** (2 / 3) / epsilon ** (4 / 3)))
    light = (size - heavy) // 2
    counts = [heavy, light, light, size - heavy - 2 * light]
    common, rare = (1 - epsilon) / heavy, epsilon / light
    q = Instance("shared heavy items", from_levels([common, rare, 0, 0], counts))
    p = Instance("other light items", from_levels([common, 0, rare, 0], counts))
    return case_of("closeness", p if is_far else q, q, scene)


def _uneven_support(scene: Scene) -> Case:
    return _support(instances.heavy_item(size := max(2, scene.size // 2)), 1 / 2 / size)


CASES: dict[str, dict[str, Builder]] = {
    "identity": _comparisons("identity", "null instance", "perturbed", HIDDEN_WITNESS),
    "uniformity": _comparisons("uniformity", "null instance", "perturbed", HIDDEN_WITNESS),
    "tolerant": _comparisons("tolerant", "null instance", "at the tolerance", "past the tolerance"),
    "distance": _comparisons("distance", "null instance", "thinned", FAR),
    "entropy": {name: partial(_entropy, name) for name in ("null instance", "thinned")},
    "entropy-test": {
        "null instance": partial(_below_threshold, 0),
        "below the threshold": partial(_below_threshold, 1),
    },
    "support-size": {
        "null instance": _null_support,
        "full support": lambda scene: _support(scene.flat, 1 / scene.size),
    },
    "closeness": _comparisons("closeness", "null instance", "thinned"),
    "tolerant-closeness": _comparisons(
        "tolerant-closeness", "null instance", "at the tolerance", "past the tolerance"
    ),
    "distance-between": _comparisons("distance-between", "null instance", "thinned", FAR),
    "property": {
        "null instance": lambda scene: _property(scene.skewed, scene),
        "flat": lambda scene: _property(scene.flat, scene),
        "heavy item": lambda scene: _property(instances.heavy_item(scene.size), scene),
    },
}
#: For plain samples. A witness is a matter of probabilities, and counts are misled by uneven ones.
FOR_COUNTS: dict[str, dict[str, Builder]] = {
    **{job: _comparisons(job, "null instance", "perturbed") for job in ("uniformity", "identity")},
    "closeness": _comparisons("closeness", "null instance", "perturbed")
    | {"masked null": partial(_masked, False), "masked": partial(_masked, True)},
    **{job: CASES[job] | _comparisons(job, "spiked") for job in ("distance", "distance-between")},
    **{
        job: CASES[job] | _comparisons(job, "spiked to the tolerance")
        for job in ("tolerant", "tolerant-closeness")
    },
    "support-size": CASES["support-size"] | {"heavy item": _uneven_support},
}
