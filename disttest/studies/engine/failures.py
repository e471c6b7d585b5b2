"""An error in a user's function, told so that it can be found, and so that it can leave any worker."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from disttest.studies.names import definition, is_library, is_ours


class Suspect(NamedTuple):
    """A tester or an estimator, built in or not."""

    #: Such as ``the tester 'plug-in'``.
    title: str
    function: Any


def explained(error: BaseException, suspect: Suspect, occasion: str) -> ValueError | TypeError:
    """Who failed, on what occasion, at which line, and how."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not is_ours(frame.filename)]
    # The last line of the user's own. If the tester is itself installed, the line where it was entered.
    entered = [frame for frame in frames if frame.filename != contextmanager.__code__.co_filename][:1]
    own = [frame for frame in frames if not is_library(frame.filename)]
    start, line = definition(suspect.function), ""
    if culprit := own[-1:] or (entered if start else []):
        place = f", at {culprit[0].filename}, line {culprit[0].lineno}"
        line = f"\n    {culprit[0].line}" if culprit[0].line else ""
    else:
        place = f" (it is defined at {start})" if start else ""
    how = "".join(traceback.format_exception_only(error)).strip()
    kind = TypeError if isinstance(error, TypeError) else ValueError
    return kind(f"{suspect.title} failed {occasion}{place}: {how}{line}")


@contextmanager
def blaming(suspect: Suspect, occasion: str) -> Iterator[None]:
    """Explain whatever is raised, ``sys.exit`` included. Only Ctrl-C passes."""
    try:
        yield
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        raise explained(error, suspect, occasion) from error


def attempt(run: Callable[[Any], list[str]], cell: Any) -> list[str] | Exception:
    """The cell's line, or a bare copy of its error, since the cause might not survive pickling."""
    try:
        return run(cell)
    except (ValueError, TypeError) as error:
        plain = (TypeError if isinstance(error, TypeError) else ValueError)(str(error))
        trace = "".join(traceback.format_exception(error.__cause__ or error))
        plain.add_note(f"\nOn the worker:\n{trace}")
        return plain
