"""The test of fit for plain samples, on draws with weights.

The first draws name a set S. The later ones that fall in it follow the weights on S, whose total is known.
"""

from collections.abc import Hashable

import attrs
import numpy as np
from scipy import special

from disttest.frequencies.histogram import Histogram
from disttest.results.faults import Fault, sentences
from disttest.results.finding import Finding
from disttest.testers.outcomes import Verdict
from reductions.arrays import Floats, Ints, log_sum
from reductions.counts.fit import fit_to_law
from reductions.counts.law import Counts, Law, likeliest_first
from reductions.sources.batch import Batch, join
from reductions.sources.items import item_at
from reductions.sources.keys import KeyIndex

# These bear on power alone.
#: The fewest draws that name S and that are tested, and the most that name it, as a share of all.
_FEWEST, _MOST_NAMING = 8, 1 / 4
#: An item of the user's table joins S if about so many draws of it are due. A table that was made from the
#: draws has every such item too, so the choice does not depend on them.
DUE = 30


@attrs.frozen
class CountTest:
    """``keys`` and ``log_weights`` are of independent draws, whose number does not depend on them."""

    keys: Ints
    log_weights: Floats
    rounding: float
    #: The items of the user's table that never came, if there is a table.
    undrawn: Batch | None = None
    #: So many of the first draws have been looked at already, and may only help to name S.
    aside: int = 0

    def p_value(self, rng: np.random.Generator | None) -> float:
        if (named := self._named()) is None:
            return 1.0
        seen = self._counts(*named[:2], self.keys[named[2] :])
        return fit_to_law(seen, rng).p_value if seen.draws >= _FEWEST else 1.0

    def histogram(self, keys: Ints, examples: Batch) -> Histogram:
        """Of all the draws with these ``keys``. An item is named if it is among the ``examples``."""
        named, examples = self._named(), join([examples, *filter(None, [self.undrawn])])
        assert named is not None

        def item(cell: int) -> Hashable | None:
            own = np.flatnonzero(examples.keys == named[0][cell])
            return item_at(examples.items, int(own[0])) if len(own) else None

        return Histogram(self._counts(*named[:2], keys), item, by_value=False)

    def _named(self) -> tuple[Ints, Floats, int] | None:
        """The keys and log weights of S, heaviest first, and how many draws were used up."""
        count, used = len(self.keys), max(_FEWEST, self.aside)
        if count * _MOST_NAMING < used:
            return None
        while True:
            keys, firsts, counts = np.unique(self.keys[:used], return_index=True, return_counts=True)
            # Good and Turing's estimate of the mass not seen. Stop once it is less than the draws used up.
            unseen = (np.count_nonzero(counts == 1) + 1) / used
            if 2 * count * unseen <= used or used >= int(count * _MOST_NAMING):
                break
            used = min(used * 4 // 3, int(count * _MOST_NAMING))
        logs = self.log_weights[firsts]
        if self.undrawn is not None and unseen < 1 / 2:
            named_keys = np.r_[keys, self.keys, self.undrawn.keys]
            named_logs = np.r_[logs, self.log_weights, self.undrawn.log_weights]
            heavy = named_logs >= log_sum(logs) + np.log(DUE / count / (1 - unseen))
            heavy[: len(keys)] = True
            keys, firsts = np.unique(named_keys[heavy], return_index=True)
            logs = named_logs[heavy][firsts]
        order = likeliest_first(logs)
        return (keys[order], logs[order], used) if len(keys) > 1 else None

    def _counts(self, named: Ints, logs: Floats, keys: Ints) -> Counts:
        p = np.maximum(special.softmax(logs), 1e-300)
        law = Law(p, np.ones(len(p)), ordered=bool(p[0] > p[-1]), rounding=self.rounding)
        (index := KeyIndex()).add(named)
        distinct, counts = np.unique(keys, return_counts=True)
        cells = index.find(distinct)
        return Counts.of(law, cells[cells >= 0], counts[cells >= 0])


def with_counts(found: Finding | None, histogram: Histogram) -> Finding:
    """The rejection by the counts. Where another test has rejected too, it keeps that one's account."""
    detail, witnesses = histogram.explained()
    evidence = tuple(map(histogram.evidence, witnesses))
    if found is None or not found.rejects:
        return Finding(Verdict.REJECT, None, detail, evidence=evidence)
    if witnesses[0].item is None or witnesses[0].observed or detail == Fault.SPREAD_OUT.say():
        return attrs.evolve(found, evidence=found.evidence or evidence)
    # No bet can name an item that never came.
    return attrs.evolve(
        found, detail=sentences(detail, found.detail[0].upper() + found.detail[1:]), evidence=evidence
    )
