"""The start and the end of every call: meters on one budget, and the audit of what they drew."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import attrs

from disttest.audit.listener import Auditor
from disttest.audit.running import audit_rate
from disttest.audit.search import may_search
from disttest.references import as_proposal
from disttest.results import Finding, Result
from disttest.routes.options import Options
from disttest.routes.source_run import SourceRun
from disttest.system.progress import progress_bar
from disttest.testers.outcomes import NOISE_SHARE, Verdict
from reductions.bounds.allowance import Allowance
from reductions.checks import child_rng
from reductions.errors import BudgetExceeded, warn
from reductions.estimators.total import UNKNOWN
from reductions.sources.meter import Meter, check_source
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source

Record = TypeVar("Record", bound=Result)


@contextmanager
def opened(
    sources: Sequence[Source], options: Options, *, needs_items: bool = True
) -> Iterator[tuple[list[SourceRun], Allowance]]:
    """A side for each source, and what the audit leaves of δ. A result cut short within is audited too."""
    with progress_bar("drawing", shown=options.progress) as update:
        sides: list[SourceRun] = []
        allowance = Allowance(options.delta)
        for source in sources:
            check_source("source", source, needs_items=needs_items)
            drawn = source.unlabelled() if isinstance(source, DrawLog) else source
            if sides:
                meter = sides[0].meter.beside(drawn)
            else:
                meter = Meter(drawn, max_draws=options.max_draws, rng=options.rng, progress=update)
            meter.proposal = as_proposal(source)
            meter.allow_noise(NOISE_SHARE * min(options.epsilon, 1))
            side = SourceRun(source, meter, options.epsilon)
            sides.append(side := side.normalised() if source.normalised else side)
            if options.audit and source.has_sampler and not source.simulated:
                rate = allowance.take("audit", audit_rate(options.delta) / len(sources))
                # The search gets the same rate as the tests of the draws.
                rate /= 1 + may_search(source)
                # From a copy, so that turning the audit off changes no draw.
                rng = child_rng(copy.deepcopy(meter.rng))
                (auditor := Auditor(source, rate, rng, options.epsilon)).attach(meter)
                sides[-1] = attrs.evolve(side, auditor=auditor)
        try:
            _check_naming(sources)
            yield sides, allowance
            _check_naming(sources)
        except MemoryError:
            raise sides[0].meter.out_of_memory() from None
        except BudgetExceeded as error:
            if isinstance(error.partial, Result):
                error.partial = announced(audited(error.partial, audit_of(sides)))
            raise


def _check_naming(sources: Sequence[Source]) -> None:
    """Asked twice, since a sampler shows its columns only when it draws."""
    sources[0].space.naming.check_against(sources[-1].space.naming, "first and second")


def audit_of(sides: Sequence[SourceRun]) -> Finding | None:
    """The gravest finding on any side. A total that was given is held to be true, and brings its own."""
    findings: list[Finding | None] = []
    for side in sides:
        given = side.total if side.total_given else None
        if side.auditor is not None:
            findings.append(side.auditor.finding(given.log_interval if given else UNKNOWN))
        if side.total is not None and side.total.void:
            findings.append(side.total.audit)
        findings.append(side.searched.finding)
    gravity = [Verdict.REJECT, Verdict.INCONCLUSIVE, Verdict.ACCEPT]
    return min(filter(None, findings), key=lambda finding: gravity.index(finding.verdict), default=None)


def audited(result: Record, finding: Finding | None) -> Record:
    if finding is None or finding.verdict is Verdict.ACCEPT or finding.detail in "".join(result.notes):
        return attrs.evolve(result, audit=finding)
    if finding.verdict is Verdict.INCONCLUSIVE:
        return attrs.evolve(result, audit=finding, notes=(finding.detail, *result.notes))
    note = f"{finding.failure}, which voids any estimate: {finding.detail}"
    return attrs.evolve(result, audit=finding, notes=(note, *result.notes), more_draws=None)


def announced(result: Record) -> Record:
    """Issue the result's notes as warnings, from the caller of the public function."""
    for note in result.notes:
        warn(note)
    return result
