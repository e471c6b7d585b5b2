"""From a plan to its results: resume, run the rest, and write everything down."""

import os
import warnings
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import closing
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

import attrs

from disttest.studies.engine.agenda import Agenda
from disttest.studies.engine.execution import Execution
from disttest.studies.engine.plan import Plan
from disttest.studies.engine.table import Rows
from disttest.studies.reporting.report import report_files, write_report
from disttest.studies.results import PRESENTATIONS, Results, load
from disttest.studies.storage.manifest import Manifest
from disttest.studies.storage.store import Store, claimed
from disttest.system.extras import require

Progress: TypeAlias = Callable[[int, int], object]


class RunOptions(TypedDict, total=False):
    """The keywords of every study that have no bearing on its results."""

    out: str | os.PathLike[str] | None
    report: bool
    jobs: int | None
    executor: Executor | None
    scheduler: str | None
    progress: Progress | None


def run_study(plan: Plan[Any], options: RunOptions) -> Results:
    if unknown := [name for name in options if name not in RunOptions.__annotations__]:
        raise TypeError(f"a {plan.study} study has no option {unknown[0]!r}")
    execution = Execution(options.get("jobs"), options.get("executor"), options.get("scheduler"))
    execution.check(plan)
    plan.check()
    out, manifest = options.get("out"), Manifest.of(plan)
    progress = options.get("progress") or (lambda done, total: None)
    if out is None:
        rows = _measure(plan, execution, progress, None)
        return Results(attrs.evolve(manifest, cells=len(rows)), tuple(rows))

    directory, presentation, reported = Path(out), PRESENTATIONS[plan.study], options.get("report", True)
    if reported:
        require("matplotlib.figure", "plot")
    with claimed(directory, manifest, report_files(presentation)) as store:
        if not (reused := store.finished):
            store.finish(_measure(plan, execution, progress, store))
        results = load(directory)
        store.tidy()
        if reused:
            progress(len(results.rows), len(results.rows))
        if reported:
            write_report(directory, presentation, results.rows, Manifest.read(directory), execution)
    return results


def _measure(plan: Plan[Any], execution: Execution, progress: Progress, store: Store | None) -> Rows:
    agenda = Agenda(plan, store.recall() if store else {})
    progress(*agenda.counts)
    # Cells that run in threads may restore each other's filters for warnings out of order.
    with warnings.catch_warnings(), closing(execution.run(plan, agenda)) as finished:
        for number, fields in finished:
            if store:
                store.record(number, fields)
            agenda.record(number, fields)
            progress(*agenda.counts)
    return plan.arranged(agenda.rows)
