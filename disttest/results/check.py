"""The record of ``check_sampler``."""

import attrs

from disttest.results.finding import Finding
from disttest.results.records import Result, Row
from disttest.testers.outcomes import Verdict


@attrs.frozen(kw_only=True)
class SamplerCheck(Result):
    """``delta`` is the false-alarm rate, and ``epsilon`` the least misfit of the repeats that would show."""

    verdict: Verdict
    proportionality: Finding
    independence: Finding
    #: The names of the assumptions that were rejected.
    failed: tuple[str, ...]

    def _findings(self) -> list[Row]:
        findings = {"proportionality": self.proportionality, "independence": self.independence}
        return [("verdict", str(self.verdict))] + [
            (name, f"{finding.verdict}: {finding.detail}") for name, finding in findings.items()
        ]

    def _method(self) -> str:
        return f"{self.method}, false-alarm rate at most {self.delta:.3g}"
