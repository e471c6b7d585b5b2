"""What a test of the sampler itself found."""

import math
from collections.abc import Hashable

import attrs

from disttest.results.wording import counted
from disttest.testers.outcomes import Verdict

PROPORTIONALITY, INDEPENDENCE, COVERAGE = "proportionality", "independence", "coverage"
MODEL, INVARIANCE, BALANCE, REACH = "model", "invariance", "balance", "reach"
_FAILURES = {
    MODEL: "a model's draws do not follow its own probabilities",
    PROPORTIONALITY: "the draws do not follow their weights",
    INDEPENDENCE: "the draws are not independent",
    COVERAGE: "weight was found that the draws never reach",
    INVARIANCE: "the kernel does not keep its weights",
    BALANCE: "the kernel does not satisfy detailed balance",
    REACH: "the kernel does not reach all of the weight",
}


@attrs.frozen
class Discrepancy:
    """A count, beside what an honest sampler would give. It explains a verdict, and proves none."""

    what: str
    observed: int
    expected: float
    #: The standard deviation of an honest sampler's count.
    deviation: float

    def __str__(self) -> str:
        return f"{self.what}: {counted(self.observed, self.expected)}"


@attrs.frozen
class Flow(Discrepancy):
    """How often a kernel made some change, beside how often it undid it."""

    #: The undoing in words, and its count. A step that should never be made has none.
    reverse: str
    back: int
    #: The state or the pair that it is about, or none for a kind of change.
    states: tuple[Hashable, ...]

    @classmethod
    def of(cls, what: str, out: float, reverse: str, back: float, *states: Hashable) -> "Flow":
        return cls(
            what, int(out), float(out + back) / 2, math.sqrt(out + back) / 2, reverse, int(back), states
        )

    @property
    def surprise(self) -> float:
        """In standard errors."""
        return (self.observed - self.expected) / max(self.deviation, 0.5)

    def __str__(self) -> str:
        out, back = (f"{count:,} time{'s' * (count != 1)}" for count in (self.observed, self.back))
        what = self.what + " a total of" * self.what[-1].isdigit()
        if not self.reverse:
            return f"{self.what}, which it never should"
        return f"{what} {out}, and {self.reverse} {back}; the two should be equal"


@attrs.frozen
class Finding:
    """The verdict on one assumption."""

    verdict: Verdict
    #: Adjusted for the statistics tried, and asymptotic only for chains. None where nothing could be judged.
    p_value: float | None
    detail: str
    #: Which one was judged or, in an audit, which one failed.
    assumption: str = attrs.field(default=PROPORTIONALITY, validator=attrs.validators.in_(_FAILURES))
    #: On rejection, the counts that are most out of proportion.
    evidence: tuple[Discrepancy, ...] = ()

    @property
    def rejects(self) -> bool:
        return self.verdict is Verdict.REJECT

    @property
    def failure(self) -> str:
        """What a rejection means, in a few words."""
        return _FAILURES[self.assumption]
