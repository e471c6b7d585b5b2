"""The built-in testers, and a study's ``testers`` argument."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import attrs
import numpy as np

import disttest as dt
from disttest import testers
from disttest.studies.names import name_of, require_distinct
from disttest.studies.storage.fingerprint import fingerprints
from disttest.studies.subjects.plain import SampleOracle
from disttest.studies.subjects.subject import Subject
from reductions.checks import check_choice
from reductions.errors import quietly
from reductions.oracles.oracle import DualOracle, OracleReference, RevealingOracle
from reductions.oracles.reference import Reference


def _six_over_epsilon(oracle: RevealingOracle, reference: Reference, epsilon: float, delta: float) -> Any:
    """Onak and Sun's count, which they prove for noise of 1 + ε/3, with the band of ε/2."""
    return testers.identity_tester(oracle, reference, epsilon, delta, draws=math.ceil(6 / epsilon))


def _looking_up(tester: Callable[..., Any], first: DualOracle, second: DualOracle, *rest: float) -> Any:
    return tester(first, OracleReference(second), *rest)


def _collision_closeness(
    first: RevealingOracle, second: RevealingOracle, epsilon: float, delta: float
) -> Any:
    return testers.collision_tester(first, second, 0.0, epsilon, delta, early=False)


def _chi_square(
    oracle: SampleOracle, reference: Reference, epsilon: float, delta: float, *, draws: int
) -> bool:
    """An unbiased estimate of χ²(p, q) = Σp²/q − 1, which is 0 at p = q and at least 4ε² at distance ε.

    It is Acharya, Daskalakis and Kamath's statistic at a fixed count. For a uniform q it counts collisions.
    """
    items, counts = np.unique(oracle.draw(draws).items, return_counts=True)
    if (log_q := reference.log_probabilities(items)).min() == -math.inf:
        return False
    pairs = counts * (counts - 1.0) / (draws * (draws - 1))
    return bool(pairs[counts > 1] @ np.exp(-log_q[counts > 1]) - 1 <= 2 * epsilon**2)


def _certified(oracle: SampleOracle, reference: Reference, epsilon: float, delta: float) -> Any:
    samples = dt.from_samples(lambda count, rng: oracle.draw(count).items, size=oracle.size)
    with quietly():
        return dt.identity_test(samples, reference, epsilon, delta=delta, rng=oracle.rng).verdict


def _proved(job: str, run: Callable[..., Any], model: str = "revealing") -> Subject:
    subject = Subject(job, run, job=job, model=model)
    return attrs.evolve(subject, proved=subject.accuracy)


# Fixed counts, as under the paper's methods.
_distance = partial(testers.distance_estimator, early=False)
_tolerant = partial(testers.tolerant_tester, early=False)

#: The testers that a robustness study runs by default. Those listed as revealing alone use no lookups, and
#: run the same in the dual model.
SUBJECTS = (
    _proved("identity", testers.identity_tester),
    _proved("identity", testers.identity_tester, "dual"),
    Subject("identity-6/eps", _six_over_epsilon),
    Subject("identity-ratios", testers.ratio_tester, model="dual", proved=math.inf, itemwise=False),
    _proved("uniformity", testers.identity_tester),
    _proved("uniformity", testers.identity_tester, "dual"),
    _proved("tolerant", _tolerant),
    _proved("distance", _distance),
    _proved("entropy", testers.entropy_estimator),
    _proved("entropy-test", testers.entropy_tester),
    _proved("support-size", partial(testers.support_size_estimator, early=False)),
    _proved("closeness", _collision_closeness),
    _proved("closeness", partial(_looking_up, testers.identity_tester), "dual"),
    _proved("tolerant-closeness", partial(_looking_up, _tolerant), "dual"),
    _proved("distance-between", partial(testers.collision_distance_estimator, early=False)),
    _proved("distance-between", partial(_looking_up, _distance), "dual"),
)
#: It needs uniform draws, but no lookups.
UNIFORM_RATIOS = Subject(
    "uniformity-ratios", testers.ratio_tester, job="uniformity", model="dual", proved=math.inf, itemwise=False
)
#: Further testers that need no W, to compare with in a complexity study.
BASELINES = (
    Subject("collisions", _chi_square, job="uniformity", model="samples"),
    Subject("chi-square", _chi_square, model="samples"),
    Subject("samples", _certified, job="uniformity", model="samples"),
    UNIFORM_RATIOS,
)
BUILT_IN = (*SUBJECTS, *BASELINES)
#: From plain samples to exact probabilities, once a complexity study has given each its ways to get W.
LADDER = tuple(
    next(subject for subject in BUILT_IN if subject.name == name)
    for name in ("collisions", "samples", "uniformity", "uniformity-ratios", "chi-square", "identity")
)

Tester = str | Subject | Callable[..., Any]
#: By name and model.
Subjects = dict[tuple[str, str], Subject]


def as_subjects(given: Tester | Iterable[Tester]) -> Subjects:
    """A name stands for that built-in tester in each model, and a function for a test of identity."""
    subjects: list[Subject] = []
    for tester in [given] if isinstance(given, str | Subject) or callable(given) else given:
        if isinstance(tester, Subject):
            subjects.append(tester)
        elif callable(tester):
            subjects.append(Subject(name_of(tester), tester))
        else:
            check_choice("a tester", tester, dict.fromkeys(subject.name for subject in BUILT_IN))
            subjects += [subject for subject in BUILT_IN if subject.name == tester]
    require_distinct("testers", [f"{subject.name}, {subject.model}" for subject in subjects])
    return {(subject.name, subject.model): subject for subject in subjects}


def describe_subject(subject: Subject) -> dict[str, Any]:
    return attrs.asdict(subject, filter=attrs.filters.exclude("run", "truth")) | {
        "accuracy": float(subject.accuracy),
        "proved": None if subject.proved is None else f"{subject.proved:g}",  # JSON has no infinity.
        **({"code": None} if subject in BUILT_IN else fingerprints(subject.run)),
        **({"truth": fingerprints(subject.truth)} if subject.truth else {}),
    }
