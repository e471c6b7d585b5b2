"""PropBucketSampler and UnifBucketSampler: draws from the items whose weights are within a factor of 2."""

import math
from collections.abc import Callable

import numpy as np

from reductions.arrays import Mask
from reductions.checks import Seed, as_rng
from reductions.estimators.paper.bernoulli import draws_toward
from reductions.sources.batch import EMPTY, Batch
from reductions.sources.source import Draw

Selector = Callable[[Batch], Mask]


def rejection_sampler(draw: Draw, keep: Selector) -> Draw:
    """Draws conditioned on ``keep``. Those beyond what one call asks for are saved for the next."""
    spare, kept, taken = EMPTY, 0, 0

    def draw_kept(count: int) -> Batch:
        nonlocal spare, kept, taken
        while len(spare) == 0:
            batch = draw(draws_toward(count, kept, taken))
            spare = batch[keep(batch)]
            kept, taken = kept + len(spare), taken + len(batch)
        given, spare = spare[:count], spare[count:]
        return given

    return draw_kept


def in_bucket(batch: Batch, log_floor: float) -> Mask:
    """Whether each weight lies in [floor, 2·floor)."""
    return (batch.log_weights >= log_floor) & (batch.log_weights < log_floor + math.log(2))


def prop_bucket_sampler(draw: Draw, log_floor: float) -> Draw:
    """Proportional draws from the bucket. Each costs 1/P(bucket) of ``draw`` on average."""
    return rejection_sampler(draw, lambda batch: in_bucket(batch, log_floor))


def unif_bucket_sampler(draw: Draw, log_floor: float, *, rng: Seed = None) -> Draw:
    """Uniform draws from the bucket: a proportional one is kept with probability floor/w, at least 1/2."""
    generator = as_rng(rng)
    return rejection_sampler(
        prop_bucket_sampler(draw, log_floor),
        lambda batch: generator.random(len(batch)) < np.exp(log_floor - batch.log_weights),
    )
