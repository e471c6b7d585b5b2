"""Whatever users pass as ``reference``, as a ``Reference``."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from disttest.references import exact
from disttest.references.frozen import ScipyReference
from disttest.references.matching import KindCheck
from reductions.arrays import Floats, Items
from reductions.errors import show_count, warn
from reductions.oracles.reference import Reference, UniformReference
from reductions.oracles.sample import Sample
from reductions.proposals.model import Model
from reductions.sources.source import Source, check_source
from reductions.sources.space.kinds import Kinds
from reductions.sources.table import build_table


class _TableReference(Reference):
    rounding = 0.0

    def __init__(self, table: exact.Table, kinds: Kinds | None) -> None:
        self._table, self._log_total = table, exact.log_total(table)
        self._check = KindCheck(table.kinds or {}, kinds)
        #: The source that it is compared with. A sampler shows its columns only when it draws.
        self.source: Source | None = None

    def log_probabilities(self, items: Items) -> Floats:
        if self.source is not None:
            self.source.space.naming.check_against(self._table.space.naming, "source and reference")
        self._check(items, lambda others: self._table.look_up(others).log_weights)
        found = self._table.look_up(items)
        self.rounding = max(self.rounding, found.rounding)
        return found.log_weights - self._log_total

    def draw(self, count: int, rng: np.random.Generator) -> Sample:
        drawn = self._table.open(rng).draw(count)
        self.rounding = max(self.rounding, drawn.rounding)
        return Sample(drawn.items, drawn.log_weights - self._log_total)


def as_reference(reference: Any, size: int | None = None, *, kinds: Kinds | None = None) -> Reference:
    """A ``Reference`` for a source of ``size`` items, to hand to a tester.

    ``reference`` is an array, mapping or Series of weights at any scale, a frozen ``scipy.stats`` discrete
    distribution, ``"uniform"``, a model, or a table-backed source, which is read in full. ``kinds`` is the
    source's attribute of that name, with which a reference over another sort of item is refused at once.
    """
    if isinstance(reference, str):
        if reference != "uniform":
            raise ValueError(f"the only reference given by name is 'uniform', not {reference!r}")
        if size is None:
            raise ValueError(
                "a uniform reference needs the exact number of items: pass size= when you make the source. "
                "Or else it needs uniform draws and method='adaptive'"
            )
        return UniformReference(size)
    if isinstance(reference, exact.Table):
        return _TableReference(reference, kinds)
    if isinstance(reference, Source) and not isinstance(reference, Reference):
        check_source("reference", reference)
        raise TypeError(
            "reference must be known in full, and this source can only be drawn from: "
            "if the other one is a model or a table, swap the two. Otherwise use closeness_test or "
            "estimate_distance_between, which compare two such sources"
        )
    if isinstance(reference, Model):
        return attrs.evolve(reference)
    if isinstance(reference, Reference):
        return reference
    if hasattr(reference, "logpmf") or hasattr(reference, "logpdf"):
        return ScipyReference(reference, kinds)

    table = build_table(reference, None, False, "reference weights")
    named = isinstance(reference, Mapping) or hasattr(reference, "to_numpy")
    if not named and size not in (None, table.size):
        warn(
            f"the reference has {table.size:,} entries and the source {show_count(size or 0)} items: "
            "an item that one of them lacks has probability 0 there"
        )
    return _TableReference(table, kinds)


def reference_for(source: Source, reference: Any) -> Reference:
    """``as_reference``, which also refuses a table whose rows are spelt otherwise than the source's."""
    known = as_reference(reference, source.size, kinds=source.kinds)
    if isinstance(known, _TableReference) and known is not reference:
        known.source = source
    return known


def as_proposal(source: Source) -> Reference | str | None:
    """The source's ``proposal``: a ``Reference``, ``"auto"`` or None."""
    proposal = source.proposal
    if proposal is None or (isinstance(proposal, str) and proposal == "auto"):
        return proposal
    return as_reference(proposal, source.size, kinds=source.kinds)
