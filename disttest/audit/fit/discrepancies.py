"""The counts that are most out of proportion. They explain a rejection, and no verdict rests on them."""

import math
from collections.abc import Iterable

import numpy as np
from scipy import optimize, special

from disttest.audit.fit.traits import Counts, Traits
from disttest.audit.fit.trial import Trial
from disttest.results.faults import Fault
from disttest.results.finding import Discrepancy
from reductions.arrays import Floats, Ints, Items
from reductions.errors import show_item
from reductions.sources.batch import Batch, Comparison
from reductions.sources.items import item_at
from reductions.sources.space import Space

_MOST_SHOWN = 4
#: A count is shown if the chance that any of its kind is so far out is below this.
_LEVEL = 0.05
#: The most distinct items whose traits are read.
_MOST_READ = 2**14
#: So many comparisons must have been lost by the lightest items before they are said to be cut off.
_FEWEST_CUT = 8
#: The most pairs of entries that are read.
_MOST_PAIRED = 2**27


def discrepancies(trial: Trial) -> tuple[Discrepancy, ...]:
    """Of single items and of traits, those that are farthest out."""
    firsts, counts = np.unique(trial.draws.keys, return_index=True, return_counts=True)[1:]
    # Only the first are read, and those that came first have had longest to come again.
    firsts, counts = np.random.default_rng(0).permutation(np.c_[firsts, counts]).T
    distinct, traits = trial.draws[firsts], Traits.of(trial.draws.items[:_MOST_READ])
    kinds = []
    for one in (*trial.comparisons, *trial.proposed[:1]):
        read = "draws", f", in {len(one.drawn):,} draws compared"
        kinds += [_of_traits(read, traits.names(), traits.counts(one)), _of_weights(read, one)]
        most = _MOST_PAIRED // len(trial.draws)
        if not any(kinds) and (paired := Traits.of_column_pairs(distinct.items, most)):
            kinds.append(_of_traits(read, paired.names(), paired.counts(one)))
    if len(firsts) < len(trial.draws):
        means = _mean_counts(distinct.log_weights, len(trial.draws))
        kinds.append(_of_items(distinct, counts, means))
        if len(firsts) > 2 * _MOST_SHOWN:
            # An item is here because it came once. Only what came after that says anything.
            again, due = counts[:_MOST_READ] - 1.0, (1 / special.exprel(-means) - 1)[:_MOST_READ]
            first = int(2 * len(firsts) < len(trial.draws))
            sums = (
                Counts(has @ (again + first), has @ (due + first), has**2 @ due)
                for has in traits.families(distinct.items[:_MOST_READ])
            )
            kinds.append(_of_traits(("draws" if first else "repeats", ""), traits.names(), sums))
    return tuple(max(kinds, key=lambda found: _departure(found[0]) if found else 0, default=[]))


def cut_off(trial: Trial, power: float) -> Discrepancy | None:
    """Where items lighter than any that was drawn were due, even at this positive power of the weights."""
    lightest = trial.draws.log_weights.min() - trial.draws.rounding
    for one in trial.comparisons:
        lighter = one.other.log_weights < lightest
        if min(due := float(one.rule().swapped @ lighter), one.rule(power).swapped @ lighter) >= _FEWEST_CUT:
            what = f"draws with ln w below {lightest:.4g}, in {len(one.drawn):,} draws compared"
            return Discrepancy(what, 0, 2 * due, 2 * math.sqrt(due))
    return None


def fixed_columns(items: Items) -> str:
    """In words, the few columns that never change, where all the others do."""
    alphabets = Space.of(items[:_MOST_READ]).alphabets
    fixed = [str(at) for at, values in enumerate(alphabets) if len(values) == 1]
    if not 0 < len(fixed) <= min(_MOST_SHOWN, len(alphabets) // 4):
        return ""
    return Fault.FIXED_COLUMNS.say(columns=" and in column ".join(fixed))


def _mean_counts(log_weights: Floats, draws: int) -> Floats:
    """Poisson means in proportion to the weights, at the scale that gives the items seen so many draws."""
    weights = np.exp(np.maximum(log_weights - log_weights.max(), -300))
    scale = optimize.brentq(lambda scale: (1 / special.exprel(-scale * weights)).sum() - draws, 0, draws + 1)
    return np.asarray(scale * weights)


def _of_items(distinct: Batch, counts: Ints, means: Floats) -> list[Discrepancy]:
    # Poisson tails, given that the item came at all.
    above = special.gammainc(counts, means) / -np.expm1(-means)
    below = np.where(means > 1, special.gammaincc(counts + 1, means), 1)
    tails = 2 * np.minimum(above, below)
    chosen = np.lexsort((-np.abs(counts - means) / np.sqrt(means), tails))[:_MOST_SHOWN]
    found = []
    for at in chosen.tolist():
        if tails[at] * len(tails) <= _LEVEL or len(tails) <= _MOST_SHOWN:
            what = f"draws of the item {show_item(item_at(distinct.items, at))}"
            found.append(Discrepancy(what, int(counts[at]), float(means[at]), math.sqrt(means[at])))
    return found


def _of_weights(read: tuple[str, str], pairs: Comparison) -> list[Discrepancy]:
    logs = pairs.drawn.log_weights, pairs.other.log_weights
    limits = np.quantile(logs[0], [0.05, 0.25, 0.5, 0.75], method="higher") if len(logs[0]) else np.empty(0)
    names = [f"{{}} with ln w below {limit:.4g}" for limit in limits]
    counts = Counts.of(pairs, *(side < limits[:, None] for side in logs))
    return _of_traits(read, [names], [counts]) if names else []


def _of_traits(
    read: tuple[str, str], names: Iterable[list[str]], families: Iterable[Counts]
) -> list[Discrepancy]:
    """The farthest out in each family, since its other traits only make up the difference."""
    found, tried = [], 0
    for words, (observed, expected, variances) in zip(names, families, strict=True):
        at, tried = int(((observed - expected) ** 2 / (variances + 1)).argmax()), tried + len(words)
        counts = int(observed[at]), max(float(expected[at]), 0), math.sqrt(variances[at])
        found.append(Discrepancy(words[at].replace("{}", read[0], 1) + read[1], *counts))
    found.sort(key=_departure, reverse=True)
    found = [one for one in found[:_MOST_SHOWN] if 3 * _departure(one) >= _departure(found[0])]
    return [one for one in found if 2 * special.ndtr(-_departure(one)) * tried <= _LEVEL]


def _departure(found: Discrepancy) -> float:
    """In standard deviations, and less for small counts."""
    return abs(found.observed - found.expected) / math.sqrt(found.deviation**2 + 1)
