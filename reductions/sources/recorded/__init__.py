"""Fixed logs of draws, and the ways to make one."""

from reductions.sources.recorded.arrays import from_chains, from_sampleset
from reductions.sources.recorded.draws import from_draws
from reductions.sources.recorded.log import DrawLog

__all__ = ["DrawLog", "from_chains", "from_draws", "from_sampleset"]
