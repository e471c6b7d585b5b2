"""Worker processes on this machine."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection, wait
from typing import Any

from disttest.studies.engine.plan import Plan
from reductions.sources.blackbox.spread import Spread, install

_TOKEN = "local"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def obstacle(plan: Plan[Any]) -> str | None:
    """Why a process that does not start as a copy of this one could not be given the plan, if so."""
    try:
        pickled = pickle.dumps(plan)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        return f"a function cannot be pickled ({error})"
    if b"\x8c\x08__main__" in pickled and not hasattr(sys.modules["__main__"], "__file__"):
        return "a function was defined interactively, so other processes cannot import it"
    return None


def forks() -> bool:
    chosen = multiprocessing.get_start_method(allow_none=True)
    return (chosen or multiprocessing.get_all_start_methods()[0]) == "fork"


def _start_worker(stop: Connection, function: Callable[..., Any]) -> None:
    # Ctrl-C reaches the whole process group, and the parent alone acts on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A progress bar may have put its own stream here, with a lock that was held at the fork.
    sys.stderr = sys.__stderr__
    install(_TOKEN, function)
    threading.Thread(target=_exit_when_abandoned, args=(stop,), daemon=True).start()


def _exit_when_abandoned(stop: Connection) -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    wait([stop, parent.sentinel])
    os._exit(1)


@contextmanager
def local_workers(jobs: int, function: Callable[..., Any]) -> Iterator[Spread]:
    """Each process gets the function as it starts, and ends at once if the study is stopped or killed."""
    stop, stopper = multiprocessing.Pipe(duplex=False)
    with stop, stopper, ProcessPoolExecutor(jobs, None, _start_worker, (stop, function)) as pool:
        try:
            yield Spread(function, pool, "the study", _TOKEN)
        except BrokenProcessPool as error:
            raise ChildProcessError(
                "a worker process died, with no error to report. A tester may have crashed it, which one job "
                "would show. If it ran out of memory, run the study again with fewer jobs. If a script "
                'started it, the call belongs under if __name__ == "__main__"'
            ) from error
        except BaseException:
            stopper.send(None)
            raise
