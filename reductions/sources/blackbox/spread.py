"""Run many calls of one function on an executor, without sending a large function with each."""

import functools
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from itertools import pairwise
from typing import Any

import attrs

#: A request is cut into this many pieces whatever the executor, so that results do not depend on it.
PIECES = 64
#: A function that pickles to fewer bytes than this goes with every piece.
_SMALL = 2**12
#: In a worker: the functions that it was last sent, by token. No one tells it when a run has ended.
_received: dict[str, Callable[..., Any]] = {}
_MOST_RECEIVED = 8


def check_executor(executor: Any) -> Executor | None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    return executor


def cut(count: int) -> list[slice]:
    pieces = max(1, min(count, PIECES))
    return [slice(*ends) for ends in pairwise(count * piece // pieces for piece in range(pieces + 1))]


def install(token: str, function: Callable[..., Any]) -> None:
    _received[token] = function
    for old in list(_received)[:-_MOST_RECEIVED]:
        forget(old)


def forget(token: str) -> None:
    _received.pop(token, None)


@attrs.define(eq=False, slots=False)
class Spread:
    """One run's calls of a function, which must not return None.

    An executor cannot address its workers. So pieces go out bare, and those that meet a worker without the
    function go out again, some of them carrying it. That number doubles until every worker has been reached.
    """

    function: Callable[..., Any]
    executor: Executor
    name: str
    #: Given by whoever started the workers, installed the function in them, and will stop them.
    token: str | None = None
    _carriers: int = 1

    def map(self, pieces: list[tuple[Any, ...]]) -> list[Any]:
        """``function(*piece)`` for each, in order."""
        results = dict(self.as_finished(dict(enumerate(pieces))))
        return [results[number] for number in range(len(pieces))]

    def as_finished(self, pieces: Mapping[int, tuple[Any, ...]]) -> Generator[tuple[int, Any], None, None]:
        """Each piece's number and result."""
        left, carriers = dict(pieces), 0
        while left:
            futures = {}
            try:
                for at, (number, piece) in enumerate(left.items()):
                    # The label keeps Dask from answering a second attempt with the result of the first.
                    parcel, label = _Parcel(self, at < carriers), uuid.uuid4().hex
                    futures[self.executor.submit(_work, parcel, piece, label)] = number
                for future in as_completed(futures):
                    if (result := future.result()) is not None:
                        del left[futures[future]]
                        yield futures[future], result
            finally:
                # A process pool that is stopped with cancelled tasks in its queue prints a traceback.
                for future in futures if self.token is None else ():
                    future.cancel()
            if left:
                carriers, self._carriers = self._carriers, min(2 * self._carriers, PIECES)

    @functools.cached_property
    def pickled(self) -> tuple[str, bytes]:
        """A token and the bytes, by the executor's own rules: clusters and joblib have loaded cloudpickle."""
        loaded = sys.modules.get("cloudpickle") or sys.modules.get("joblib.externals.cloudpickle", pickle)
        module = pickle if isinstance(self.executor, ProcessPoolExecutor) else loaded
        try:
            payload = module.dumps(self.function)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                f"{self.name} cannot be sent to the executor's workers ({error}): "
                "define it at the top level of a module, or use threads"
            ) from error
        return self.token or hashlib.blake2b(payload, digest_size=16).hexdigest(), payload


@attrs.frozen(eq=False)
class _Parcel:
    """The function on its way. It is pickled only if the executor pickles, so threads share the original."""

    spread: Spread
    carries: bool

    def open(self) -> Callable[..., Any] | None:
        return self.spread.function

    def __reduce__(self) -> tuple[Any, ...]:
        if self.spread.token and not self.carries:
            return _Delivery, (self.spread.token, None)
        token, payload = self.spread.pickled
        return _Delivery, (token, payload if self.carries or len(payload) < _SMALL else None)


@attrs.frozen(eq=False, repr=False)
class _Delivery:
    token: str
    payload: bytes | None

    def open(self) -> Callable[..., Any] | None:
        function = _received.get(self.token)
        if function is None and self.payload is not None:
            install(self.token, function := pickle.loads(self.payload))
        return function


def _work(parcel: _Parcel | _Delivery, piece: tuple[Any, ...], label: str) -> Any:
    function = parcel.open()
    return None if function is None else function(*piece)
