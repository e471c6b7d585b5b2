"""Fixed logs of draws, and the ways to make one."""

from reductions.sources.recorded.draws import from_draws
from reductions.sources.recorded.log import DrawLog

__all__ = ["DrawLog", "from_draws"]
