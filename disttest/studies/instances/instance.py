"""A distribution whose answers are known exactly."""

import hashlib
import math
from typing import Any, NamedTuple

import attrs
import numpy as np

from disttest.references import exact
from disttest.studies.names import printable
from reductions.arrays import Floats, Ints, safe_exp
from reductions.sources.levels import LevelSource
from reductions.sources.source import Source
from reductions.sources.table import TableSource, build_table
from reductions.sources.weights import as_weights


class Levels(NamedTuple):
    #: That of one item of each level, which may be 0.
    probabilities: Floats
    counts: Ints


@attrs.frozen(eq=False)
class Instance:
    """A named source with items 0..n−1, and its exact total, entropy and distances.

    Examples
    --------
    >>> coin = Instance.from_table({"heads": 3, "tails": 1}, "coin")
    >>> coin.size, round(coin.total, 9), round(coin.distance_to_uniform, 9)
    (2, 4.0, 0.25)
    """

    name: str = attrs.field(converter=printable)
    source: LevelSource = attrs.field(validator=attrs.validators.instance_of(LevelSource))

    @classmethod
    def from_table(cls, table: Any, name: str = "table") -> "Instance":
        """From a table-backed source, or whatever ``from_weights`` takes.

        Only the weights are kept: the items are renumbered from the heaviest to the lightest.
        """
        if isinstance(table, LevelSource):
            order = np.argsort(-table.log_weights, kind="stable")
            return from_log_levels(name, table.log_weights[order], table.counts[order])
        if not isinstance(table, Source):
            table = build_table(table, None, False, "table")
        if not isinstance(table, TableSource):
            raise TypeError("table must be known in full, and this source can only be drawn from")
        log_weights, counts = np.unique(table.log_weights, return_counts=True)
        return from_log_levels(name, log_weights[::-1], counts[::-1])

    @property
    def size(self) -> int:
        return self.source.size

    @property
    def levels(self) -> Levels:
        """The runs of items with one probability, in order. So Σp² is ``counts @ probabilities**2``."""
        return Levels(np.exp(self.source.log_weights - self.log_total), self.source.counts)

    @property
    def log_total(self) -> float:
        return exact.log_total(self.source)

    @property
    def total(self) -> float:
        return safe_exp(self.log_total)

    @property
    def entropy(self) -> float:
        """In nats."""
        return exact.entropy(self.source)

    @property
    def support_size(self) -> int:
        return exact.support_size(self.source)

    @property
    def min_probability(self) -> float:
        """The least probability of an item of positive weight."""
        log_weights = self.source.log_weights[self.source.counts > 0]
        return math.exp(log_weights[log_weights > -math.inf].min() - self.log_total)

    @property
    def distance_to_uniform(self) -> float:
        return exact.distance_to_uniform(self.source)

    def distance(self, other: "Instance") -> float:
        """Total variation distance."""
        return exact.distance(self.source, other.source)


def from_log_levels(name: str, log_weights: Floats, counts: Ints) -> Instance:
    """As ``from_levels``, for counts that need no check one by one."""
    used = counts > 0
    return Instance(name, LevelSource(as_weights(log_weights[used], log=True), counts[used].astype(np.int64)))


def as_instance(table: Any) -> Instance | None:
    if table is None:
        return None
    instance = table if isinstance(table, Instance) else Instance.from_table(table)
    if instance.size < 2:
        raise ValueError(f"a study needs at least 2 items, and {instance.name} has 1")
    return instance


def describe(instance: Instance | None) -> dict[str, Any] | None:
    """What a manifest records of a table: enough to tell it from any other."""
    if instance is None:
        return None
    digest = hashlib.sha256(instance.source.log_weights.astype("<f8").tobytes())
    digest.update(instance.source.counts.astype("<i8").tobytes())
    return {"name": instance.name, "size": instance.size, "sha256": digest.hexdigest()}
