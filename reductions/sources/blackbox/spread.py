"""Run the pieces of a request on an executor, without sending a large function with each."""

import functools
import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from itertools import pairwise
from typing import Any

import attrs

#: A request is cut into this many pieces whatever the executor, so that results do not depend on it.
PIECES = 64
#: A function that pickles to fewer bytes than this goes with every piece.
_SMALL = 2**12
#: In a worker: the functions that it was last sent, by digest.
_received: dict[bytes, Callable[..., Any]] = {}
_MOST_RECEIVED = 8


def check_executor(executor: Any) -> Executor | None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    return executor


def cut(count: int) -> list[slice]:
    pieces = max(1, min(count, PIECES))
    return [slice(*ends) for ends in pairwise(count * piece // pieces for piece in range(pieces + 1))]


class Spread:
    """One run's calls of a function, which must not return None.

    An executor cannot address its workers. So pieces go out bare, and those that meet a worker without the
    function go out again, some of them carrying it. That number doubles until every worker has been reached.
    """

    def __init__(self, function: Callable[..., Any], executor: Executor, name: str) -> None:
        self.function, self._executor, self._name, self._carriers = function, executor, name, 1

    def map(self, pieces: list[tuple[Any, ...]]) -> list[Any]:
        """``function(*piece)`` for each, in order."""
        results = self._wave(pieces, carriers=0)
        while missed := [at for at, result in enumerate(results) if result is None]:
            for at, result in zip(
                missed, self._wave([pieces[at] for at in missed], self._carriers), strict=True
            ):
                results[at] = result
            self._carriers = min(2 * self._carriers, PIECES)
        return results

    def _wave(self, pieces: list[tuple[Any, ...]], carriers: int) -> list[Any]:
        futures = []
        try:
            for at, piece in enumerate(pieces):
                # The label keeps Dask from answering a second attempt with the result of the first.
                futures.append(
                    self._executor.submit(_work, _Parcel(self, at < carriers), piece, uuid.uuid4().hex)
                )
            return [future.result() for future in futures]
        except BaseException:
            for future in futures:
                future.cancel()
            raise

    @functools.cached_property
    def pickled(self) -> tuple[bytes, bytes]:
        """A digest and the bytes, by the executor's own rules: clusters have loaded cloudpickle."""
        module = (
            pickle
            if isinstance(self._executor, ProcessPoolExecutor)
            else sys.modules.get("cloudpickle", pickle)
        )
        try:
            payload = module.dumps(self.function)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise TypeError(
                f"{self._name} cannot be sent to the executor's workers ({error}): "
                "define it at the top level of a module, or use threads"
            ) from error
        return hashlib.blake2b(payload, digest_size=16).digest(), payload


@attrs.frozen(eq=False)
class _Parcel:
    """The function on its way. It is pickled only if the executor pickles, so threads share the original."""

    spread: Spread
    carries: bool

    def open(self) -> Callable[..., Any] | None:
        return self.spread.function

    def __reduce__(self) -> tuple[Any, ...]:
        digest, payload = self.spread.pickled
        return _Delivery, (digest, payload if self.carries or len(payload) < _SMALL else None)


@attrs.frozen(eq=False, repr=False)
class _Delivery:
    digest: bytes
    payload: bytes | None

    def open(self) -> Callable[..., Any] | None:
        function = _received.get(self.digest)
        if function is None and self.payload is not None:
            function = _received[self.digest] = pickle.loads(self.payload)
            for old in list(_received)[:-_MOST_RECEIVED]:
                _received.pop(old, None)
        return function


def _work(parcel: _Parcel | _Delivery, piece: tuple[Any, ...], label: str) -> Any:
    function = parcel.open()
    return None if function is None else function(*piece)
