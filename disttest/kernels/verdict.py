"""From a trial to its findings on invariance and balance."""

from disttest.kernels import evidence
from disttest.kernels.region import ZeroWeight
from disttest.kernels.sentences import Fault, sentences
from disttest.kernels.trial import Trial
from disttest.results.finding import BALANCE, INVARIANCE, Finding, Flow
from disttest.testers.outcomes import Verdict
from reductions.sources.items import as_items
from reductions.sources.space import Space

#: A pass needs so many tested steps for invariance, or moves within S for balance.
_FEWEST = 200
#: For invariance, of the steps in this last share of the run, under this share may have left S.
_LAST, _MOST_LEFT = 1 / 4, 0.05
#: A p-value below this, and above δ, gets a note.
_NOTED = 1e-4


def onto_zero(trial: Trial, error: ZeroWeight) -> Finding:
    first, second = map(trial.region.name, error.args)
    what = f"from state {first} the kernel went to {second}"
    flow = Flow(what, 1, 0.0, 0.0, "", 0, tuple(map(trial.region.item, error.args)))
    return Finding(Verdict.REJECT, 0.0, Fault.ONTO_ZERO.say(step=what), INVARIANCE, (flow,))


def judge(trial: Trial, name: str, delta: float) -> Finding:
    p_value, whole, late = trial.p_values[name], trial.tally(), trial.tally(_LAST)
    if p_value <= delta:
        flows = (evidence.of_balance if name == BALANCE else evidence.of_invariance)(trial.region)
        leaning = (side := evidence.leaning(flows)) and Fault.LEANS.say(
            side=side, temperature="low" if side == "heavier" else "high"
        )
        unbalanced = Fault.NOT_REVERSIBLE if name == BALANCE and trial.p_values[INVARIANCE] > delta else None
        detail = sentences(str(flows[0]), leaning, Fault.KERNEL_BUGS, unbalanced)
        return Finding(Verdict.REJECT, p_value, detail, name, tuple(flows))
    within, found = whole.moved - whole.left, f"the {len(trial.region):,} states found"
    # A kernel that seldom moves seldom leaves, however little of its space is known.
    is_closed = (
        (within > 0 or trial.size == 1)
        and late.left < _MOST_LEFT * late.tested
        and late.left <= late.moved / 2
    )
    if name == BALANCE:
        count, seen = within, f"{within:,} moves within {found}"
    elif is_closed:
        count, seen = whole.tested, f"{whole.tested:,} steps from {found}, of which {whole.moved:,} moved,"
    else:
        count, seen = 0, f"the last {late.moved:,} moves, of which {late.left:,} went to new states,"
    if count < _FEWEST:
        return Finding(Verdict.INCONCLUSIVE, p_value, f"{seen} are too little to judge by", name)
    return Finding(Verdict.ACCEPT, p_value, f"{seen} showed no fault", name)


def obstacle(trial: Trial) -> str | None:
    """What makes the run worthless as a test, if anything does."""
    if trial.reseeds:
        return Fault.RESEEDS.say()
    tally, found_any = trial.tally(), trial.region.records["found"].any()
    if tally.tested >= _FEWEST and not (tally.moved or found_any or trial.size == 1):
        return Fault.NEVER_MOVES.say(steps=trial.kernel.steps)
    return None


def notes_on(trial: Trial, verdict: Verdict, delta: float) -> list[str]:
    p_value, tally = min(trial.p_values.values()), trial.tally()
    is_fixed = not trial.is_random and tally.moved > 0 and tally.tested > 2 * len(trial.region)
    notes = {
        Fault.SHARES_CHOICES.say(): trial.shares_choices,
        Fault.DETERMINISTIC.say(): is_fixed and verdict is not Verdict.ACCEPT,
        Fault.NEARLY_REJECTED.say(p_value=p_value): delta < p_value < _NOTED
        and verdict is not Verdict.REJECT,
        Fault.SELDOM_MOVES.say(count=tally.moved): verdict is Verdict.ACCEPT and 0 < tally.moved < _FEWEST,
    }
    return [note for note, holds in notes.items() if holds]


def too_little(trial: Trial) -> str:
    """What to do where neither test has the evidence to pass."""
    if Space.of(as_items(trial.region.states)).continuous:
        return Fault.REAL_STATES.say()
    return sentences(Fault.TOO_LARGE, None if BALANCE in trial.p_values else Fault.OR_REVERSIBLE)
