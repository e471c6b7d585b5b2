"""What a check returns, and the one rule by which verdicts are combined."""

import math
from collections.abc import Iterable, Sequence

import attrs

from disttest.results.faults import Fault
from disttest.results.finding import COVERAGE, INDEPENDENCE, MODEL, PROPORTIONALITY, Finding
from disttest.results.plot import Profile
from disttest.testers.outcomes import Verdict
from reductions.estimators.total import Interval

_GRAVITY = (Verdict.REJECT, Verdict.INCONCLUSIVE, Verdict.ACCEPT)
#: A test of each assumes those before it.
_ASSUMPTIONS = (MODEL, INDEPENDENCE, PROPORTIONALITY, COVERAGE)


@attrs.frozen
class Judgement:
    #: Its verdict, p-value, the assumption at fault and the evidence. None where it only has notes.
    finding: Finding | None = None
    notes: Sequence[str] = ()
    #: A fault that the result's first line should name, though it voids nothing.
    warning: Fault | None = None

    #: A lower bound on ln W, for a total that the job found, and the upper end that a rejection refutes.
    log_floor: float = -math.inf
    log_upper: float = math.inf
    #: Whether the fault is in something that every floor rests on.
    spoils_floor: bool = False
    #: The value of ``search`` that the later checks keep to, where the caller gave none.
    search: int | None = None

    #: What else to try if ``check_sampler`` ends inconclusive, whichever check left it so.
    remedy: Fault | None = None
    #: For the record of ``check_sampler``, whose fields say what they mean.
    method: str = ""
    margin: float = 1.0
    exponent: Interval | None = None
    distance: Interval | None = None
    profiles: Sequence[Profile] = ()

    #: Filled in by whoever ran the check: which source it judged, and at what false-alarm rate.
    at: int = 0
    rate: float = 0.0


def gravest(findings: Iterable[Finding | None]) -> Finding | None:
    """Reject before inconclusive before accept. Of equals, the first on the most basic assumption."""
    return min(
        filter(None, findings),
        key=lambda finding: (_GRAVITY.index(finding.verdict), _ASSUMPTIONS.index(finding.assumption)),
        default=None,
    )
