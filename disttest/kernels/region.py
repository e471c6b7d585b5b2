"""The set S of the states found so far, with what the kernel has done on it."""

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

from disttest.kernels.forms import items_of
from disttest.kernels.kernel import Kernel
from disttest.kernels.traits import traits_for
from reductions.arrays import Floats, Ints, Items, Mask
from reductions.errors import show_item
from reductions.moves.local import States
from reductions.sources.blackbox.ledger import Ledger
from reductions.sources.catalogue import Catalogue
from reductions.sources.items import item_at

# These bound the states of S and their bytes. No rate rests on them.
_FEWEST_STATES, _MOST_STATES, _MOST_BYTES = 2**8, 2**16, 2**26
#: What is kept for each state. ``found`` is the number of steps taken by then, and states on one ``island``
#: were linked by steps. ``tries`` counts all steps from it. Of those tested, ``arrivals`` ended on it where
#: ``due`` should have, ``entries`` came from another state, ``exits`` left it, and ``leaks`` left S too.
_COUNTS = ("found", "island", "tries", "arrivals", "entries", "exits", "leaks")
_RECORD = np.dtype([("log_weight", np.float64), ("due", np.float64), *((name, np.int64) for name in _COUNTS)])


class ZeroWeight(Exception):
    """A step led from the first of its two states to the second, whose weight is zero."""


class Region:
    """States are numbered in the order found. Before any steps, ``make_room`` must allow for them."""

    def __init__(self, kernel: Kernel, size: int | None) -> None:
        self._kernel, self._size, start = kernel, size, kernel.start
        self.describer = traits_for(start)
        each = (
            start[:1].nbytes
            + (sys.getsizeof(start[0]) if start.dtype == object else 0)
            + 4 * self.describer.most
        )
        self.capacity = int(np.clip(_MOST_BYTES // each, _FEWEST_STATES, _MOST_STATES))
        self._states = np.empty((self.capacity, *start.shape[1:]), start.dtype)
        self._traits = np.zeros((self.capacity, self.describer.most), np.float32)
        self._records = np.zeros(self.capacity, _RECORD)
        self._catalogue, self._ledger, self._count = Catalogue(), Ledger(size, size), 0
        #: How far rounding may have moved a log weight, and whether any state has been dropped.
        self.rounding, self.was_pruned = 0.0, False
        self._admit(start[: self.capacity // 4])
        if (empty := np.flatnonzero(self.log_weights == -np.inf)).size:
            raise ValueError(
                f"the state {self.name(empty[0])} of start has weight zero, so no chain can start there. If "
                "lookup gives logarithms, pass log=True"
            )
        self.records["island"] = np.arange(len(self))
        #: How many tested steps went from one state of S to another.
        self.flows: Any = sparse.csr_array((len(self), len(self)))

    def __len__(self) -> int:
        return self._count

    @property
    def states(self) -> States:
        return self._states[: len(self)]

    @property
    def records(self) -> Any:
        return self._records[: len(self)]

    @property
    def log_weights(self) -> Floats:
        return np.asarray(self.records["log_weight"])

    @property
    def shares(self) -> Floats:
        """p restricted to S."""
        return np.asarray(special.softmax(self.log_weights))

    @property
    def traits(self) -> Any:
        return self._traits[: len(self), : self.describer.count]

    @property
    def surpluses(self) -> Floats:
        """For each state, how far its entries outnumber its exits, in standard errors."""
        entries, exits = self.records["entries"], self.records["exits"]
        return np.asarray((entries - exits) / np.sqrt(1 + entries + exits))

    def name(self, state: int) -> str:
        return show_item(self.item(state))

    def item(self, state: int) -> Hashable:
        return item_at(items_of(self._states[state : state + 1]), 0)

    def lacks(self, items: Items) -> Mask:
        return self._catalogue.find(items) < 0

    def step(self, origins: Ints, size: int) -> Ints:
        """Where one step leads from each, with ``size`` states to a call. New states join S, at its end."""
        before = len(self)
        ends, records = self._admit(self._kernel.step(self._states[origins], size)), self.records
        if (empty := np.flatnonzero(records["log_weight"][ends] == -np.inf)).size:
            raise ZeroWeight(origins[empty[0]], ends[empty[0]])
        np.add.at(records["tries"], origins, 1)
        islands = records["island"]
        islands[ends[ends >= before]] = islands[origins[ends >= before]]
        if (islands[origins] != islands[ends]).any():
            links = np.ones(len(ends)), (islands[origins], islands[ends])
            graph = sparse.coo_array(links, shape=(islands.max() + 1,) * 2)
            islands[:] = connected_components(graph, directed=False)[1][islands]
        self.flows.resize(len(self), len(self))
        return ends

    def count(self, origins: Ints, ends: Ints, shares: Floats) -> None:
        """Note down steps whose origins were drawn from ``shares``, which is p on S as it was then."""
        left, records = ends >= len(shares), self.records
        moved = ~left & (ends != origins)
        self.flows += sparse.coo_array(
            (np.ones(moved.sum()), (origins[moved], ends[moved])), self.flows.shape
        )
        counted = {
            "arrivals": np.where(left, origins, ends),
            "entries": ends[moved],
            "exits": origins[moved | left],
            "leaks": origins[left],
        }
        for name, states in counted.items():
            np.add.at(records[name], states, 1)
        records["due"][: len(shares)] += len(origins) * shares

    def make_room(self, count: int) -> None:
        """For at most half of the capacity. Where they might not fit, keep the busiest and the heaviest."""
        if len(self) + count <= self.capacity:
            return
        busy = self.flows.sum(axis=0) + self.flows.sum(axis=1)
        ranks = np.argsort([-busy, -self.log_weights], axis=1, kind="stable")
        kept = np.unique(ranks[:, : self.capacity // 4])
        for column in (self._states, self._traits, self._records):
            column[: len(kept)] = column[kept]
        self._count, self.flows, self.was_pruned = len(kept), self.flows[kept][:, kept], True
        self._catalogue, self._ledger = Catalogue(), Ledger(self._size, self._size)
        self._catalogue.add(items_of(self.states))

    def _admit(self, states: States) -> Ints:
        """The first state is looked up again each time, so that weights on two scales cannot pass."""
        numbers, fresh = self._catalogue.add(items_of(states))
        if not fresh.any():
            return numbers
        new, asked = slice(len(self), len(self._catalogue)), np.concatenate((states[fresh], self.states[:1]))
        found = self._ledger.enter_lookups(items_of(asked), self._kernel.weights(asked))
        self._states = self._states.astype(asked.dtype, copy=False)
        self._states[new], self._records[new] = states[fresh], 0
        self._traits[new] = self.describer.of(states[fresh])
        self._records["log_weight"][new] = found.log_weights[: fresh.sum()]
        self._records["found"][new] = self._kernel.steps
        self._count, self.rounding = new.stop, max(self.rounding, found.rounding)
        return numbers
