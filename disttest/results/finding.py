"""What a test of the sampler itself found."""

import attrs

from disttest.testers.outcomes import Verdict


@attrs.frozen
class Finding:
    """The verdict on one assumption."""

    verdict: Verdict
    #: Valid at any sample size, and adjusted for the statistics tried. None where nothing could be judged.
    p_value: float | None
    detail: str
