"""One writer at a time, for a record or a study.

The lock is the operating system's, and belongs to one opening of a file. So it keeps out other threads as
well as other processes, it outlasts any other opening of the file, and it ends with the process.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedRandom

from reductions.errors import warn

_HELD: set[BufferedRandom] = set()


def _disown() -> None:
    """A forked worker would share the lock, and keep it if it outlived a kill of its parent."""
    while _HELD:
        _HELD.pop().raw.close()


if sys.platform == "win32":
    import msvcrt

    def _take(file: BufferedRandom) -> None:
        file.seek(2**31 - 2)  # Windows keeps readers from a locked byte, so it is a distant one.
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

else:
    import fcntl

    os.register_at_fork(after_in_child=_disown)

    def _take(file: BufferedRandom) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextmanager
def locked(path: str | os.PathLike[str], refusal: str) -> Iterator[BufferedRandom]:
    """The file, open for reading and appending. ``refusal`` is the error if another writer holds it."""
    while True:
        with open(os.fspath(path), "a+b") as file:
            try:
                _take(file)
            except OSError as error:
                if error.errno in (errno.EAGAIN, errno.EACCES):
                    raise ValueError(refusal) from None
                warn(f"{path} cannot be locked ({error.strerror}): start only one run there at a time")
            if _is_at(file, path):
                _HELD.add(file)
                try:
                    yield file
                finally:
                    _HELD.discard(file)
                return


def _is_at(file: BufferedRandom, path: str | os.PathLike[str]) -> bool:
    """The last holder may have removed the file between its opening and its locking."""
    with suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(file.fileno()), os.stat(path))
    return False
