"""The cells of a complexity study: each tester at each n and ε, with each access and way to get W."""

import math
import statistics
from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar, NamedTuple

import attrs
import numpy as np

from disttest.core.options import Method
from disttest.studies.complexity_study.least_draws import least_draws
from disttest.studies.complexity_study.trial import EXACT, Trial
from disttest.studies.engine.failures import Suspect
from disttest.studies.engine.plan import Plan
from disttest.studies.engine.table import Columns, Row
from disttest.studies.instances.instance import Instance, describe, from_log_levels
from disttest.studies.methods import describe_methods, require_affordable
from disttest.studies.rates import RATE_COLUMNS, error_rate, standard_error
from disttest.studies.subjects.built_in import SUBJECTS, UNIFORM_RATIOS, Subjects, describe_subject
from disttest.studies.subjects.cases import Scene
from disttest.studies.subjects.roster import builders, built, lacking, unmet
from disttest.studies.subjects.scoring import Outcome
from disttest.studies.subjects.subject import Subject
from disttest.testers.outcomes import Verdict
from reductions.errors import show_count

#: The most draws that a search tries, which bounds its time and memory, and as many as it always may.
_MOST_DRAWS, _CHEAP = 2**25, 2**16
#: For each model. Uniform draws can help a revealing tester only to find W.
_ACCESSES = {"samples": ["samples"], "revealing": ["proportional", "hybrid"], "dual": ["dual"]}


class Rung(NamedTuple):
    tester: str
    model: str
    access: str
    total: str | None
    size: int
    epsilon: float


