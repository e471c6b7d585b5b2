"""Ctrl-C while the command is still importing NumPy and SciPy, where no handler of its own can run yet.

Python's handler would print a traceback, and an import may even swallow the exception. So the signal ends
the process until the command takes over. A program that only imports disttest is left alone.
"""

import os
import signal
import sys


def _is_command() -> bool:
    if sys.argv[:1] == ["-m"]:  # The module's name is not in argv until it has been found.
        return sys.orig_argv[-len(sys.argv)] in ("disttest", "-mdisttest")
    return bool(sys.argv) and os.path.basename(sys.argv[0]) in ("disttest", "disttest.exe")


_IS_FATAL = _is_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler
if _IS_FATAL:
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def raise_on_interrupt() -> None:
    if _IS_FATAL:
        signal.signal(signal.SIGINT, signal.default_int_handler)
