"""Distribution testing with weight-only access: draws come with a weight, and the total is unknown."""

from disttest.system import startup as _startup  # noqa: F401 (it must run before the slow imports)

# isort: split
from disttest.files import read_draws, read_graph, read_table
from disttest.jobs.comparison import estimate_distance, identity_test, uniformity_test
from disttest.jobs.divergence import estimate_divergence
from disttest.jobs.entropy import entropy_test, estimate_entropy
from disttest.jobs.graphs import estimate_average_degree, estimate_edges
from disttest.jobs.kernel import check_kernel
from disttest.jobs.property import estimate_property
from disttest.jobs.sampler import check_sampler
from disttest.jobs.samples import draws_needed
from disttest.jobs.support import estimate_support_size
from disttest.jobs.total import estimate_total, estimate_total_ratio
from disttest.jobs.two_sources import closeness_test, estimate_distance_between
from disttest.references import as_reference
from disttest.results import Decision, Estimate, Finding, KernelCheck, SamplerCheck, TotalEstimate
from disttest.sources.lookups import from_lookup
from disttest.sources.recording import record
from disttest.testers.outcomes import BoundWitness, CountWitness, Verdict, Witness
from reductions import (
    Band,
    BudgetExceeded,
    Cost,
    DisttestWarning,
    DualOracle,
    EstimationFailed,
    Interval,
    RevealingOracle,
    Source,
    Total,
    from_draws,
    from_graph,
    from_levels,
    from_sampler,
    from_weights,
)
from reductions.proposals.model import from_model
from reductions.proposals.spaces import all_permutations, all_rows
from reductions.sources.recorded import from_chains, from_sampleset
from reductions.sources.runs import from_runs
from reductions.sources.samples import from_samples

__version__ = "0.1.0"

__all__ = [
    "Band",
    "BoundWitness",
    "BudgetExceeded",
    "Cost",
    "CountWitness",
    "Decision",
    "DisttestWarning",
    "DualOracle",
    "Estimate",
    "EstimationFailed",
    "Finding",
    "Interval",
    "KernelCheck",
    "RevealingOracle",
    "SamplerCheck",
    "Source",
    "Total",
    "TotalEstimate",
    "Verdict",
    "Witness",
    "all_permutations",
    "all_rows",
    "as_reference",
    "check_kernel",
    "check_sampler",
    "closeness_test",
    "draws_needed",
    "entropy_test",
    "estimate_average_degree",
    "estimate_distance",
    "estimate_distance_between",
    "estimate_divergence",
    "estimate_edges",
    "estimate_entropy",
    "estimate_property",
    "estimate_support_size",
    "estimate_total",
    "estimate_total_ratio",
    "from_chains",
    "from_draws",
    "from_graph",
    "from_levels",
    "from_lookup",
    "from_model",
    "from_runs",
    "from_sampler",
    "from_samples",
    "from_sampleset",
    "from_weights",
    "identity_test",
    "read_draws",
    "read_graph",
    "read_table",
    "record",
    "uniformity_test",
]
