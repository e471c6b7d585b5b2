"""The list of checks, in the order that they run, each with the kinds of source that it is for.

Those that may draw come before those that only read. docs/proofs/audit.md has the proofs.
"""

from disttest.audit.checks.chain_fit import ChainFit
from disttest.audit.checks.collapse import ChainCollapse, Collapse
from disttest.audit.checks.coverage import Coverage
from disttest.audit.checks.equal_weights import EqualChains, EqualWeights
from disttest.audit.checks.fit import Fit
from disttest.audit.checks.independence import Independence, LogIndependence
from disttest.audit.checks.mixing import Mixing
from disttest.audit.checks.own_weights import OwnWeights
from disttest.audit.checks.pace import Pace
from disttest.audit.checks.running import RunningAudit
from disttest.audit.checks.signs import ImpossibleTotal, StrayWeight, Stuck, Unmasked
from reductions.sources.source import Kind

_DRAWN = Kind.SAMPLER, Kind.LOG, Kind.CHAINS

CHECKS = (
    ChainFit(Kind.CHAINS),
    Mixing(Kind.CHAINS),
    Independence(Kind.SAMPLER),
    LogIndependence(Kind.LOG),
    Fit(Kind.SAMPLER, Kind.LOG),
    OwnWeights(*_DRAWN),
    Pace(*_DRAWN),
    Coverage(*_DRAWN),
    Collapse(Kind.SAMPLER, Kind.LOG),
    ChainCollapse(Kind.CHAINS),
    EqualWeights(Kind.SAMPLER, Kind.LOG),
    EqualChains(Kind.CHAINS),
    RunningAudit(Kind.SAMPLER, Kind.LOG),
    Stuck(Kind.SAMPLER, Kind.LOG),
    StrayWeight(Kind.SAMPLER, Kind.LOG),
    Unmasked(Kind.LOOKUP),
    ImpossibleTotal(*_DRAWN, Kind.LOOKUP),
)
