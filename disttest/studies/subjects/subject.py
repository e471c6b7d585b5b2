"""A tester under study."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import attrs

from disttest.studies.names import printable
from disttest.studies.subjects.cases import CASES, Truth
from reductions.checks import check_choice, check_fraction, check_real


def _default_accuracy(subject: "Subject") -> float:
    """The pipeline's τ/ε: a gap counts the bias on both sides, and a lookup has the errors of two totals."""
    gap = subject.job in ("tolerant", "entropy-test", "closeness", "tolerant-closeness")
    looked_up = subject.model == "dual" and subject.job in ("tolerant-closeness", "distance-between")
    return 0.5 ** (1 + gap + looked_up)


@attrs.frozen
class Subject:
    """A tester, with what a study must know to run it.

    Parameters
    ----------
    name
        Its label in the results.
    run
        Called as the built-in tester for the same job is: with the oracle (or two), then the job's own
        arguments, then ε and δ. A test returns a ``Ruling``, a ``Verdict``, or True to accept. An
        estimate returns a ``Measurement`` or a number. If it also takes the keyword ``draws``, a
        complexity study searches for the least value that suffices.
    job
        ``"identity"``, ``"uniformity"`` or ``"distance"`` (given a reference), ``"tolerant"`` (a reference
        and a tolerance), ``"entropy"``, ``"entropy-test"`` (a threshold), ``"support-size"`` (the least
        probability), or on two oracles ``"closeness"``, ``"distance-between"`` and
        ``"tolerant-closeness"`` (a tolerance). ``"property"`` is whatever ``truth`` says.
    model
        The kind of oracle that it gets: ``"revealing"``, ``"dual"``, or ``"samples"``, whose draws show
        items and no probabilities.
    truth
        For a property: a function of an ``Instance``. It gives the number to be estimated within ±ε. For a
        test it gives True where the tester must accept, False where it must reject, and else None.
    accuracy
        τ/ε, where the oracle's band says that Ŵ is within 1±τ. The default is the pipeline's for the job.
    proved
        The |η|/ε up to which it is proved right, if there is a proof. ∞ says that it needs no W.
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
    truth: Truth | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not self.name:
            raise ValueError("name must not be empty")
        check_choice("job", self.job, CASES)
        check_choice("model", self.model, ("revealing", "dual", "samples"))
        if self.job == "property" and not callable(self.truth):
            raise TypeError(f"job='property' needs truth=, a function of an Instance, not {self.truth!r}")
        if self.job != "property" and self.truth is not None:
            raise ValueError(f"truth= is for job='property': the job {self.job!r} has its own")
        check_fraction("accuracy", self.accuracy)
        if self.proved not in (None, math.inf) and check_real("proved", self.proved) < 0:
            raise ValueError(f"proved must not be negative, not {self.proved!r}")

    @property
    def needs_total(self) -> bool:
        return self.model != "samples" and self.proved != math.inf

    @property
    def takes_draws(self) -> bool:
        return self._draws is not None

    @property
    def needs_draws(self) -> bool:
        """Whether it has no count of its own."""
        return self._draws is not None and self._draws.default is inspect.Parameter.empty

    @property
    def _draws(self) -> inspect.Parameter | None:
        try:
            return inspect.signature(self.run).parameters.get("draws")
        except ValueError:  # A compiled function may have no signature.
            return None
