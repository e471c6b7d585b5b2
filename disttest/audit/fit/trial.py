"""Gather all that can be held against the weights: repeats in several orders, and pairs with each rival."""

import math
from functools import cached_property

import attrs
import numpy as np

from disttest.audit.fit import comparison_draws
from disttest.audit.fit.exponent import Exponent
from disttest.audit.fit.traits import are_permutations
from disttest.audit.statistics.evidence import UNPLAYED, Evidence, Wealths, least_of, weigh
from disttest.audit.statistics.mean_weight import judge_mean_weight
from disttest.audit.statistics.neighbours import NAMED, is_numbered, sketch
from disttest.audit.statistics.pairs import Hints, Pairs
from disttest.audit.statistics.repeats import Repeats
from disttest.results.faults import Fault
from reductions.arrays import Floats, Ints
from reductions.errors import LookupRefused
from reductions.estimators.total import Interval
from reductions.moves.user import moves_for
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.batch import Batch, Comparison, join
from reductions.sources.meter import Meter
from reductions.sources.source import Source
from reductions.sources.space import Space

PROPOSED, MOVED, UNIFORM = "proposed items", "local moves", "uniform draws"

# These bound the time taken, and have no bearing on the false-alarm rate.
_SHUFFLES, _EXPONENT_SHUFFLES, _SHUFFLED_DRAWS = 8, 2, 2**19
_MOST_TRAINING, _MOST_GUESSED = 10_000, 2**16
#: With fewer repeats than this, or fewer distinct items, a model of the sampler adds nothing to their test.
_WORTH_A_MODEL = 32
#: Local moves are tried where the proposal's pairs are worth less than this share of their number.
_POOR_OVERLAP = 0.5
#: The most lookups that the walks may take.
_WALK_LOOKUPS = 2**17
#: A few draws are each set beside up to so many items of a given proposal, and up to so many in all.
_MOST_EACH, _MOST_PROPOSED = 4, 2000
_RAN_OUT = "max_draws ran out, which limited the lookups and uniform draws to compare the draws with"


@attrs.define(eq=False)
class Trial:
    draws: Batch
    #: Whether they are in the order drawn.
    ordered: bool
    #: Shuffles, which change nothing in law and undo any sorting. The first begins with the training draws.
    orders: list[Ints]
    training: int
    #: A model of the sampler, learned from those.
    model: Reference | None
    #: A lower bound on ln W from what the user has given: a size with equal weights, a table, or a model.
    log_floor: float
    #: The number of items, where all are said to have one weight.
    equal_items: int | None
    #: For each rival that the source's access allows, its pairs, or None if it was not tried.
    pairs: dict[str, Pairs | None] = attrs.field(factory=dict)
    #: The items of those pairs.
    comparisons: list[Comparison] = attrs.field(factory=list)
    #: The draws beside the user's own proposal, once or several times over.
    proposed: list[Comparison] = attrs.field(factory=list)
    notes: tuple[str, ...] = ()
    #: The error with which the lookup ended its part, if it did.
    refusal: Exception | None = None

    def add(self, rival: str, comparison: Comparison, hints: Hints) -> None:
        self.pairs[rival] = Pairs.of(comparison, hints)
        self.comparisons.append(comparison)

    def repeats(self, order: Ints, power: float = 1.0) -> Repeats:
        draws = self.draws
        return Repeats(draws.keys[order], power * draws.log_weights[order], abs(power) * draws.rounding)

    @cached_property
    def guesses(self) -> tuple[Ints, Floats] | None:
        """The start of the first order, and the model's ln q of each distinct item in it."""
        if self.model is None:
            return None
        order = self.orders[0][:_MOST_GUESSED]
        firsts = self.repeats(order).firsts
        logs = self.model.log_probabilities(self.draws.items[order[firsts]])
        # The floor comes from the training items, so that no later draw can move it.
        known = logs[(firsts < self.training) & (logs > -np.inf)]
        return order, np.where(logs > -np.inf, logs, known.min(initial=0))

    def evidence(self, power: float) -> Evidence:
        """Against w^power, from every bet but those on the power itself."""
        runs = (self.repeats(order, power) for order in self.orders)
        bets = [run.on_bands() | run.on_counts() for run in runs]
        wealths = {fault: np.concatenate([bet[fault] for bet in bets]) for fault in bets[0]}
        guessed, rested = UNPLAYED, {Fault.RESTED: UNPLAYED}
        if self.ordered:
            rested = self.repeats(np.sort(self.orders[0]), power).on_newcomers()
        if self.guesses is not None:
            order, log_guesses = self.guesses
            guessed = self.repeats(order, power).on_guess(log_guesses, self.training)
        # Given draws enough, the urn wins against every wrong law, and the others only against some.
        wealths = self._on_size(power) | wealths | {Fault.FAVOURED: guessed} | rested
        tests = [weigh(wealths, favourite=Fault.UNEVEN)]
        tests += [weigh(pairs.on_proposal(power) if pairs else {}) for pairs in self.pairs.values()]
        return least_of(tests)

    def _on_size(self, power: float) -> Wealths:
        if self.log_floor == -math.inf:
            return {}
        # At any other power, only equal weights have a total that is known.
        log_floor = self.log_floor + (power - 1) * float(self.draws.log_weights[0])
        pace = self.repeats(self.orders[0], power).on_pace(Interval(log_floor, math.inf))
        return {Fault.TOO_FAST: pace[Fault.TOO_FAST] if power == 1 or self.equal_items else UNPLAYED}

    def mean_weight(self) -> Evidence:
        """Against the weights, from all the draws that were set beside the user's proposal."""
        first = self.proposed[0]
        logs = np.array([first.drawn.log_weights, *(one.other.log_weights for one in self.proposed)])
        log_q = np.array([first.drawn_q, *(one.other_q for one in self.proposed)])
        error = max(first.drawn.rounding, first.other.rounding) + first.rounding
        return judge_mean_weight(logs, log_q, error)

    def exponent(self) -> Exponent:
        stake = 1 / (1 + len(self.pairs))
        runs = [self.repeats(order) for order in self.orders[:_EXPONENT_SHUFFLES]]
        stakes = [(run, stake / len(runs)) for run in runs if len(run) and not run.flat]
        varied = [pairs for pairs in self.pairs.values() if pairs and np.ptp(pairs.log_weights) > 0]
        return Exponent([*stakes, *((pairs, stake) for pairs in varied)])


