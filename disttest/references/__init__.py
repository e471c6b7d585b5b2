"""Whatever users pass as ``reference``, as a ``Reference``."""

from collections.abc import Mapping
from typing import Any

import attrs

from disttest.references import exact
from disttest.references.frozen import ScipyReference
from disttest.references.tables import MOST_LISTED, TableReference, as_table
from reductions.errors import show_count, warn
from reductions.oracles.reference import Reference, UniformReference
from reductions.proposals.model import Model
from reductions.sources.lookup import LookupSource
from reductions.sources.source import Source, check_source
from reductions.sources.space.kinds import Kinds
from reductions.sources.table import build_table


def as_reference(reference: Any, size: int | None = None, *, kinds: Kinds | None = None) -> Reference:
    """A ``Reference`` for a source of ``size`` items, to hand to a tester.

    ``reference`` is an array, mapping or Series of weights at any scale, a frozen ``scipy.stats`` discrete
    distribution, ``"uniform"``, a model, or a table-backed source, which is read in full. So is a
    ``from_lookup`` on up to 2**20 items. ``kinds`` is the source's attribute of that name, with which a
    reference over another sort of item is refused at once.
    """
    if isinstance(reference, str):
        if reference != "uniform":
            raise ValueError(f"the only reference given by name is 'uniform', not {reference!r}")
        if size is None:
            raise ValueError(
                "a uniform reference needs the exact number of items: pass size= when you make the source. "
                "Or else it needs uniform draws and method='adaptive' or 'auto'"
            )
        return UniformReference(size)
    if isinstance(reference, LookupSource) and (listed := as_table(reference)):
        reference = listed
    if isinstance(reference, exact.Table):
        return TableReference(reference, kinds)
    if isinstance(reference, Source) and not isinstance(reference, Reference):
        check_source("reference", reference)
        raise TypeError(
            "reference must be known in full, and this source can only be drawn from"
            f"{'' if reference.has_sampler else f', or has more than {MOST_LISTED:,} items to list'}: "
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
    return TableReference(table, kinds)


def reference_for(source: Source, reference: Any) -> Reference:
    """``as_reference``, which also refuses a table whose rows are spelt otherwise than the source's."""
    known = as_reference(reference, source.size, kinds=source.kinds)
    if isinstance(known, TableReference) and known is not reference:
        known.source = source
    return known


def as_proposal(source: Source) -> Reference | str | None:
    """The source's ``proposal``: a ``Reference``, ``"auto"`` or None."""
    proposal = source.proposal
    if proposal is None or (isinstance(proposal, str) and proposal == "auto"):
        return proposal
    return as_reference(proposal, source.size, kinds=source.kinds)
