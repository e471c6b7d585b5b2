"""The records of ``check_sampler`` and ``check_kernel``."""

from typing import ClassVar

import attrs

from disttest.results.finding import Finding
from disttest.results.records import Row, Verdicted
from reductions.estimators.total import Interval


@attrs.frozen(kw_only=True, repr=False, slots=False)
class _Check(Verdicted):
    #: The function that makes it.
    _JOB: ClassVar[str]

    #: The names of the assumptions that were rejected.
    failed: tuple[str, ...]

    def _title(self) -> str:
        return f"{self._JOB}: {self._headline()}"

    def _headline(self) -> str:
        return str(self.verdict) + f" ({' and '.join(self.failed)})" * bool(self.failed)

    def _rows_of(self, *findings: Finding | None) -> list[Row]:
        rows = [(one.assumption, f"{one.verdict}: {one.detail}") for one in findings if one]
        rows += [("evidence", str(count)) for one in findings if one for count in one.evidence]
        return [("verdict", str(self.verdict)), *rows]

    def _method(self) -> str:
        return f"{self.method}, false-alarm rate at most {self.delta:.3g}"


@attrs.frozen(kw_only=True, repr=False)
class SamplerCheck(_Check):
    """``delta`` is the false-alarm rate.

    ``epsilon`` is the margin of error on a share of the comparisons made, such as how often the draw is the
    heavier of a pair. It is no bound on the sampler's distance from its weights, as ``distance`` is.
    """

    _JOB: ClassVar[str] = "check_sampler"

    proportionality: Finding
    independence: Finding
    #: What the search for missed weight found, where it rejects the sampler.
    coverage: Finding | None = None
    #: If the draws follow w^β, this holds β with probability 1 − δ/4, and β is 1 for an honest sampler.
    #: None where no β fits, or the draws say nothing of it.
    exponent: Interval | None = None

    def _findings(self) -> list[Row]:
        rows = self._rows_of(self.proportionality, self.independence, self.coverage)
        if self.exponent is not None:
            low, high = self.exponent
            rows.append(("exponent", f"{low:.4g} to {high:.4g}: the power of w that fits, 1 if honest"))
        return [*rows, *self._measures()]


@attrs.frozen(kw_only=True, repr=False)
class KernelCheck(_Check):
    """``delta`` is the false-alarm rate. No distance is bounded, so ``epsilon`` is ∞."""

    _JOB: ClassVar[str] = "check_kernel"

    invariance: Finding
    #: None unless the kernel was said to be reversible.
    balance: Finding | None
    reach: Finding
    #: How many states ``step`` was given in all, and how many distinct ones the check held at its end.
    steps: int
    states: int

    def _findings(self) -> list[Row]:
        return [*self._rows_of(self.invariance, self.balance, self.reach), *self._measures()]

    def _summary(self) -> str:
        return f"{self.steps:,} steps, {self.cost.total - self.steps:,} lookups"

    def _costs(self) -> list[Row]:
        return [("cost", self._summary())]
