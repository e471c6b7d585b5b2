"""Whether Markov chains follow their weights. It runs first, so that the route cannot use up its lookups."""

from functools import partial

from disttest.audit.chains.moved import MOST_RELATED, Moved
from disttest.audit.chains.shared import judge_shared
from disttest.audit.chains.states import States, Tested
from disttest.audit.check import Case, Check
from disttest.audit.fit.verdict import margin_of
from disttest.audit.judgement import Judgement
from disttest.results.faults import Fault, sentences
from disttest.results.finding import Finding
from disttest.testers.outcomes import Verdict
from reductions.errors import LookupRefused
from reductions.moves.local import ColumnChanges, default_moves
from reductions.moves.user import moves_for

#: Evidence that is worth fewer tosses of a fair coin than this is too little to call a pass.
_FEWEST_TOSSES = 40
#: Beside a job, a p-value below this and above the rate gets a note.
_NOTED = 1e-3
#: A column with more values than this may show some only in the state that is tested, which would bias a
#: move among them. The moves then come from draws that are set aside.
_MOST_VALUES = 32
# These set the cost.
#: Beside a job, a first few pairs decide whether more are worth their lookups: they are, below this p-value.
_PILOT_PAIRS, _SUSPICIOUS = 2**11, 0.02
#: The most pairs. Where the columns of an array are compared, there may be more, up to so many cells.
_PAIRS, _MOST_PAIRS, _MOST_CELLS = 2**17, 2**20, 2**26
#: The most columns that are offered new values.
_MOST_OFFERED = 2**12
_PASSED = "no misfit to the weights showed in {}, which is no test of mixing"
_METHOD = "t tests on batch means (asymptotic)"


class ChainFit(Check):
    def share(self, case: Case) -> float:
        return case.draws_rate * (3 / 4 if case.thorough else 1)

    def begin(self, case: Case, rate: float) -> Judgement:
        level = rate if case.thorough else max(rate, _NOTED)
        states = States.of(case.source, case.noise, thorough=case.thorough)
        power, columns = _moved(case, states)
        counts, shared_power = judge_shared(states, level)
        tests = {
            "temperature": shared_power if power.p_value is None else power,
            "how often states come": counts,
            "each column": columns,
        }
        # Each test that could be made has an equal share of the rate.
        made = {name: one.p_value for name, one in tests.items() if one.p_value is not None}
        clearest_first = sorted(made, key=lambda name: made[name])
        failed = [tests[name] for name in clearest_first if len(made) * made[name] <= level]
        p_value = min(1.0, len(made) * min(made.values(), default=1.0))
        tosses = max((tests[name].tosses for name in made), default=0.0)
        unsettled = sentences(counts.unsettled, columns.unsettled)
        verdict = Verdict.REJECT if failed and p_value <= rate else Verdict.INCONCLUSIVE
        if failed:
            detail = sentences(
                *(one.fault for one in failed),
                Fault.FORBIDDEN_STATES if power in failed or columns in failed else None,
                Fault.NO_WEIGHTS if case.source.unweighted else None,
                Fault.SHORT_OF_PROOF.say(p_value=p_value) if p_value > rate else None,
            )
        elif unsettled and (case.thorough or case.call.compares):
            detail = unsettled
        elif case.thorough and tosses < _FEWEST_TOSSES:
            or_lookup = "" if case.source.has_lookup else ", and so might lookup="
            detail = Fault.CHAINS_TOO_SHORT.say() + or_lookup
        elif made:
            verdict, detail = Verdict.ACCEPT, _PASSED.format(" and in ".join(made))
        else:
            return Judgement()
        if verdict is Verdict.INCONCLUSIVE and not case.thorough:
            detail = sentences(detail, Fault.USE_KERNEL)
        evidence = counts.evidence if counts in failed else ()
        found = Finding(verdict, p_value if made else None, detail, evidence=evidence)
        return Judgement(found, method=_METHOD, margin=margin_of(tosses, case.draws_rate))


def _moved(case: Case, states: States) -> tuple[Tested, Tested]:
    """Where the lookup does not know the states that a move makes, the draws alone are left."""
    source, meter, thorough, items = case.source, case.meter, case.thorough, states.draws.items
    rng = meter.rng if thorough else case.run.audit_rng
    lookups = meter.remaining if thorough else (meter.remaining - len(source.draws)) // 2
    if not source.weighs_made_up or lookups <= 2 * _PILOT_PAIRS:
        return Tested(), Tested()
    # As in the search, a column is offered the values that others show, and lookup may refuse them.
    offers = thorough and case.search != 0 and lookups >= _MOST_PAIRS and items[:1].size <= _MOST_OFFERED
    weigh = partial(meter.weigh, forgiven=(Exception,)) if offers else None
    move = moves_for(source.move, items, rng, weigh)
    if isinstance(move, ColumnChanges) and max(map(len, move.alphabets)) > _MOST_VALUES:
        aside, states = states.apart()
        move = default_moves(aside.items)
    if move is None:
        return Tested(), Tested()
    count = _PAIRS
    if thorough and items.ndim == 2 and items.shape[1] <= MOST_RELATED:
        count = max(_PAIRS, min(_MOST_PAIRS, _MOST_CELLS // items.shape[1], lookups // 2))
    count = max(_PILOT_PAIRS, meter.facts.affordable(min(count, move.sweep * len(items))))
    count = min(count, lookups - _PILOT_PAIRS - 1)
    meter.budget.stopwatch.expect(_PILOT_PAIRS + count)
    moved = Moved(states, move, meter, rng)
    try:
        if thorough:
            return moved.tested(count, related=True)
        pilot = moved.tested(_PILOT_PAIRS, related=False)
        suspicious = any(one.p_value is not None and one.p_value < _SUSPICIOUS for one in pilot)
        return moved.tested(count, related=False) if suspicious else pilot
    except LookupRefused:
        return Tested(), Tested()
