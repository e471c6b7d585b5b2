"""A progress bar, on a terminal's standard error or in a notebook's cell."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

#: ``update(done, total)``, where the total may be None.
Update = Callable[[int, int | None], None]

#: Each update of a notebook is a message to the browser, and Jupyter drops output that comes too fast.
_NOTEBOOK_SECONDS = 0.1


def progress_bar(label: str, *, shown: bool = True) -> AbstractContextManager[Update]:
    """Yields ``update(done, total)``. The bar goes when the work ends, and a file or a pipe gets none."""
    if shown and _in_notebook():
        return _notebook_bar(label, sys.modules["IPython.display"].display)
    if shown and sys.stderr is not None and sys.stderr.isatty():
        return _terminal_bar(label)
    return nullcontext(lambda done, total: None)


def _in_notebook() -> bool:
    """A kernel has imported IPython already, so nobody else pays for it."""
    return "IPython.display" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _count(done: int, total: int | None) -> str:
    return f"{done:,}" if total is None else f"{done:,} of {total:,}"


@contextmanager
def _terminal_bar(label: str) -> Iterator[Update]:
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}", markup=False),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=None, count="")
        yield lambda done, total: bar.update(task, completed=done, total=total, count=_count(done, total))


@contextmanager
def _notebook_bar(label: str, display: Callable[..., Any]) -> Iterator[Update]:
    """HTML's own element, which needs no widgets."""
    handle, due = display(_bundle(label, 0, None), raw=True, display_id=True), 0.0

    def update(done: int, total: int | None) -> None:
        nonlocal due
        if time.monotonic() >= due:
            handle.update(_bundle(label, done, total), raw=True)
            due = time.monotonic() + _NOTEBOOK_SECONDS

    try:
        yield update
    finally:
        handle.update({"text/html": "", "text/plain": ""}, raw=True)


def _bundle(label: str, done: int, total: int | None) -> dict[str, str]:
    extent = f' value="{done}" max="{total}"' if total else ""
    return {
        "text/html": f"{html.escape(label)} <progress{extent}></progress> {_count(done, total)}",
        "text/plain": f"{label} {_count(done, total)}",
    }