def table_floor(source: Source) -> float:
    """The items that a log's table of weights names are sure to weigh no more than W."""
    return join([source.draws.distinct, source.undrawn]).log_total if source.undrawn else -math.inf


def gather(source: Source, meter: Meter, draws: Batch, *, ordered: bool, judged: Ints | None = None) -> Trial:
    """``meter`` pays for the lookups and uniform draws, as far as its budget goes.

    The bets are on the draws at the positions ``judged``, or else on all.
    """
    judged = np.arange(len(draws)) if judged is None else judged
    rng, count, distinct = meter.rng, len(judged), len(np.unique(draws.keys[judged]))
    # The wealths of several shuffles are averaged, so that the verdict on a log depends little on the seed.
    orders = [rng.permutation(judged) for _ in range(min(_SHUFFLES, max(1, _SHUFFLED_DRAWS // count)))]
    training = min(count // 2, _MOST_TRAINING)
    early, late = draws[orders[0][:training]], draws[orders[0][training : 2 * training]]

    compares = training > 0 and not source.simulated
    looks_up = compares and source.weighs_made_up
    draws_uniform = compares and source.has_uniform
    wanted = looks_up or draws_uniform or min(distinct, count - distinct) >= _WORTH_A_MODEL
    # Names given in order of appearance would tell a model of the later draws.
    numbered = is_numbered(draws.keys, sketch(draws.items[:NAMED]))
    model = comparison_draws.imitate(early.items, rng) if wanted and not numbered else None

    equal = source.size if source.unweighted else None
    floor = math.log(equal) + float(draws.log_weights[0]) if equal else table_floor(source)
    trial = Trial(draws, ordered, orders, training, model, 0.0 if source.normalised else floor, equal)
    if looks_up or draws_uniform:
        hints = comparison_draws.hints_from(early, model)
    if looks_up:
        trial.pairs.update({PROPOSED: None, MOVED: None})
        try:
            _look_up(trial, meter, early, late, hints)
        except LookupRefused as refused:
            trial.refusal = refused.cause
            trial.notes += (Fault.UNKNOWN_ITEM.say(error=refused.cause),)
    if draws_uniform:
        trial.add(UNIFORM, comparison_draws.from_uniform(meter, late[: meter.remaining]), hints)
    if trial.pairs and meter.remaining <= 1:
        trial.notes += (_RAN_OUT,)
    return trial


def _is_shuffle(space: Space, draws: Batch, size: int | None) -> bool:
    """A sampler of weighted spins may keep their sum by mistake, as may one that claims more items."""
    if not space.same_multiset or are_permutations(space) or max(map(len, space.alphabets)) > 2:
        return space.same_multiset
    return np.ptp(draws.log_weights) == 0 and (size or 0) <= space.arrangements


def _look_up(trial: Trial, meter: Meter, early: Batch, late: Batch, hints: Hints) -> None:
    """It leaves one lookup, with which the meter sees that lookups are on the draws' scale."""
    space, facts = Space.of(early.items), meter.facts
    late, walked = late[: facts.affordable(len(late))], facts.affordable(_WALK_LOOKUPS)
    meter.budget.stopwatch.expect(max(len(late), _MOST_PROPOSED) + walked)
    given = facts.proposal if isinstance(facts.proposal, Reference) else None
    if meter.remaining > 1 and given is not None and not isinstance(given, UniformReference):
        # A given proposal owes nothing to the training draws, so where draws are few it judges those too.
        most = facts.affordable(_MOST_PROPOSED)
        drawn = join([late, early])[: min(max(len(late), most), meter.remaining - 1)]
        each = max(1, min(_MOST_EACH, min(most, meter.remaining - 1) // len(drawn)))
        trial.proposed.extend(comparison_draws.from_proposal(meter, drawn, given, each))
        trial.add(PROPOSED, trial.proposed[0][: len(late)], hints)
    elif meter.remaining > 1 and facts.learns and trial.model and not _is_shuffle(space, early, facts.size):
        # The lookup of a shuffle seldom tests that it was given one, so those get swaps alone.
        (modelled,) = comparison_draws.from_proposal(meter, late[: meter.remaining - 1], trial.model)
        trial.add(PROPOSED, modelled, hints)

    poor = not trial.comparisons or trial.comparisons[0].tosses < _POOR_OVERLAP * len(late)
    if (poor or facts.move) and (moves := moves_for(facts.move, early.items, meter.rng)):
        budget = min(meter.remaining - 1, walked) // 2
        steps = max(1, min(moves.sweep, budget // len(late) - 2))
        late = late[np.flatnonzero(space.to_cells(late.items)[1])] if space.layout else late
        if (walks := budget // (steps + 2)) > 0 and len(late):
            training = comparison_draws.from_walks(meter, early[:walks], moves, steps)
            hints = comparison_draws.with_traits(hints, training)
            trial.add(MOVED, comparison_draws.from_walks(meter, late[:walks], moves, steps), hints)
