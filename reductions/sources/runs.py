"""The results of the user's own annealing, SMC or importance sampling, as a source with no items."""

import math
from typing import Any

import numpy as np

from reductions.arrays import Floats, read_only
from reductions.sources.blackbox.ledger import DEFAULT_TOLERANCE
from reductions.sources.lookup import as_log_ceiling
from reductions.sources.proposed import check_ceiling
from reductions.sources.source import Feed, Kind, Source
from reductions.sources.weights import as_weights


class Runs(Source):
    """Values of ln ρ: ``forward`` under q and ``backward`` under p, where q(x)·ρ(x) = W·p(x)."""

    kind, has_sampler, has_items = Kind.RUNS, False, False

    def __init__(self, forward: Floats, backward: Floats, rounding: float, log_ceiling: float | None) -> None:
        self.forward, self.backward = read_only(forward), read_only(backward)
        self.rounding, self.log_ceiling = rounding, log_ceiling

    def open(self, rng: np.random.Generator) -> Feed:
        return Feed(rounding=self.rounding)

    @property
    def promises(self) -> tuple[str, ...]:
        backward = ("a backward run reverses a forward one, from an exact draw of the target",)
        ceiling = ("no possible run is above the ceiling",)
        return ceiling * (self.log_ceiling is not None) + backward * (len(self.backward) > 0)

    def restrict(self, access: str, *, size_known: bool = True, max_size: int | None = None) -> Source:
        raise ValueError("a source from from_runs has only its runs, so its access cannot be restricted")

    def __repr__(self) -> str:
        return f"<Source: {len(self.forward):,} forward and {len(self.backward):,} backward runs>"


def from_runs(forward: Any, backward: Any = None, *, log: bool = False, ceiling: float | None = None) -> Runs:
    """A source for ``estimate_total``, from independent runs of annealing, SMC or importance sampling.

    The runs may come in any order and in unequal numbers. With neither ``backward`` nor ``ceiling``, the
    interval for W has no upper end. For work values in units of kT, pass ``-w_F`` and ``w_R`` with
    ``log=True``: ln W is then −Δf.

    Parameters
    ----------
    forward
        The weight of each run, which is an unbiased estimate of W.
    backward
        The same weight, computed along runs that were made in reverse from exact draws of the target.
    log
        Whether the weights, and ``ceiling``, are natural logarithms.
    ceiling
        A bound that you promise on the weight of every possible run.

    Examples
    --------
    >>> from_runs([0.9, 1.2, 0.0], [1.1, 1.3])
    <Source: 3 forward and 2 backward runs>
    """
    log_ceiling = as_log_ceiling(ceiling, log)
    ahead, rounding = _checked(forward, "forward", log, log_ceiling)
    if ahead.max() == -math.inf:
        raise ValueError(
            f"all {len(ahead):,} forward runs have weight zero, so none reached the target and they give no "
            "estimate of W: make more runs, or start them nearer to the target"
        )
    if backward is None:
        return Runs(ahead, np.empty(0), rounding, log_ceiling)
    behind, more = _checked(backward, "backward", log, log_ceiling)
    if behind.min() == -math.inf:
        raise ValueError(
            f"backward[{behind.argmin()}] has weight zero, which is impossible for a run that starts from a "
            "draw of the target: check its sign and its start, and give logarithms if it has underflowed"
        )
    return Runs(ahead, behind, max(rounding, more), log_ceiling)


def _checked(values: Any, name: str, log: bool, log_ceiling: float | None) -> tuple[Floats, float]:
    """The logarithms, and their rounding."""
    weights = as_weights(values, log=log, name=name)
    if not len(logs := weights.logs()):
        raise ValueError(f"{name} is empty: give at least one run" + ", or None" * (name == "backward"))
    rounding = weights.rounding_among(np.arange(len(logs)), logs, weights.log_top)
    if log_ceiling is not None:
        try:
            check_ceiling(logs, log_ceiling, rounding + DEFAULT_TOLERANCE)
        except ValueError as error:
            raise ValueError(f"at {name}[{logs.argmax()}], {error}") from None
    return logs, rounding
