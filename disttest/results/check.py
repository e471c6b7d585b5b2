"""The record of ``check_sampler``."""

from typing import TYPE_CHECKING

import attrs

from disttest.results.finding import Finding
from disttest.results.plot import Profile, draw
from disttest.results.records import Result, Row, Verdicted
from disttest.system.extras import require
from disttest.testers.outcomes import Verdict
from reductions.estimators.total import Interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@attrs.frozen(kw_only=True, repr=False)
class SamplerCheck(Verdicted, Result):
    """``delta`` is the false-alarm rate.

    ``epsilon`` is the margin of error on a share of the comparisons made, such as how often the draw is the
    heavier of a pair. It is no bound on the sampler's distance from its weights.
    """

    verdict: Verdict
    proportionality: Finding
    independence: Finding
    #: What the search for missed weight found, where it rejects the sampler.
    coverage: Finding | None = None
    #: The names of the assumptions that were rejected.
    failed: tuple[str, ...]
    #: If the draws follow w^β, this holds β with probability 1 − δ/4, and β is 1 for an honest sampler.
    #: None where no β fits, or the draws say nothing of it.
    exponent: Interval | None = None
    _profiles: tuple[Profile, ...] = attrs.field(default=(), eq=False)

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Show where the draws depart from their weights, on a new figure or on an empty one."""
        if figure is None:
            figure = require("matplotlib.pyplot", "plot").figure()
        assert figure is not None
        draw(figure, f"check_sampler: {self._headline()}", self._profiles)
        return figure

    def _headline(self) -> str:
        return str(self.verdict) + f" ({' and '.join(self.failed)})" * bool(self.failed)

    def _findings(self) -> list[Row]:
        findings = {"proportionality": self.proportionality, "independence": self.independence}
        findings |= {"coverage": self.coverage} if self.coverage else {}
        rows = [(name, f"{finding.verdict}: {finding.detail}") for name, finding in findings.items()]
        rows += [("evidence", str(one)) for finding in findings.values() for one in finding.evidence]
        if self.exponent is not None:
            low, high = self.exponent
            rows.append(("exponent", f"{low:.4g} to {high:.4g}: the power of w that fits, 1 if honest"))
        return [("verdict", str(self.verdict)), *rows]

    def _method(self) -> str:
        return f"{self.method}, false-alarm rate at most {self.delta:.3g}"
