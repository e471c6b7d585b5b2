"""The audit of coverage: whether weight lies where the draws never go. docs/proofs/audit.md has the proof."""

import contextlib
import math
import warnings

import attrs
import numpy as np

from disttest.results.finding import COVERAGE, Finding
from disttest.results.wording import escaped
from disttest.testers.outcomes import Verdict
from reductions.arrays import Items, log_sum
from reductions.errors import BudgetExceeded, DisttestWarning, show_item
from reductions.estimators.bridge.training import may_learn
from reductions.estimators.engine import find_total
from reductions.estimators.supplies.chains import ChainSupply
from reductions.estimators.supplies.log import LogSupply
from reductions.moves.mirror import Mirror
from reductions.moves.search import Search
from reductions.sources.batch import Batch
from reductions.sources.items import item_at
from reductions.sources.meter import Meter
from reductions.sources.recorded import DrawLog
from reductions.sources.source import Source
from reductions.sources.space import Space

#: By default: the most lookups, the most for each column, and the most entries of all the rows looked up.
_MOST_LOOKUPS, _PER_COLUMN, _MOST_ENTRIES = 10**6, 8000, 2**27
#: By default the lookup may take this many seconds in all, or as long as the job did.
_SECONDS = 10.0
#: The draws that are read, and the accuracy of an upper end that is found for the search alone.
_READ, _ROUGH = 2048, 0.1
#: An estimate has collapsed if it is within this many nats of the weight of at most so many items.
_COLLAPSED, _FEW_ITEMS = 0.05, 256
#: An interval that misses by chance seldom misses by more nats than this.
_SLIGHT = 0.15
_CAUSES = (
    ". Either the sampler is stuck, and needs scattered starts or tempering, or lookup should give such "
    "states weight zero. If lookup is meant to ignore a constraint that the sampler keeps, pass search=0"
)


@attrs.frozen
class Searched:
    log_floor: float = -math.inf
    #: None unless it is a rejection.
    finding: Finding | None = None
    notes: tuple[str, ...] = ()
    #: The upper end for ln W that a rejection refutes.
    log_upper: float = math.inf


@attrs.frozen
class Claim:
    """What the search is to refute."""

    #: An upper end for ln W that the draws gave, or None if the search must find one from them.
    log_upper: float | None
    #: The chance of a false alarm, which a mirror, the floor and a new upper end share equally.
    rate: float
    #: An upper end that the user vouches for.
    log_given: float = math.inf


def may_search(source: Source) -> bool:
    allowed = source.move is not None or (isinstance(source.proposal, str) and source.proposal == "auto")
    return allowed and source.has_lookup and source.has_sampler and not source.simulated


