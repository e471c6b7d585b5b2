"""Whether a Markov kernel keeps its weights."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from disttest.audit import profiles
from disttest.kernels import evidence
from disttest.kernels.kernel import Kernel
from disttest.kernels.region import ZeroWeight
from disttest.kernels.trial import Trial
from disttest.kernels.verdict import conclude, onto_zero
from disttest.results import Finding, KernelCheck
from disttest.results.finding import BALANCE, INVARIANCE, REACH
from disttest.testers.outcomes import Verdict
from reductions.checks import Seed, as_rng, check_count, check_flag, check_fraction, child_rng
from reductions.errors import warn
from reductions.sources.budget import Cost

_ASSUMPTIONS = (
    "step takes fresh random numbers in each call, and moves a state with no regard to the others",
    "a pass means that no fault was found on the states reached, whose share of the weight is unknown",
)


def check_kernel(
    step: Callable[[Any, np.random.Generator], Any],
    lookup: Callable[[Any], Any],
    start: Any,
    *,
    log: bool = False,
    reversible: bool = False,
    size: int | None = None,
    steps: int = 100_000,
    vectorized: bool = True,
    delta: float = 0.05,
    rng: Seed = None,
) -> KernelCheck:
    """Test whether one step of a Markov chain keeps the distribution that the weights define.

    A right kernel is rejected with probability at most δ, with no burn-in, however slowly it mixes, and even
    if it shares random choices across a batch. Acceptance is no proof.

    Parameters
    ----------
    step
        ``step(states, rng) -> states`` moves each state of a batch of any length. It may work in place.
    lookup
        ``lookup(states) -> weights``, with zero for a state that is impossible.
    start
        A batch of one or more states. The two functions get arrays of its shape and dtype, in which a list
        of tuples, text or sets is one-dimensional.
    log
        Whether the weights are natural logarithms.
    reversible
        Whether the kernel should also satisfy detailed balance. That can be tested in a space of any size,
        if its moves are local. Otherwise the space should have up to a few thousand likely states.
    size
        The number of states, if the kernel should visit every one.
    steps
        The most states that ``step`` is given in all. A rejection ends the check sooner.
    vectorized
        If False, ``step`` and ``lookup`` take one state. ``start`` is still a list of states.
    delta, rng
        The false-alarm rate, and a seed or a NumPy generator.

    Examples
    --------
    >>> def step(faces, rng):  # a walk on a die, which bounces off 1 and 6 where it should stay
    ...     faces = faces + rng.choice([-1, 1], len(faces))
    ...     return np.where(faces < 1, 2, np.where(faces > 6, 5, faces))
    >>> check_kernel(step, lambda faces: np.ones(len(faces)), [3], rng=0).failed
    ('invariance',)
    """
    for name, flag in (("log", log), ("reversible", reversible), ("vectorized", vectorized)):
        check_flag(name, flag)
    delta, steps, rng = check_fraction("delta", delta), check_count("steps", steps), as_rng(rng)
    kernel = Kernel(step, lookup, start, log=log, vectorized=vectorized, rng=child_rng(rng))
    trial = Trial(kernel, None if size is None else check_count("size", size), steps, reversible, rng)
    try:
        trial.run(delta)
    except ZeroWeight as error:
        found, lookups = onto_zero(trial, error), kernel.lookups
    else:
        lookups = kernel.lookups
        found = conclude(trial, delta, rng)
    unjudged = (
        "the check ended at the rejection" if found.verdict is Verdict.REJECT else "it could not be judged"
    )
    findings = {
        name: Finding(Verdict.INCONCLUSIVE, None, unjudged, name) for name in (*trial.p_values, REACH)
    }
    findings |= {one.assumption: one for one in found.findings}
    failed = [one for one in found.findings if one.rejects]
    result = KernelCheck(
        verdict=found.verdict,
        failed=tuple(one.assumption for one in failed),
        invariance=findings[INVARIANCE],
        balance=findings.get(BALANCE),
        reach=findings[REACH],
        p_value=min((one.p_value for one in found.findings if one.p_value is not None), default=None),
        steps=kernel.steps,
        states=int(np.isfinite(trial.region.log_weights).sum()),
        profiles=(evidence.arrivals(trial.region), *profiles.of_evidence(failed[:1])),
        epsilon=math.inf,
        delta=delta,
        method="bets on single steps from exact draws",
        cost=Cost(kernel.steps, 0, lookups, kernel.lookups - lookups),
        assumptions=_ASSUMPTIONS,
        notes=tuple(found.notes),
    )
    for note in result.notes:
        warn(note)
    return result
