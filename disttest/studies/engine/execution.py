"""Where a study's cells run."""

import multiprocessing
import operator
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, closing, nullcontext
from functools import partial
from typing import Any

import attrs

from disttest.studies.engine.agenda import Agenda
from disttest.studies.engine.failures import attempt
from disttest.studies.engine.local import forks, local_workers, obstacle, usable_cores
from disttest.studies.engine.plan import Plan
from disttest.system.extras import require
from reductions.checks import check_count
from reductions.errors import warn
from reductions.sources.blackbox.spread import Spread


@attrs.frozen
class Execution:
    jobs: int | None
    executor: Executor | None
    scheduler: str | None

    def check(self, plan: Plan[Any]) -> None:
        """Raise all that can be known before any work is done."""
        given = [name for name, value in attrs.asdict(self, recurse=False).items() if value is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} each say where the trials run: give only one")
        if self.jobs is not None:
            check_count("jobs", self.jobs)
        if self.scheduler is not None:
            if not isinstance(self.scheduler, str) or not self.scheduler.strip():
                raise ValueError(
                    f"scheduler must be an address such as tcp://host:8786, not {self.scheduler!r}"
                )
            require("distributed", "dask")
        if not isinstance(self.executor, Executor | None):
            raise TypeError(f"executor must be a concurrent.futures.Executor, not {self.executor!r}")
        if isinstance(self.executor, ProcessPoolExecutor) and (reason := obstacle(plan)):
            raise TypeError(f"the executor cannot run this study, since {reason}: put it in a module")

    def run(self, plan: Plan[Any], agenda: Agenda) -> Generator[tuple[int, list[str]], None, None]:
        """Each cell's number and line, as they finish. The same workers serve every round.

        The caller must record each in the agenda before it asks for the next.
        """
        if not agenda.left:
            return
        with self._workers(plan) as workers:
            while cells := dict(agenda.left):
                if workers is None:
                    yield from ((number, plan.run(cell)) for number, cell in cells.items())
                    continue
                with closing(workers.as_finished({at: (cell,) for at, cell in cells.items()})) as lines:
                    for number, line in lines:
                        if isinstance(line, Exception):
                            raise line
                        yield number, line

    def each(self, tasks: Sequence[Callable[[], object]]) -> None:
        """A few short tasks on this machine: side by side, where a process is cheap to start."""
        jobs = self._processes(len(tasks)) if forks() and self.executor is None else 1
        if jobs <= 1:
            for task in tasks:
                task()
            return
        with local_workers(jobs, operator.call) as workers:
            for future in [workers.executor.submit(task) for task in tasks]:
                future.result()

    def _processes(self, tasks: int) -> int:
        if multiprocessing.current_process().daemon:  # It may not have children.
            return 1
        return min(int(self.jobs or usable_cores()), tasks)

    def _workers(self, plan: Plan[Any]) -> AbstractContextManager[Spread | None]:
        """None stands for this process."""
        run = partial(attempt, plan.run)
        if self.scheduler is not None or type(self.executor).__module__.startswith("distributed."):
            from disttest.studies.engine.cluster import Parcel, cluster_workers

            run = partial(attempt, Parcel(plan).run)
            if self.scheduler is not None:
                return cluster_workers(run, self.scheduler)
        if self.executor is not None:
            return nullcontext(Spread(run, self.executor, "the study"))
        if (jobs := self._processes(len(plan.cells()))) == 1:
            return nullcontext()
        if not forks() and (reason := obstacle(plan)):
            warn(f"the study runs in this process alone, since {reason}")
            return nullcontext()
        return local_workers(jobs, run)