@attrs.frozen(kw_only=True, eq=False)
class ComplexityPlan(Plan[Rung]):
    study: ClassVar[str] = "complexity"
    columns: ClassVar[Columns] = {
        **dict.fromkeys(["tester", "model", "job", "access", "total", "estimator"], "text"),
        "size": "integer",
        "epsilon": "real",
        "instances": "integer",
        "worst_instance": "text",
        **RATE_COLUMNS,
        "instance": "text",
        **dict.fromkeys(["mean_draws", "mean_draws_se", "total_draws", "tester_draws"], "real"),
        **dict.fromkeys(["budget", "least_draws", "least_draws_low", "least_draws_high"], "integer"),
        "draws_at_least": "real",
    }

    subjects: Subjects
    #: For each n and ε, the user's instances. They are empty for the built-in ones.
    grid: dict[tuple[int, float], tuple[Instance, ...]]
    totals: dict[str, Method]
    #: For each of those but the exact one, the accesses that it can work with.
    accesses: dict[str, list[str]]
    delta: float

    def parameters(self) -> dict[str, Any]:
        gaps = [
            row
            for subject in self.subjects.values()
            for point, given in self.grid.items()
            for row in unmet(subject, given, self._scene(subject, *point))
        ]
        optional = {
            "instances": [describe(one) for given in self.grid.values() for one in given],
            "unmet": list({tuple(row.values()): row for row in gaps}.values()),
        }
        return {
            "delta": self.delta,
            "sizes": sorted({size for size, _ in self.grid}),
            "epsilons": sorted({epsilon for _, epsilon in self.grid}),
            "totals": describe_methods(self.totals),
            "testers": [describe_subject(subject) for subject in self.subjects.values()],
        } | {name: value for name, value in optional.items() if value}

    def cells(self) -> list[Rung]:
        return [
            Rung(subject.name, subject.model, access, total, *point)
            for subject in self.subjects.values()
            for access, total in self._ways(subject)
            for point in self.grid
        ]

    def _ways(self, subject: Subject) -> Iterator[tuple[str, str | None]]:
        """Each access, with a way to get W."""
        accesses = _ACCESSES[subject.model]
        if not subject.needs_total:
            yield "hybrid" if subject == UNIFORM_RATIOS else accesses[0], None
            return
        for total, able in self.accesses.items():
            yield from ((access, total) for access in accesses if access in able)
        if EXACT in self.totals:
            yield accesses[0], EXACT

    def suspect(self, cell: Rung) -> Suspect:
        own_total = cell.total is not None and callable(self.totals[cell.total])
        title = f"the tester {cell.tester!r}" + f" or the estimator {cell.total!r}" * own_total
        return Suspect(title, self.subjects[cell.tester, cell.model].run)

    def check(self) -> None:
        for subject in self.subjects.values():
            if not list(self._ways(subject)):
                raise ValueError(f"none of the totals can work with the access of {subject.name!r}")
        self.parameters()  # It builds every case.
        remedy = "leave it out of totals, or choose smaller sizes or larger epsilons"
        for cell in self.cells():
            if (trial := self._trials(cell)[0]).estimator is not None:
                require_affordable(trial.estimator, trial.sources[0], *trial.goal, remedy)
            is_paninski = (
                cell.access == "samples" and trial.null is not None and trial.case.expected is not None
            )
            needed = math.sqrt(cell.size) / cell.epsilon**2
            if is_paninski and _is_sought(trial.subject) and needed > _MOST_DRAWS:
                raise ValueError(
                    f"on plain samples, {cell.tester!r} would need about √n/ε² = {show_count(needed)} draws, "
                    f"past the search's limit of {_MOST_DRAWS:,}: choose smaller sizes or larger epsilons"
                )

    def measure(self, cell: Rung) -> Row:
        subject, trials = self.subjects[cell.tester, cell.model], self._trials(cell)
        generators = self.generators(cell, 2**62)
        row: Row = {"job": subject.job, "estimator": trials[0].estimator_name, "instances": len(trials)}

        def summary(budget: int | None, count: int = self.trials) -> Row:
            runs = [[trial.run(next(generators), budget) for _ in range(count)] for trial in trials]
            return _summary([trial.case.instance.name for trial in trials], runs)

        if not _is_sought(subject):
            return row | summary(None)
        # Any count suffices for a tester that need never reject.
        if Verdict.REJECT in lacking(trial.case for trial in trials):
            return row | (summary(2, 1) | {"budget": 2} if subject.needs_draws else summary(None))
        # So many plain samples learn the whole distribution several times over.
        most = min(_MOST_DRAWS, max(_CHEAP, math.ceil(16 * cell.size / cell.epsilon**2)))
        attempts = [partial(_is_wrong, trial, generators) for trial in trials]
        least, low, high = least_draws(attempts, self.delta, self.trials, most)
        row |= {"least_draws": least, "least_draws_low": low, "least_draws_high": high}
        budget = least or max(low - 1, 2)
        at_least = summary(budget) if least else summary(budget, 1)
        row["draws_at_least"] = least and at_least["tester_draws"]
        return row | (at_least | {"budget": budget} if subject.needs_draws else summary(None))

    def _scene(self, subject: Subject, size: int, epsilon: float, *, exact: bool = False) -> Scene:
        """The hidden witness hides in the band of an estimated W. An exact one has none."""
        halves = np.array([size // 2, size - size // 2])
        two_levels = from_log_levels("two levels", np.log([2.0, 1.0]), halves)
        return Scene(two_levels if subject.job == "identity" else None, size, epsilon, -epsilon / 2 * exact)

    def _trials(self, cell: Rung) -> list[Trial]:
        subject, given = self.subjects[cell.tester, cell.model], self.grid[cell.size, cell.epsilon]
        scene = self._scene(subject, cell.size, cell.epsilon, exact=cell.total in (None, EXACT))
        method = None if cell.total is None else self.totals[cell.total]
        cases = [built(subject, builder, scene) for builder in builders(subject, given).values()]
        # Shuffling within its levels leaves the reference as it is. The user's labels may have a meaning.
        reference = scene.base if subject.job in ("uniformity", "identity") else None
        trial = partial(
            Trial, subject, access=cell.access, method=method, epsilon=cell.epsilon, delta=self.delta
        )
        return [trial(case, null=None if given else reference or case.second) for case in cases]


def _is_sought(subject: Subject) -> bool:
    """Whether its least draws are. A built-in tester with a proved count runs at that."""
    return subject.takes_draws and subject not in SUBJECTS


def _is_wrong(trial: Trial, generators: Iterator[np.random.Generator], draws: int) -> bool:
    return trial.run(next(generators), draws).wrong


def _summary(names: list[str], runs: list[list[Outcome]]) -> Row:
    """The errors on the instance with the most, and the cost on the dearest."""
    errors = [sum(one.wrong for one in own) for own in runs]
    dearest = np.argmax([sum(one.draws for one in own) for own in runs])
    outcomes = runs[dearest]
    return {
        "worst_instance": names[np.argmax(errors)],
        **error_rate(max(errors), len(outcomes)),
        "instance": names[dearest],
        "mean_draws": statistics.fmean(draws := [one.draws for one in outcomes]),
        "mean_draws_se": standard_error(draws),
        "total_draws": statistics.fmean(one.total_draws for one in outcomes),
        "tester_draws": statistics.fmean(one.draws - one.total_draws for one in outcomes),
    }
