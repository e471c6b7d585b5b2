"""Judge a tester's answer to one question."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from disttest.studies.subjects.cases import EITHER, Case
from disttest.testers.outcomes import Verdict


class Score(NamedTuple):
    wrong: bool
    #: The estimate less the truth, where there is an estimate.
    error: float | None


def scored(answer: Any, case: Case, epsilon: float) -> Score:
    estimate = getattr(answer, "estimate", answer)
    is_number = isinstance(estimate, numbers.Real) and not isinstance(estimate, bool)
    error = float(estimate) / case.scale - case.truth if is_number else None
    if case.expected is not None:
        return Score(_verdict(answer) is not case.expected and case.expected is not EITHER, error)
    if error is None:
        raise TypeError(f"an estimate must be a number or a Measurement, not {answer!r:.200}")
    return Score(not abs(error) <= epsilon * (1 + 1e-9), error)


def _verdict(answer: Any) -> Verdict:
    verdict = getattr(answer, "verdict", answer)
    if isinstance(verdict, bool | np.bool_):
        return Verdict.ACCEPT if verdict else Verdict.REJECT
    if not isinstance(verdict, str) or verdict not in list(Verdict):
        raise TypeError(f"a test must return a Ruling, a Verdict, or True to accept, not {answer!r:.200}")
    return Verdict(verdict)
