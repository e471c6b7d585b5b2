"""Cells on any executor. A task carries one cell, and a worker keeps the plan between tasks."""

import itertools
import uuid
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, Protocol, TypeAlias

import attrs

from disttest.studies.engine.failures import Failure


class Runnable(Protocol):
    """A plan, or a plan packed for the journey."""

    def run(self, cell: Any) -> list[str]: ...


#: Cells by number. Each round is asked for once the last has been yielded in full.
Rounds: TypeAlias = Iterable[Mapping[int, Any]]
#: A cell's line, or why there is none. None means that the worker lacks the plan.
_Answer: TypeAlias = list[str] | Failure | None

#: The plans that this process holds, by token. No one tells a borrowed worker that a study has ended,
#: so only the latest few are kept.
_PLANS: dict[str, Runnable] = {}
_PLANS_KEPT = 4
#: Enough tasks in flight to keep a large cluster busy.
_WINDOW = 512


def new_token() -> str:
    return f"disttest-{uuid.uuid4().hex}"


def install(token: str, plan: Runnable) -> None:
    _PLANS[token] = plan
    for stale in list(_PLANS)[:-_PLANS_KEPT]:
        forget(stale)


def forget(token: str) -> None:
    _PLANS.pop(token, None)


def run_cell(token: str, cell: Any, ticket: int, plan: Runnable | None) -> _Answer:
    """``ticket`` keeps a caching executor from repeating an answer of None."""
    if plan is not None:
        install(token, plan)
    held = _PLANS.get(token, plan)
    try:
        return None if held is None else held.run(cell)
    except (ValueError, TypeError) as error:
        return Failure.of(error)


@attrs.frozen
class Workers:
    executor: Executor
    token: str
    #: Whether the executor outlives the study. Then its workers start without the plan, and tasks left
    #: in its queue must be cancelled.
    borrowed: bool = False


def dispatch(
    workers: Workers, plan: Runnable, rounds: Rounds
) -> Generator[tuple[int, list[str]], None, None]:
    """Each cell's number and line, as they finish.

    When a worker turns a cell back for want of the plan, one task carries the plan, and the other cells
    turned back wait for it. So the plan is never sent while every worker has it.
    """
    tickets = itertools.count()
    try:
        for position, cells in enumerate(rounds):
            yield from _round(workers, plan, cells, tickets, carry=workers.borrowed and position == 0)
    finally:
        forget(workers.token)


def _round(
    workers: Workers, plan: Runnable, cells: Mapping[int, Any], tickets: Iterator[int], *, carry: bool
) -> Iterator[tuple[int, list[str]]]:
    waiting = deque(cells)
    turned_back = [waiting.popleft()] if carry else []
    running: dict[Future[_Answer], int] = {}
    carrier = None

    def submit(number: int, carried: Runnable | None) -> Future[_Answer]:
        future = workers.executor.submit(run_cell, workers.token, cells[number], next(tickets), carried)
        running[future] = number
        return future

    try:
        while waiting or running or turned_back:
            if turned_back and carrier is None:
                carrier = submit(turned_back.pop(), plan)
            while waiting and len(running) < _WINDOW and carrier is None:
                submit(waiting.popleft(), None)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, line = running.pop(future), future.result()
                if future is carrier:
                    waiting.extendleft(turned_back)
                    carrier, turned_back = None, []
                if isinstance(line, Failure):
                    raise line.error()
                if line is None:
                    turned_back.append(number)
                else:
                    yield number, line
    finally:
        if workers.borrowed:
            for future in running:
                future.cancel()
