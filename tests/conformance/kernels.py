"""Kernels are no sources, so they have cells of their own: Metropolis steps on the same models."""

import warnings

import numpy as np

import disttest as dt
from disttest.testing import assert_kernel
from tests.conformance.models import COPIES, FAULTS, MISSING, MODELS, WRONG_WEIGHTS, Sampler
from tests.conformance.rule import FLAGGED, OPEN, RIGHT, WRONG, Outcome

JOBS = {"check": dt.check_kernel, "assertion": assert_kernel}
#: For each, its value beside the default, given the model. A cell says whether it is given.
OPTIONS = {
    "log": lambda model: True,
    "reversible": lambda model: True,
    "size": lambda model: int(np.count_nonzero(model.p)),
    "steps": lambda model: 4000,
    "vectorized": lambda model: False,
}


def random_cell(rng, *, faulty):
    """A step has no scale, so a lookup on another one is no fault. Copies are as from a step that reseeds."""
    faults = [fault for fault in FAULTS if (fault in (WRONG_WEIGHTS, MISSING, COPIES)) == faulty]
    cell = {"items": rng.choice(list(MODELS)), "source": "kernel", "job": rng.choice(list(JOBS))}
    cell |= {"fault": rng.choice(faults), "starts": rng.choice([1, 16])}
    cell |= {option: rng.random() < 0.5 for option in OPTIONS}
    # One state to a call is too slow for the default number of steps.
    return cell | {"steps": cell["steps"] or cell["vectorized"]}


def run(cell, seed):
    rng, model = np.random.default_rng(seed), MODELS[cell["items"]]
    user = Sampler(model, cell["fault"], cell["log"])
    law = user.law.having(user.law.logs)

    def step(states, rng):
        return law.step(states, np.random.default_rng(0) if user.fault == COPIES else rng)

    functions = step, user.lookup
    if cell["vectorized"]:
        functions = (lambda x, rng: step(batch_of(x), rng)[0], lambda x: user.lookup(batch_of(x))[0])

    def batch_of(state):
        return np.array([state], model.items.dtype)

    options = {name: value(model) for name, value in OPTIONS.items() if cell[name]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dt.DisttestWarning)
        warnings.simplefilter("error", RuntimeWarning)
        try:
            found = JOBS[cell["job"]](*functions, user.items(cell["starts"], rng), **options, rng=rng)
        except AssertionError as error:
            found = error
    text = str(found or "verdict accept") if cell["job"] == "assertion" else str(found)
    verdict = text.partition("verdict ")[2].split()[0]
    if verdict == dt.Verdict.INCONCLUSIVE:
        return Outcome(OPEN if "\nnote " in text else WRONG, text)
    is_right = user.law is model and user.fault != COPIES
    if verdict == dt.Verdict.REJECT:
        return Outcome(FLAGGED if is_right else RIGHT, text)
    return Outcome(RIGHT if is_right else WRONG, text)
