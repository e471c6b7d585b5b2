"""The testers under study."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import attrs

from disttest import testers
from disttest.studies.names import name_of, printable, require_distinct
from disttest.studies.robustness_study.cases import CASES
from disttest.studies.storage.fingerprint import fingerprints
from reductions.checks import check_choice, check_fraction, check_real
from reductions.oracles.oracle import DualOracle, OracleReference, RevealingOracle
from reductions.oracles.reference import Reference


def _default_accuracy(subject: "Subject") -> float:
    """The pipeline's τ/ε: a gap counts the bias on both sides, and a lookup has the errors of two totals."""
    gap = subject.job in ("tolerant", "entropy-test", "closeness", "tolerant-closeness")
    looked_up = subject.model == "dual" and subject.job in ("tolerant-closeness", "distance-between")
    return 0.5 ** (1 + gap + looked_up)


@attrs.frozen
class Subject:
    """A tester, with what the robustness study must know to run it.

    Parameters
    ----------
    name
        Its label in the results.
    run
        Called as the built-in tester for the same job is: with the oracle (or two), then the job's own
        arguments, then ε and δ. A test returns a ``Ruling``, a ``Verdict``, or True to accept. An
        estimate returns a ``Measurement`` or a number.
    job
        ``"identity"``, ``"uniformity"`` or ``"distance"`` (given a reference), ``"tolerant"`` (a reference
        and a tolerance), ``"entropy"``, ``"entropy-test"`` (a threshold), ``"support-size"`` (the least
        probability), or on two oracles ``"closeness"``, ``"distance-between"`` and
        ``"tolerant-closeness"`` (a tolerance).
    model
        ``"revealing"`` or ``"dual"``: the kind of oracle that it gets.
    accuracy
        τ/ε, where the oracle's band says that Ŵ is within 1±τ. The default is the pipeline's for the job.
    proved
        The |η|/ε up to which it is proved right, if there is a proof.
    itemwise
        Whether it can run under noise that differs from item to item.
    """

    name: str = attrs.field(converter=printable)
    run: Callable[..., Any] = attrs.field(validator=attrs.validators.is_callable())
    job: str = attrs.field(default="identity", kw_only=True)
    model: str = attrs.field(default="revealing", kw_only=True)
    accuracy: float = attrs.field(default=attrs.Factory(_default_accuracy, takes_self=True), kw_only=True)
    proved: float | None = attrs.field(default=None, kw_only=True)
    itemwise: bool = attrs.field(default=True, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not self.name:
            raise ValueError("name must not be empty")
        check_choice("job", self.job, CASES)
        check_choice("model", self.model, ("revealing", "dual"))
        check_fraction("accuracy", self.accuracy)
        if self.proved not in (None, math.inf) and check_real("proved", self.proved) < 0:
            raise ValueError(f"proved must not be negative, not {self.proved!r}")


def _six_over_epsilon(oracle: RevealingOracle, reference: Reference, epsilon: float, delta: float) -> Any:
    """Onak and Sun's count, which they prove for noise of 1 + ε/3, with the band of ε/2."""
    return testers.identity_tester(oracle, reference, epsilon, delta, draws=math.ceil(6 / epsilon))


def _looking_up(tester: Callable[..., Any], first: DualOracle, second: DualOracle, *rest: float) -> Any:
    return tester(first, OracleReference(second), *rest)


def _collision_closeness(
    first: RevealingOracle, second: RevealingOracle, epsilon: float, delta: float
) -> Any:
    return testers.collision_tester(first, second, 0.0, epsilon, delta, early=False)


def _proved(job: str, run: Callable[..., Any], model: str = "revealing") -> Subject:
    subject = Subject(job, run, job=job, model=model)
    return attrs.evolve(subject, proved=subject.accuracy)


# Fixed counts, as under the paper's methods.
_distance = partial(testers.distance_estimator, early=False)
_tolerant = partial(testers.tolerant_tester, early=False)

#: The built-in testers. Those listed as revealing alone use no lookups, and run the same in the dual model.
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

Tester = str | Subject | Callable[..., Any]


def as_subjects(given: Tester | Iterable[Tester]) -> tuple[Subject, ...]:
    """A name stands for that built-in tester in each model, and a function for a test of identity."""
    subjects: list[Subject] = []
    for tester in [given] if isinstance(given, str | Subject) or callable(given) else given:
        if isinstance(tester, Subject):
            subjects.append(tester)
        elif callable(tester):
            subjects.append(Subject(name_of(tester), tester))
        else:
            check_choice("a tester", tester, dict.fromkeys(subject.name for subject in SUBJECTS))
            subjects += [subject for subject in SUBJECTS if subject.name == tester]
    require_distinct("testers", [f"{subject.name}, {subject.model}" for subject in subjects])
    return tuple(subjects)


def describe_subject(subject: Subject) -> dict[str, Any]:
    return attrs.asdict(subject, filter=attrs.filters.exclude("run")) | {
        "accuracy": float(subject.accuracy),
        "proved": None if subject.proved is None else f"{subject.proved:g}",  # JSON has no infinity.
        **({"code": None} if subject in SUBJECTS else fingerprints(subject.run)),
    }
