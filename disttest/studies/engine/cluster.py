"""Workers of a Dask cluster. Importing this module needs the ``dask`` extra."""

import io
import logging
import pickle
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle  # type: ignore[import-untyped]
import distributed

from disttest.studies.engine.failures import blaming
from disttest.studies.engine.plan import Plan, occasion
from disttest.studies.names import definition
from reductions.errors import warn
from reductions.sources.blackbox.spread import Spread, forget, install

_CONNECT_SECONDS = 10
_REMEDY = "Every worker must be able to import disttest, your own modules, and what they import"


class Parcel:
    """A plan that the first cell on a worker unpacks.

    If Dask unpacked it, a module that the worker lacks would fail inside Dask, where no tester is known.
    """

    def __init__(self, plan: Plan[Any]) -> None:
        # One pickler for all, so that each function can be loaded by itself and still travels once.
        stream = io.BytesIO()
        pickler = cloudpickle.Pickler(stream)
        self._titles = []
        for suspect in {each.title: each for each in map(plan.suspect, plan.cells())}.values():
            with blaming(suspect, "to be pickled for the cluster"):
                pickler.dump(suspect.function)
            start = definition(suspect.function)
            self._titles.append(suspect.title + (f" (defined at {start})" if start else ""))
        pickler.dump(plan)
        self._packed = stream.getvalue()
        self._plan: Plan[Any] | None = None

    def run(self, cell: Any) -> list[str]:
        if self._plan is None:
            self._plan = self._unpack(cell)
        return self._plan.run(cell)

    def _unpack(self, cell: Any) -> Any:
        unpickler = pickle.Unpickler(io.BytesIO(self._packed))
        for title in [*self._titles, "the study"]:
            try:
                loaded = unpickler.load()
            except (Exception, SystemExit) as error:
                raise ValueError(
                    f"a worker could not load {title}, and stopped {occasion(cell)}: "
                    f"{type(error).__name__}: {error}. {_REMEDY}"
                ) from error
        return loaded


class _Delivery(distributed.WorkerPlugin):
    """The scheduler hands a plugin to each worker once, and to those that join or restart later too."""

    def __init__(self, token: str, function: Callable[..., Any]) -> None:
        self.name, self.function = token, function

    def setup(self, worker: object) -> None:
        install(self.name, self.function)

    def teardown(self, worker: object) -> None:
        forget(self.name)


@contextmanager
def _quiet_cancellations() -> Iterator[None]:
    """Dask logs a traceback for each task that is cut off, which would bury the error that says why."""

    def wanted(record: logging.LogRecord) -> bool:
        return not (record.exc_info and isinstance(record.exc_info[1], CancelledError))

    logger = logging.getLogger("tornado.application")
    logger.addFilter(wanted)
    try:
        yield
    finally:
        logger.removeFilter(wanted)


@contextmanager
def cluster_workers(function: Callable[..., Any], address: str) -> Iterator[Spread]:
    connect: Any = distributed.Client
    token = f"disttest-{uuid.uuid4().hex}"
    with _quiet_cancellations(), connect(address, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
        if not client.nthreads():
            warn(f"the scheduler at {address} has no workers: waiting for one")
        executor = client.get_executor(pure=False)
        try:
            client.register_plugin(_Delivery(token, function), name=token)
            yield Spread(function, executor, "the study", token)
        except ImportError as error:
            raise ValueError(
                f"the cluster at {address} could not load the study: {error}. {_REMEDY}"
            ) from error
        except (CancelledError, distributed.KilledWorker, OSError) as error:
            raise ConnectionError(f"the cluster at {address} could not finish a cell: {error!r}") from error
        finally:
            if client.status == "running":
                with suppress(OSError, ValueError, KeyError):  # A worker may never have taken the plugin.
                    executor.shutdown(wait=False)  # This cancels the cells still queued.
                    client.unregister_worker_plugin(token)