def search_for_weight(
    source: Source, meter: Meter, drawn: Batch, claim: Claim, delta: float, budget: int | None, seconds: float
) -> Searched:
    """``log_floor`` holds with probability 1 − δ. ``seconds`` is how long the job has taken."""
    if (_MOST_LOOKUPS if budget is None else budget) == 0 or not len(drawn) or not may_search(source):
        return Searched()
    sample = drawn[np.linspace(0, len(drawn) - 1, min(len(drawn), _READ)).astype(int)]
    space = Space.of(sample.items)
    if source.move is None and (space.layout is None or space.continuous):
        return Searched()
    length = space.length or 64
    most = min(_MOST_LOOKUPS, _PER_COLUMN * length, _MOST_ENTRIES // length) if budget is None else budget
    with meter.searching(most):
        search = Search(meter, sample, max(_SECONDS, seconds) if budget is None else math.inf)
        mirror = search.mirror(rate := claim.rate / 3)
        if (log_upper := claim.log_upper) is None:
            log_upper = _upper_end(source, meter, drawn, rate) if search.has_time() else math.inf
        log_upper = min(log_upper, claim.log_given)
        search.run(log_upper, lambda: search.log_floor(rate) > log_upper, anneals=mirror is None)
        floor, refuting = search.log_floor(delta), search.log_floor(rate)
    notes = []
    if search.hurried:
        notes.append(
            f"lookup is slow, so the search for missed weight stopped after {meter.cost.search:,} lookups. "
            "search=N allows it N lookups however long they take, and search=0 turns it off"
        )
    if search.error:
        notes.append(
            f"the search for missed weight stopped when lookup failed ({escaped(search.error)}). "
            "Give such items weight zero, or give a move that keeps to valid items, or pass search=0"
        )
    if refuting > log_upper + 1e-9:
        seen = _floor_too_high(search, refuting, log_upper, vouched=log_upper == claim.log_given)
    elif mirror is not None:
        seen = _mirror_unvisited(mirror, floor)
    else:
        return Searched(floor, None, tuple(notes))
    finding = Finding(Verdict.REJECT, claim.rate, f"{seen}{_CAUSES}", COVERAGE)
    return Searched(floor, finding, tuple(notes), log_upper)


def _upper_end(source: Source, meter: Meter, drawn: Batch, delta: float) -> float:
    """From the draws as if they were a log. Nothing that goes wrong here is the job's concern."""
    if meter.move is None and not may_learn(meter):
        return math.inf
    with warnings.catch_warnings(), contextlib.suppress(BudgetExceeded):
        warnings.simplefilter("ignore", DisttestWarning)
        if isinstance(source, DrawLog) and source.chains is not None:
            supply: LogSupply = ChainSupply(meter, source.draws, source.chains)
        else:
            supply = LogSupply(meter, drawn[meter.rng.permutation(len(drawn))[:_READ]])
        supply.anneals = False
        return find_total(supply, _ROUGH, delta).log_interval.high + meter.rounding
    return math.inf


def _floor_too_high(search: Search, floor: float, log_upper: float, *, vouched: bool) -> str:
    upper = "the total given, which may itself be wrong, puts" if vouched else "the draws put"
    seen = f"lookups alone show that ln W is at least {floor:.4f}, and {upper} it at most at {log_upper:.4f}"
    if floor - log_upper < _SLIGHT and not vouched:
        seen += ". So slight a gap may be a chance miss, or come from draws that are out of proportion"
    return seen + (_one_missed(*missed) if (missed := search.missed()) else "")


def _mirror_unvisited(mirror: Mirror, floor: float) -> str:
    first, second = (escaped(show_item(value)) for value in mirror.values)
    return (
        f"exchanging the values {first} and {second} in a draw gives a state with about {mirror.gain:.2g} "
        f"times its weight, yet no draw is like such a state. Lookups alone show that ln W is at least "
        f"{floor:.4f}{_one_missed(mirror.image, mirror.log_weight)}"
    )


def _one_missed(items: Items, log_weight: float) -> str:
    state = escaped(show_item(item_at(items, 0)))
    return f". One state that the draws missed is {state}, with log weight {log_weight:.4f}"


def collapse_note(source: Source, drawn: Batch, log_estimate: float) -> tuple[str, ...]:
    """For chains, or rows so long that the items seen are a tiny part of their space."""
    _, first = np.unique(drawn.keys, return_index=True)
    if not 1 < len(first) <= _FEW_ITEMS or source.simulated or 2 * len(first) > (source.max_size or math.inf):
        return ()
    chains = isinstance(source, DrawLog) and source.chains is not None
    long_rows = drawn.items.ndim == 2 or isinstance(drawn.items[0], tuple)
    long_rows = long_rows and (Space.of(drawn.items[first]).length or 0) >= math.log2(len(first)) + 8
    if not (chains or long_rows) or log_estimate - log_sum(drawn.log_weights[first]) > _COLLAPSED:
        return ()
    remedy = "" if source.has_lookup else ", or give lookup= so that other states are tried"
    return (
        f"the estimate of W is little more than the weight of the {len(first)} distinct states seen. That is "
        "right if they hold nearly all the weight, but a sampler that is stuck among them looks the same. "
        f"Run it from scattered starts{remedy}",
    )
