"""A target that is known only by its weights, with a proposal q in the place of a sampler."""

import math

import attrs
import numpy as np

from reductions.arrays import Items
from reductions.checks import check_real
from reductions.errors import warn
from reductions.proposals.spaces import UniformModel
from reductions.sources.batch import EMPTY
from reductions.sources.blackbox.ledger import Ledger
from reductions.sources.blackbox.run import spread_lookups
from reductions.sources.items import shaped_like
from reductions.sources.options import SourceOptions
from reductions.sources.source import Feed, Kind, Source
from reductions.sources.weights import Weights

#: The budget where the caller sets none: for a space or a walk, and for a model, whose draws may be slow.
#: With a ceiling a model gets more, since the run will end by itself.
CHEAP_BUDGET, MODEL_BUDGET, CEILING_BUDGET = 10**7, 10**5, 10**6
#: On long rows it is less, so that no more entries than this are looked up.
MOST_ENTRIES = 10**10


def require_sampler(source: Source, name: str) -> None:
    if not source.has_sampler:
        raise ValueError(
            f"{name} needs a sampler, and a source from from_lookup has none. To compare the proposal with "
            "the target, use estimate_distance(source, proposal)"
        )


def as_log_ceiling(ceiling: object, log: bool) -> float | None:
    """A ceiling is on the weights' scale, so it is a logarithm if they are."""
    if ceiling is None:
        return None
    if not log and isinstance(ceiling, int) and ceiling > 2**53:
        return math.log(ceiling)
    value = check_real("ceiling", ceiling)
    if log and value == 1:
        warn("with log=True the ceiling is a logarithm too, so ceiling=1 means e: for a bound of 1, give 0")
    if not log and value <= 0:
        raise ValueError(f"ceiling must be positive, not {ceiling!r} (for logarithms, pass log=True)")
    return value if log else float(np.log(value))


class LookupSource(Source):
    """``options.proposal`` must be a ``Reference``. With a ceiling, a meter draws from p by rejection."""

    kind, has_sampler, has_lookup = Kind.LOOKUP, False, True

    def __init__(self, options: SourceOptions, ceiling: object) -> None:
        if isinstance(space := options.proposal, UniformModel):
            options = options if options.size or options.max_size else attrs.evolve(options, size=space.size)
            self.space = space.space
        options.describe(self)
        self._options, self.log_ceiling = options, as_log_ceiling(ceiling, options.log)
        slow = MODEL_BUDGET if ceiling is None else CEILING_BUDGET
        cheap = min(CHEAP_BUDGET, MOST_ENTRIES // (self.space.length or 1))
        self.default_budget = cheap if isinstance(space, UniformModel) or self.move else slow

    def open(self, rng: np.random.Generator) -> Feed:
        assert self._options.weigh is not None
        lookup = spread_lookups(self._options.weigh, self._options.executor)
        example = EMPTY.items
        ledger = Ledger(self.size, self.max_size, self._options.weight_tolerance)

        def weights(items: Items) -> Weights:
            nonlocal example
            example = example if len(example) else items[:1].copy()
            return lookup(shaped_like(items, example))

        return Feed(
            lookup=lambda items: ledger.enter_lookups(items, weights(items)),
            weigh=lambda items: weights(items).logs(),
            allow_noise=ledger.allow_noise,
            weights=weights,
            enter=ledger.enter,
        )

    @property
    def promises(self) -> tuple[str, ...]:
        ceiling = "no item's weight is above the ceiling times its probability under the proposal"
        return (ceiling,) * (self.log_ceiling is not None)

    def restrict(self, access: str, *, size_known: bool = True, max_size: int | None = None) -> Source:
        raise ValueError("a source from from_lookup has only its lookups, so its access cannot be restricted")

    def __repr__(self) -> str:
        return f"<Source: lookups and a proposal, {'no' if self.log_ceiling is None else 'with a'} ceiling>"
