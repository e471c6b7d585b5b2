"""Run one cell, and judge it by the one rule."""

import re
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import attrs
import numpy as np

import disttest as dt
from tests.conformance import jobs, sources
from tests.conformance.models import HONEST, MODELS, SCALE, Sampler

RIGHT, OPEN, REFUSED, FLAGGED, WRONG = "right", "undecided", "refused", "flagged", "wrong"
#: A refusal must say what the job needs.
_NEEDS = re.compile(
    r"\bneeds?\b|\b[Gg]ive\b|leave it out|cannot be given|max_draws|can be compared with|must be degrees"
)


class Outcome(NamedTuple):
    """``kind`` is FLAGGED where the library blames the source, and OPEN where it says that it cannot tell."""

    kind: str
    text: str
    result: object = None


@attrs.define
class Setting:
    """What a job's arguments and its right answer are worked out from."""

    user: Sampler
    way: sources.Way
    size: int
    has_second: bool
    is_counted: bool
    options: dict = attrs.field(factory=dict)
    other: object = None

    @property
    def model(self):
        return self.user.model

    @property
    def far(self):
        return self.model.far

    @property
    def law(self):
        """Draws that are only counted claim nothing, so their own law is the truth."""
        return self.user.law if self.is_counted else self.model

    @property
    def is_honest(self):
        return self.user.fault in (HONEST, SCALE)

    @property
    def total(self):
        return 1.0 if self.way.normalised else float(np.exp(self.model.log_total))

    @property
    def totals(self):
        if not self.has_second:
            return self.total
        return self.total, 1.0 if self.way.normalised else float(np.exp(self.other.log_total))


def run(cell, seed):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", dt.DisttestWarning)
        warnings.simplefilter("error", RuntimeWarning)
        return _run(cell, np.random.default_rng(seed), Path(folder))


def _run(cell, rng, folder):
    model, way, job = MODELS[cell["items"]], sources.SOURCES[cell["source"]], jobs.JOBS[cell["job"]]
    user, other = Sampler(model, cell["fault"], "log" in cell), model.far if job.second == "far" else model

    def chosen(options, given):
        return {name: values[cell[name]](given) for name, values in options.items() if name in cell}

    def source_of(user):
        # Only one model is a graph's, so the other comes as a table.
        own = sources.SOURCES["table"] if way.needs_graph and user.model.edges is None else way
        own = sources.SOURCES["log"] if way.unweighted and user.model is not model else own
        return own.make(user, rng, folder, **chosen(sources.OPTIONS, user))

    try:
        made = [source_of(user), *([source_of(Sampler(other, HONEST, user.log))] if job.second else [])]
        is_counted = way.plain or (way.unweighted and job.function in jobs.COMPARISONS)
        setting = Setting(user, way, made[0].size or model.size, bool(job.second), is_counted, other=other)
        setting.options = chosen(jobs.OPTIONS, setting)
        try:
            result = job.function(*made, *job.arguments(setting), **setting.options, rng=rng)
        except dt.BudgetExceeded as error:
            # What it had reached must be true too, unless that is only a first stage.
            if error.partial is not None and (
                job.function is dt.estimate_total or type(error.partial) is not dt.TotalEstimate
            ):
                partial = _judged(error.partial, job.truth(setting), setting, explained=True)
                if partial.kind in (WRONG, FLAGGED):
                    return partial
            raise
    except AssertionError as error:
        if cell["job"] != "assertion":
            raise
        if str(error).startswith("too few draws"):
            return Outcome(OPEN, str(error))
        return Outcome(RIGHT if job.truth(setting) is dt.Verdict.REJECT else FLAGGED, str(error))
    except ValueError as error:
        says_need = type(error) in (ValueError, dt.BudgetExceeded) and _NEEDS.search(str(error))
        return Outcome(REFUSED if says_need else FLAGGED, f"{type(error).__name__}: {error}")
    return _judged(result, job.truth(setting), setting)


def _judged(result, truth, setting, *, explained=False):
    text = f"the truth is {truth}\n{result}"
    if result is None:
        return Outcome(RIGHT if truth is dt.Verdict.ACCEPT else WRONG, text)
    total = result if type(result) is dt.TotalEstimate else getattr(result, "total", None)
    if total and total.log_floor > np.log(setting.total) + 1e-9 + (setting.user.fault == SCALE):
        return Outcome(WRONG, f"the floor is above ln W, and {text}", result)
    if isinstance(result, dt.Decision | dt.SamplerCheck):
        decided, right = result.verdict is not dt.Verdict.INCONCLUSIVE, truth in (result.verdict, None)
        # A test of identity may reject draws that defy their weights.
        blames = result.void or (isinstance(result, dt.SamplerCheck) and result.rejected and not right)
    else:
        low, high = result.interval
        decided, right, blames = True, low - 1e-9 * truth <= truth <= high + 1e-9 * truth, result.void
    if blames:
        return Outcome(FLAGGED, text, result)
    doubts = "WARNING" in str(result) or (result.audit and result.audit.verdict is dt.Verdict.INCONCLUSIVE)
    if decided and (right or setting.is_honest or not doubts):
        return Outcome(RIGHT if right else WRONG, text, result)
    explained = explained or result.notes or result.more_draws or isinstance(result, dt.SamplerCheck)
    return Outcome(OPEN if explained else WRONG, text, result)
