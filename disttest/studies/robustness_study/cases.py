"""For each job, a null instance and instances at the edge of its promise."""

from collections.abc import Callable
from functools import partial
from typing import Any

import attrs

from disttest.references import as_reference
from disttest.studies import instances
from disttest.studies.instances.instance import Instance
from disttest.testers.outcomes import Verdict
from reductions.oracles.reference import Reference, UniformReference

#: The one case that is built anew for each η.
HIDDEN_WITNESS = "hidden witness"
#: An estimate of a distance of ε cannot be more than ε too low, so only one that is farther shows that fault.
FAR = "far"
#: Below every probability, so that an adversary who moves toward it lowers each answer.
_FLOOR = UniformReference(2**4096)


@attrs.frozen
class Scene:
    """What the cases are built from: the user's table, or else built-in instances of this size."""

    table: Instance | None
    size: int
    epsilon: float
    #: The error that the hidden witness is built to exploit.
    eta: float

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


Builder = Callable[[Scene], Case]


_VARIANTS: dict[str, Callable[[Instance, Scene], Instance]] = {
    "null instance": lambda q, scene: q,
    "perturbed": lambda q, scene: instances.perturbed(q, scene.epsilon),
    "thinned": lambda q, scene: instances.thinned(q, scene.epsilon),
    FAR: lambda q, scene: instances.thinned(q, 2 * scene.epsilon),
    HIDDEN_WITNESS: lambda q, scene: instances.hidden_witness(q, scene.epsilon, scene.eta),
    "at the tolerance": lambda q, scene: instances.thinned(q, scene.tolerance),
    "past the tolerance": lambda q, scene: instances.thinned(q, scene.tolerance + scene.epsilon),
}
TWO_SOURCES = ("closeness", "tolerant-closeness", "distance-between")


def _compared(job: str, name: str, scene: Scene) -> Case:
    q = scene.flat if job == "uniformity" else scene.base
    p = _VARIANTS[name](q, scene)
    verdict = Verdict.ACCEPT if name in ("null instance", "at the tolerance") else Verdict.REJECT
    expected = None if "distance" in job else verdict
    reference = UniformReference(q.size) if job == "uniformity" else as_reference(q.source)
    paired = job in TWO_SOURCES
    arguments = (*([] if paired else [reference]), *([scene.tolerance] if "tolerant" in job else []))
    hide = verdict is Verdict.REJECT
    return Case(
        p, 0.0 if p is q else p.distance(q), expected, arguments, q if paired else None, reference, hide
    )


def _comparisons(job: str, *names: str) -> dict[str, Builder]:
    return {name: partial(_compared, job, name) for name in names}


def _entropy(instance: Instance, *, hide: bool) -> Case:
    return Case(instance, instance.entropy, hide=hide)


def _threshold(instance: Instance, excess: float) -> Case:
    expected = Verdict.REJECT if excess else Verdict.ACCEPT
    return Case(instance, instance.entropy, expected, (instance.entropy + excess,), hide=bool(excess))


def _support(instance: Instance, min_probability: float) -> Case:
    floor = max(min_probability, 1e-299)
    return Case(instance, instance.support_size * floor, None, (floor,), scale=1 / floor)


def _null_support(scene: Scene) -> Case:
    if scene.table:
        return _support(scene.table, scene.table.min_probability)
    return _support(instances.sparse_support(scene.size, scene.size // 2), 1 / scene.size)


CASES: dict[str, dict[str, Builder]] = {
    "identity": _comparisons("identity", "null instance", "perturbed", HIDDEN_WITNESS),
    "uniformity": _comparisons("uniformity", "null instance", "perturbed", HIDDEN_WITNESS),
    "tolerant": _comparisons("tolerant", "null instance", "at the tolerance", "past the tolerance"),
    "distance": _comparisons("distance", "null instance", "thinned", FAR),
    "entropy": {
        "null instance": lambda scene: _entropy(scene.skewed, hide=False),
        "thinned": lambda scene: _entropy(instances.thinned(scene.skewed, scene.epsilon), hide=True),
    },
    "entropy-test": {
        "null instance": lambda scene: _threshold(scene.skewed, 0.0),
        "below the threshold": lambda scene: _threshold(scene.skewed, scene.epsilon),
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
}
