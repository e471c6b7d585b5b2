"""Ctrl-C and crashes where no handler of the command's can run, as while it imports NumPy and SciPy.

At Ctrl-C, Python's handler would print a traceback, and an import may even swallow the exception. So the
signal ends the process until the command takes over. A program that only imports disttest is left alone.
"""

import os
import signal
import sys
from types import TracebackType


def _is_command() -> bool:
    if sys.argv[:1] == ["-m"]:  # The module's name is not in argv until it has been found.
        return sys.orig_argv[-len(sys.argv)] in ("disttest", "-mdisttest")
    return bool(sys.argv) and os.path.basename(sys.argv[0]) in ("disttest", "disttest.exe")


def _crash(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
    """Python's own status for an exception that nothing catches is 1, which means reject."""
    try:
        sys.__excepthook__(kind, error, trace)
    finally:
        os._exit(130 if issubclass(kind, KeyboardInterrupt) else 2)


IS_COMMAND = _is_command()
if IS_COMMAND:
    sys.excepthook = _crash

_IS_FATAL = IS_COMMAND and signal.getsignal(signal.SIGINT) is signal.default_int_handler
if _IS_FATAL:
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def raise_on_interrupt() -> None:
    if _IS_FATAL:
        signal.signal(signal.SIGINT, signal.default_int_handler)
