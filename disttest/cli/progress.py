"""Progress on standard error, on a terminal only."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from reductions.sources.batch import Batch
from reductions.sources.source import Feed, Source


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int | None], None]]:
    """Yields ``update(done, total)``, where the total may be None. The bar goes when the work ends."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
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

        def update(done: int, total: int | None) -> None:
            count = f"{done:,}" if total is None else f"{done:,} of {total:,}"
            bar.update(task, completed=done, total=total, count=count)

        yield update


class Watched(Source):
    """The same source, which shows each batch to ``watch`` on its way."""

    def __init__(self, source: Source, watch: Callable[[Batch], Batch]) -> None:
        self._take_after(source)
        self._source, self._watch = source, watch

    def open(self, rng: np.random.Generator) -> Feed:
        feed = self._source.open(rng)
        return Feed(*(access and self._watching(access) for access in attrs.astuple(feed)))

    def _watching(self, access: Callable[[Any], Batch]) -> Callable[[Any], Batch]:
        return lambda request: self._watch(access(request))
