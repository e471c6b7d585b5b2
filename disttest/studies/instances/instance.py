"""A distribution whose answers are known exactly."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from disttest.references import exact
from disttest.references.exact import Table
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
    #: The table that it was made from, whose items a comparison with other tables needs.
    _table: Table | None = attrs.field(default=None, kw_only=True, repr=False)

    @classmethod
    def from_table(cls, table: Any, name: str = "table") -> "Instance":
        """From a table-backed source, or whatever ``from_weights`` takes.

        Only the weights are kept: the items are renumbered from the heaviest to the lightest. Among a
        study's ``instances``, they keep the table's order.
        """
        if isinstance(table, LevelSource):
            order = np.argsort(-table.log_weights, kind="stable")
            return attrs.evolve(
                from_log_levels(name, table.log_weights[order], table.counts[order]), table=table
            )
        if not isinstance(table, Source):
            table = build_table(table, None, False, "table")
        if not isinstance(table, TableSource):
            raise TypeError("table must be known in full, and this source can only be drawn from")
        log_weights, counts = np.unique(table.log_weights, return_counts=True)
        return attrs.evolve(from_log_levels(name, log_weights[::-1], counts[::-1]), table=table)

    @property
    def size(self) -> int:
        return self.source.size

    @property
    def levels(self) -> Levels:
        """The runs of items with one probability, in order. So Σp² is ``counts @ probabilities**2``."""
        return Levels(np.exp(self.source.log_weights - self.log_total), self.source.counts)

    @cached_property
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
    """With its levels alone, which are all that a worker needs."""
    return None if table is None else attrs.evolve(checked(table), table=None)


def checked(table: Any) -> Instance:
    instance = table if isinstance(table, Instance) else Instance.from_table(table)
    if instance.size < 2:
        raise ValueError(f"a study needs at least 2 items, and {instance.name} has 1")
    return instance


def in_given_order(instances: Sequence[Instance]) -> list[Instance]:
    """With the items of their tables, which match by name where they have names, and else by place."""
    found, first = [], None
    for instance in instances:
        if not isinstance(table := instance._table, TableSource):
            found.append(Instance(instance.name, table or instance.source))
            continue
        logs = table.log_weights
        if not np.array_equal(table.items, np.arange(table.size)):
            logs = table.look_up((first := first or table).items).log_weights
            if table.size != first.size or not np.array_equal(np.sort(logs), np.sort(table.log_weights)):
                raise ValueError(
                    f"the table {instance.name!r} does not have the items of an earlier one among instances: "
                    "give every table the same items, with weight 0 where it lacks one"
                )
        starts = np.flatnonzero(np.append(True, logs[1:] != logs[:-1]))
        found.append(from_log_levels(instance.name, logs[starts], np.diff(starts, append=len(logs))))
    return found


def describe(instance: Instance | None) -> dict[str, Any] | None:
    """What a manifest records of a table: enough to tell it from any other."""
    if instance is None:
        return None
    digest = hashlib.sha256(instance.source.log_weights.astype("<f8").tobytes())
    digest.update(instance.source.counts.astype("<i8").tobytes())
    return {"name": instance.name, "size": instance.size, "sha256": digest.hexdigest()}
