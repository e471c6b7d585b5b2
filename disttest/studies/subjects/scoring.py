"""Put one question to a tester, and judge its answer."""

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from disttest.studies.subjects.cases import EITHER, Case
from disttest.studies.subjects.plain import SampleOracle
from disttest.studies.subjects.subject import Subject
from disttest.testers.outcomes import Verdict
from reductions.oracles.oracle import RevealingOracle

Oracle = RevealingOracle | SampleOracle


class Outcome(NamedTuple):
    wrong: bool
    #: The estimate less the truth, where there is an estimate.
    error: float | None
    draws: int
    #: Those of them that went to find W.
    total_draws: int


def asked(
    subject: Subject, case: Case, oracles: Sequence[Oracle], epsilon: float, delta: float, **keywords: int
) -> Outcome:
    total_draws = sum(oracle.cost.total for oracle in oracles)
    answer = subject.run(*oracles, *case.arguments, epsilon, delta, **keywords)
    estimate = getattr(answer, "estimate", answer)
    is_number = isinstance(estimate, numbers.Real) and not isinstance(estimate, bool)
    error = float(estimate) / case.scale - case.truth if is_number else None
    if case.expected is not None:
        wrong = _verdict(answer) is not case.expected and case.expected is not EITHER
    elif error is None:
        raise TypeError(f"an estimate must be a number or a Measurement, not {answer!r:.200}")
    else:
        wrong = not abs(error) <= epsilon * (1 + 1e-9)
    return Outcome(wrong, error, sum(oracle.cost.total for oracle in oracles), total_draws)


def _verdict(answer: Any) -> Verdict:
    verdict = getattr(answer, "verdict", answer)
    if isinstance(verdict, bool | np.bool_):
        return Verdict.ACCEPT if verdict else Verdict.REJECT
    if not isinstance(verdict, str) or verdict not in list(Verdict):
        raise TypeError(f"a test must return a Ruling, a Verdict, or True to accept, not {answer!r:.200}")
    return Verdict(verdict)
