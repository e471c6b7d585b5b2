"""One run at a time in a directory.

The lock is the operating system's, on an open file. So it ends with the process, however that ends, and a
file that a kill leaves behind keeps no one out.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from reductions.errors import warn

LOCK = ".disttest-lock"
_HELD: set[BinaryIO] = set()


def _disown() -> None:
    """A forked worker would share the lock, and keep it if it outlived a kill of its parent."""
    while _HELD:
        _HELD.pop().close()


if sys.platform == "win32":
    import msvcrt

    def _take(file: BinaryIO) -> None:
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)

    def _release(file: BinaryIO, path: Path) -> None:
        file.close()
        with suppress(OSError):  # The next run has it open already.
            path.unlink()

else:
    import fcntl

    os.register_at_fork(after_in_child=_disown)

    def _take(file: BinaryIO) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def _release(file: BinaryIO, path: Path) -> None:
        with file:
            path.unlink(missing_ok=True)


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Hold the directory, or raise if another run does."""
    if not os.access(directory, os.W_OK):  # A finished study can still be read, and nothing can be spoilt.
        yield
        return
    file = _acquire(directory / LOCK)
    _HELD.add(file)
    try:
        yield
    finally:
        _HELD.discard(file)
        _release(file, directory / LOCK)


def _acquire(path: Path) -> BinaryIO:
    while True:
        file = path.open("ab", buffering=0)
        try:
            _take(file)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                file.close()
                raise ValueError(
                    f"{path.parent} is in use by another run: wait for it to end, or choose another directory"
                ) from None
            warn(f"{path.parent} cannot be locked ({error.strerror}): start only one run in it at a time")
        # The last holder may have removed this file between its opening and its locking.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                return file
        file.close()
