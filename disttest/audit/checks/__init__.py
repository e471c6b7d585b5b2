"""The list of checks, in the order that they run: when each is made, and on which kinds of source.

Those that may draw come before those that only read. docs/proofs/audit.md has the proofs.
"""

from disttest.audit.check import When
from disttest.audit.checks.chain_fit import ChainFit
from disttest.audit.checks.collapse import ChainCollapse, Collapse
from disttest.audit.checks.copied_runs import CopiedRuns
from disttest.audit.checks.coverage import Coverage, Pace
from disttest.audit.checks.equal_weights import EqualChains, EqualWeights
from disttest.audit.checks.fit import Fit
from disttest.audit.checks.independence import Independence
from disttest.audit.checks.mixing import Mixing
from disttest.audit.checks.model_fit import ModelFit
from disttest.audit.checks.own_weights import OwnWeights
from disttest.audit.checks.running import RunningAudit
from disttest.audit.checks.samples import SampleChainFit, SampleFit, SampleOrder
from disttest.audit.checks.signs import ImpossibleTotal, StrayWeight, Stuck, Unmasked
from reductions.sources.source import Kind

_INDEPENDENT, _CHAINS = {Kind.SAMPLER, Kind.LOG}, {Kind.CHAINS}
_DRAWN, _SAMPLES = _INDEPENDENT | _CHAINS, {Kind.SAMPLE_FUNCTION, Kind.SAMPLE_LOG}

CHECKS = (
    ChainFit(When.AUDIT | When.THOROUGH, _CHAINS),
    Mixing(When.ALWAYS, _CHAINS | {Kind.SAMPLE_CHAINS}),
    SampleOrder(When.AUDIT | When.THOROUGH, _SAMPLES),
    SampleFit(When.THOROUGH, _SAMPLES),
    SampleChainFit(When.THOROUGH, {Kind.SAMPLE_CHAINS}),
    Independence(When.THOROUGH, _INDEPENDENT),
    Fit(When.THOROUGH, _INDEPENDENT),
    OwnWeights(When.COMPARISON, _DRAWN),
    Pace(When.SEARCH, _DRAWN),
    Coverage(When.SEARCH, _DRAWN),
    Collapse(When.AUDIT, _INDEPENDENT),
    ChainCollapse(When.AUDIT, _CHAINS),
    EqualWeights(When.COMPARISON, _INDEPENDENT),
    EqualChains(When.COMPARISON, _CHAINS),
    RunningAudit(When.AUDIT, _INDEPENDENT),
    Stuck(When.AUDIT | When.THOROUGH, _INDEPENDENT | {Kind.SAMPLE_CHAINS}),
    StrayWeight(When.AUDIT, _INDEPENDENT),
    CopiedRuns(When.ALWAYS, {Kind.RUNS}),
    ModelFit(When.ALWAYS, _DRAWN | {Kind.LOOKUP}),
    Unmasked(When.ALWAYS, {Kind.LOOKUP}),
    ImpossibleTotal(When.ALWAYS, _DRAWN | {Kind.LOOKUP}),
)
