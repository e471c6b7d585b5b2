"""Gather all that can be held against the weights: repeats in several orders, and pairs with each rival."""

from functools import cached_property

import attrs
import numpy as np

from disttest.audit.fit import comparison_draws
from disttest.audit.fit.exponent import Exponent, Likelihood
from disttest.audit.statistics.evidence import UNPLAYED, Evidence, least_of, weigh
from disttest.audit.statistics.neighbours import NAMED, is_numbered, sketch
from disttest.audit.statistics.pairs import Pairs
from disttest.audit.statistics.repeats import FAVOURED, RESTED, UNEVEN, Repeats
from disttest.references import as_reference
from reductions.arrays import Floats, Ints
from reductions.oracles.reference import Reference, UniformReference
from reductions.sources.batch import Batch
from reductions.sources.meter import Meter
from reductions.sources.source import Source

PROPOSED, CHANGED, UNIFORM = "proposed items", "changes of one column", "uniform draws"

# These bound the time taken, and have no bearing on the false-alarm rate.
_SHUFFLES, _EXPONENT_SHUFFLES, _SHUFFLED_DRAWS = 8, 2, 2**19
_MOST_TRAINING, _MOST_GUESSED = 10_000, 2**16
#: With fewer repeats than this, or fewer distinct items, a model of the sampler adds nothing to their test.
_WORTH_A_MODEL = 32
#: Single columns are changed where the proposal's pairs are worth less than this share of their number.
_POOR_OVERLAP = 0.05


@attrs.frozen(eq=False)
class Trial:
    draws: Batch
    #: Whether they are in the order drawn.
    ordered: bool
    #: Shuffles, which change nothing in law and undo any sorting. The first begins with the training draws.
    orders: list[Ints]
    training: int
    #: A model of the sampler, learned from those.
    model: Reference | None
    #: For each rival that the source's access allows, its pairs, or None if it was not tried.
    pairs: dict[str, Pairs | None]
    notes: tuple[str, ...]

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
        guessed, rested = UNPLAYED, {RESTED: UNPLAYED}
        if self.ordered:
            rested = self.repeats(np.arange(len(self.draws)), power).on_newcomers()
        if self.guesses is not None:
            order, log_guesses = self.guesses
            guessed = self.repeats(order, power).on_guess(log_guesses, self.training)
        # Given draws enough, the urn wins against every wrong law, and the others only against some.
        tests = [weigh(wealths | {FAVOURED: guessed} | rested, favourite=UNEVEN)]
        tests += [weigh(pairs.on_proposal(power) if pairs else {}) for pairs in self.pairs.values()]
        return least_of(tests)

    def exponent(self) -> Exponent:
        stake = 1 / (1 + len(self.pairs))
        runs = [self.repeats(order) for order in self.orders[:_EXPONENT_SHUFFLES]]
        stakes: list[tuple[Likelihood, float]] = [
            (run, stake / len(runs)) for run in runs if len(run) and not run.flat
        ]
        varied = [pairs for pairs in self.pairs.values() if pairs and np.ptp(pairs.log_weights) > 0]
        return Exponent(stakes + [(pairs, stake) for pairs in varied])


def gather(source: Source, meter: Meter, draws: Batch, *, ordered: bool) -> Trial:
    """``meter`` pays for the lookups and uniform draws, as far as its budget goes."""
    rng, count, distinct = meter.rng, len(draws), len(np.unique(draws.keys))
    orders = [rng.permutation(count) for _ in range(min(_SHUFFLES, max(1, _SHUFFLED_DRAWS // count)))]
    training = min(count // 2, _MOST_TRAINING)
    early, late = draws[orders[0][:training]], draws[orders[0][training : 2 * training]]

    compares = training > 0 and not source.simulated
    looks_up = compares and source.has_lookup and source.proposal is not None
    draws_uniform = compares and source.has_uniform
    wanted = looks_up or draws_uniform or min(distinct, count - distinct) >= _WORTH_A_MODEL
    # Names given in order of appearance would tell a model of the later draws.
    numbered = is_numbered(draws.keys, sketch(draws.items[:NAMED]))
    model = comparison_draws.imitate(early.items, rng) if wanted and not numbered else None

    pairs: dict[str, Pairs | None] = {}
    notes = []
    if looks_up:
        try:
            pairs = _look_up(source, meter, early, late, model)
        except LookupError as error:
            pairs = {PROPOSED: None, CHANGED: None}
            notes.append(
                f"lookup raised {error!r}, so it was not used: it must give weight zero to an item that "
                "the source does not have"
            )
    if draws_uniform:
        pairs[UNIFORM] = comparison_draws.from_uniform(
            meter, late[: meter.remaining], comparison_draws.hints_from(early, model)
        )
    if pairs and meter.remaining <= 1:
        notes.append(
            "max_draws ran out, which limited the lookups and uniform draws to compare the draws with"
        )
    return Trial(draws, ordered, orders, training, model, pairs, tuple(notes))


def _look_up(
    source: Source, meter: Meter, early: Batch, late: Batch, model: Reference | None
) -> dict[str, Pairs | None]:
    proposal = model if isinstance(source.proposal, str) else as_reference(source.proposal, source.size)
    proposed = changed = None
    # The meter first looks this draw up, to see that lookups are on the draws' scale. A log's has drawn none.
    meter.example = early.items[:1]
    if meter.remaining > 1 and proposal is not None and not isinstance(proposal, UniformReference):
        hints = comparison_draws.hints_from(early, model)
        proposed = comparison_draws.from_proposal(meter, late[: meter.remaining - 1], proposal, hints)
    poor = proposed is None or proposed.worth < _POOR_OVERLAP * len(late)
    if meter.remaining > 1 and poor and late.items.ndim == 2:
        changed = comparison_draws.from_changes(meter, late[: meter.remaining - 1], early.items)
    return {PROPOSED: proposed, CHANGED: changed}
