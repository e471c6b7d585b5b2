"""From weights to probabilities: sources, estimators of the total weight, and the oracles built on them."""

from reductions.bounds.median import median_of_runs, median_plan
from reductions.errors import BudgetExceeded, DisttestWarning, EstimationFailed
from reductions.estimators.paper.average_degree import average_degree_estimator
from reductions.estimators.paper.bernoulli import bernoulli_estimator
from reductions.estimators.paper.buckets import prop_bucket_sampler, unif_bucket_sampler
from reductions.estimators.paper.coupon_collector import coupon_collector
from reductions.estimators.paper.harmonic import harmonic_estimator
from reductions.estimators.paper.hybrid import hybrid_estimator
from reductions.estimators.paper.no_advice_hybrid import no_advice_hybrid_estimator
from reductions.estimators.paper.no_advice_proportional import no_advice_prop_estimator
from reductions.estimators.paper.proportional import prop_estimator
from reductions.estimators.paper.set_size import set_size_estimator
from reductions.estimators.planner import adaptive_estimator, paper_estimator
from reductions.estimators.total import Interval, Total
from reductions.oracles.band import Band
from reductions.oracles.noise import adversarial_noise, random_noise
from reductions.oracles.oracle import DualOracle, RevealingOracle
from reductions.oracles.reference import Reference
from reductions.oracles.sample import Sample
from reductions.sources.batch import Batch
from reductions.sources.budget import Cost
from reductions.sources.graph import from_graph
from reductions.sources.levels import from_levels
from reductions.sources.meter import Meter
from reductions.sources.recorded import from_draws
from reductions.sources.sampler import from_sampler
from reductions.sources.source import Source
from reductions.sources.table import from_weights

__all__ = [
    "Band",
    "Batch",
    "BudgetExceeded",
    "Cost",
    "DisttestWarning",
    "DualOracle",
    "EstimationFailed",
    "Interval",
    "Meter",
    "Reference",
    "RevealingOracle",
    "Sample",
    "Source",
    "Total",
    "adaptive_estimator",
    "adversarial_noise",
    "average_degree_estimator",
    "bernoulli_estimator",
    "coupon_collector",
    "from_draws",
    "from_graph",
    "from_levels",
    "from_sampler",
    "from_weights",
    "harmonic_estimator",
    "hybrid_estimator",
    "median_of_runs",
    "median_plan",
    "no_advice_hybrid_estimator",
    "no_advice_prop_estimator",
    "paper_estimator",
    "prop_bucket_sampler",
    "prop_estimator",
    "random_noise",
    "set_size_estimator",
    "unif_bucket_sampler",
]
