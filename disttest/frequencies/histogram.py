"""Counts beside those expected, in words and in pictures. They explain a verdict, and prove none."""

import math
from collections.abc import Callable, Hashable

import attrs
import numpy as np
from scipy import special

from disttest.results.faults import Fault
from disttest.results.finding import Discrepancy
from disttest.results.plot import Profile
from disttest.testers.outcomes import CountWitness
from reductions.arrays import safe_log
from reductions.counts.fit import Fit, fit_to_law
from reductions.counts.law import Counts
from reductions.errors import show_item

#: A count is named as a cause if the chance that any of its kind is so far out is below this.
_LEVEL = 0.05
#: The most counts that are named, the most cells that each get a bar, and the bars that more cells share.
_MOST_SHOWN, _MOST_BARS, _SHARED_BARS = 4, 128, 24


@attrs.frozen
class Histogram:
    seen: Counts
    #: The item in a cell, or None where it has no name.
    item: Callable[[int], Hashable | None]
    #: Whether the cells are in the order of the items' values. Otherwise the likeliest come first.
    by_value: bool
    #: A count's variance, as a multiple of the binomial's.
    dispersion: float = 1.0
    #: Which of two samples it is of, if there are two.
    where: str = ""

    def explained(self, fit: Fit | None = None) -> tuple[str, list[CountWitness]]:
        """What is wrong, in a sentence, and the counts that show it, clearest first.

        An item that never came is put before the others, which only make up for it.
        """
        fit = fit or fit_to_law(self.seen, None)
        cells = [self.witness(cell, cell + 1) for cell in fit.suspects[:_MOST_SHOWN].tolist()]
        clear = [one for one, chance in zip(cells, fit.suspicions, strict=False) if chance <= _LEVEL]
        clear.sort(key=lambda one: one.observed > 0)
        shifted = fit.cut_p_value <= _LEVEL and 1 < fit.cut < self.seen.law.starts[-1] - 1
        if shifted and fit.cut_p_value < fit.suspicions[0] and (not clear or clear[0].observed):
            found = self.witness(0, fit.cut)
            return off(found), [found, *clear[: _MOST_SHOWN - 1]]
        return (off(clear[0]), clear) if clear else (Fault.SPREAD_OUT.say(), cells[:2])

    def witness(self, first: int, end: int) -> CountWitness:
        """For the cells from ``first`` up to ``end``."""
        edges = np.array([first, end])
        observed, share = int(self.seen.between(edges)[0]), float(self.seen.law.between(edges)[0])
        item, last = self.item(first), self.item(end - 1) if end > first + 1 else None
        if end > first + 1 and self.by_value:
            what = f"the values from {show_item(item)} " + ("on" if last is None else f"to {show_item(last)}")
        elif end > first + 1:
            some = f"a group of {end - first:,} items" + f" that has {show_item(item)}" * (item is not None)
            what = f"the {end:,} likeliest items" if first == 0 and self.seen.law.ordered else some
        elif self.seen.law.lumped and end == self.seen.law.starts[-1]:
            what = "the reference's rarest items" + f", such as {show_item(item)}" * (item is not None)
        else:
            what = "one item" if item is None else f"the item {show_item(item)}"
        logs = safe_log(np.array([observed / self.seen.draws, share])).tolist()
        expected = self.seen.draws * share
        return CountWitness(
            item, *logs, last=last, what=what + self.where, observed=observed, expected=expected
        )

    def evidence(self, found: CountWitness) -> Discrepancy:
        variance = self.dispersion * found.expected * max(1 - found.expected / self.seen.draws, 0)
        return Discrepancy(f"draws of {found.what}", found.observed, found.expected, math.sqrt(variance))

    def profiles(self) -> list[Profile]:
        """The counts themselves, and then the same divided by those expected."""
        law, draws = self.seen.law, self.seen.draws
        if law.size > _MOST_BARS and not law.ordered and np.ptp(law.p) == 0:
            found = self._by_count()
        else:
            even = np.unique(np.r_[0, law.cell_at(np.arange(1, _SHARED_BARS) / _SHARED_BARS), law.starts[-1]])
            edges = np.arange(law.starts[-1] + 1) if law.size <= _MOST_BARS else even
            observed, shares = self.seen.between(edges).astype(float), law.between(edges)
            labels = [self._label(first) for first in edges[:-1].tolist()]
            axis = (
                "item" if len(labels) == law.size else "values from" if self.by_value else "items, from rank"
            )
            variances = self.dispersion * draws * shares * np.maximum(1 - shares, 0)
            found = Profile("Draws by item", axis, labels, observed, draws * shares, variances)
        counts = attrs.evolve(found, absolute=True)
        if self.seen.forbidden:
            counts = attrs.evolve(
                counts,
                labels=[*found.labels, "forbidden"],
                observed=np.append(found.observed, self.seen.forbidden),
                expected=np.append(found.expected, 0),
                variances=np.append(found.variances, 0),
            )
        return [counts, found]

    def _label(self, first: int) -> str:
        if self.seen.law.lumped and first == self.seen.law.starts[-1] - 1:
            return "others"
        if not self.by_value and self.seen.law.size > _MOST_BARS:
            return f"{first + 1:,}"
        item = self.item(first)
        return "never came" if item is None else (item if isinstance(item, str) else show_item(item))[:16]

    def _by_count(self) -> Profile:
        """Equally likely items in no order differ only in how often they came."""
        size, mean = self.seen.law.size, self.seen.draws / self.seen.law.size
        edges = np.unique(
            np.maximum(np.ceil(mean + np.arange(-3, 4) * max(math.sqrt(mean), 1)), mean < 1)
        ).astype(int)
        edges[0] = mean < 1
        counts = np.sort(self.seen.counts)
        observed = -np.diff(np.where(edges > 0, len(counts) - np.searchsorted(counts, edges), size), append=0)
        expected = -np.diff(
            size * np.where(edges > 0, special.gammainc(np.maximum(edges, 1), mean), 1), append=0
        )
        labels = [f"{edge:,}" for edge in edges]
        return Profile("Items by how often they came", "times, from", labels, observed, expected, expected)


def off(found: CountWitness) -> str:
    fault = Fault.TOO_OFTEN if found.observed > found.expected else Fault.TOO_SELDOM
    return (fault if found.observed else Fault.NEVER_CAME).say(what=found.what)
