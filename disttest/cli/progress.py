"""Follow a source's draws, for the command's progress bar."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from disttest.progress import progress_bar as progress_bar
from reductions.sources.batch import Batch
from reductions.sources.source import Feed, Source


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
