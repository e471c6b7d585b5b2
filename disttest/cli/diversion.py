"""Standard output is for the result alone, so whatever a user's code prints goes to standard error."""

import atexit
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress

from disttest.system.startup import IS_COMMAND

_OUTPUT, _ERROR = 1, 2


@contextmanager
def prints_diverted() -> Iterator[None]:
    """The descriptor is diverted as well as ``sys.stdout``, for compiled code and child processes."""
    with ExitStack() as undo:
        with suppress(OSError):  # Either stream may be closed.
            saved = os.dup(_OUTPUT)
            undo.callback(os.close, saved)
            undo.callback(_point_output_at, saved)
            _point_output_at(_ERROR)
        undo.enter_context(redirect_stdout(sys.stderr))
        undo.callback(_divert_at_exit)
        yield


def _divert_at_exit() -> None:
    """Exit handlers print after the result, and C and Fortran empty their buffers later still.

    The handler that was registered last runs first.
    """
    if IS_COMMAND:
        atexit.register(_point_output_at, _ERROR)


def _point_output_at(descriptor: int) -> None:
    with suppress(OSError, ValueError):
        if sys.__stdout__ is not None:
            sys.__stdout__.flush()
    with suppress(OSError):
        os.dup2(descriptor, _OUTPUT)
