"""The instances that a study puts to a tester: the user's, or else the job's own."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from functools import partial
from typing import Any, TypeAlias

import attrs

from disttest.studies.engine.failures import Suspect, blaming
from disttest.studies.engine.table import Parameters, Row
from disttest.studies.instances.instance import Instance, checked, in_given_order
from disttest.studies.subjects.cases import CASES, FOR_COUNTS, Builder, Case, Scene, case_of
from disttest.studies.subjects.subject import Subject
from disttest.testers.outcomes import Verdict

#: A list of instances or tables, or a function of n and ε that returns one.
Instances: TypeAlias = Iterable[Any] | Callable[[int, float], Iterable[Any]]


def listed(instances: Instances, size: int, epsilon: float) -> tuple[Instance, ...]:
    """Each with a name of its own."""
    occasion = f"at n = {size:,} and ε = {epsilon:g}"
    with blaming(Suspect("instances", instances), occasion) if callable(instances) else nullcontext():
        given = instances(size, epsilon) if callable(instances) else instances
        given = [given] if isinstance(given, Instance) else given
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise TypeError(f"instances must be a list of Instance objects or of tables, not {given!r:.200}")
        if not (found := in_given_order(list(map(checked, given)))):
            raise ValueError("instances is empty")
    uses = Counter[str]()
    for at, one in enumerate(found):
        while uses[name := one.name + f" ({uses[one.name] + 1})" * bool(uses[one.name])]:
            uses[one.name] += 1
        uses[name], found[at] = 1, attrs.evolve(one, name=name)
    return tuple(found)


def builders(subject: Subject, given: tuple[Instance, ...]) -> dict[str, Builder]:
    """By the name of each case. The first of the user's instances is the null."""
    if given:
        return {one.name: partial(case_of, subject.job, one, given[0]) for one in given}
    own = CASES[subject.job]
    return FOR_COUNTS.get(subject.job, own) if subject.model == "samples" else own


def built(subject: Subject, builder: Builder, scene: Scene) -> Case:
    return builder(attrs.evolve(scene, truth=subject.truth))


def unmet(subject: Subject, given: tuple[Instance, ...], scene: Scene) -> list[Row]:
    """The verdicts that no case calls for. It builds each, so that no tester is blamed if that fails."""
    occasion = f"at n = {scene.size:,} and ε = {scene.epsilon:g}"
    with blaming(Suspect(f"making the instances for {subject.name!r}", None), occasion):
        cases = [built(subject, one, scene) for one in builders(subject, given).values()]
    return [{"name": subject.name, "verdict": str(verdict)} for verdict in lacking(cases)]


def lacking(cases: Iterable[Case]) -> list[Verdict]:
    expected = {case.expected for case in cases}
    if None in expected:
        return []
    return [one for one in (Verdict.ACCEPT, Verdict.REJECT) if one not in expected]


def cautions(parameters: Parameters) -> list[str]:
    return [
        f"In some cells no instance was one that {one['name']} must {one['verdict']}, so a tester that never "
        "does would pass there. Add such an instance."
        for one in parameters.get("unmet", ())
    ]
