"""A sampler that other processes can import."""

import contextlib
import os
import pickle
from concurrent.futures import Executor, Future

import numpy as np

from reductions.sources.blackbox import spread


class Table:
    """Uniform on 10⁵ large numbers. The worker that first finds the file ``fuse`` removes it and dies."""

    def __init__(self, fuse=None):
        self.items, self.fuse = np.arange(10**5) ** 2, fuse

    def __call__(self, count, rng):
        if self.fuse is not None:
            with contextlib.suppress(FileNotFoundError):
                os.remove(self.fuse)
                os._exit(1)
        return rng.choice(self.items, count), np.ones(count)


class Remote(Executor):
    """Workers with memories of their own, which get pickled tasks at random."""

    def __init__(self, workers, monkeypatch):
        self.memories, self.monkeypatch = [{} for _ in range(workers)], monkeypatch
        self.rng, self.sizes = np.random.default_rng(0), []

    def submit(self, function, *arguments):
        task = pickle.dumps(arguments)
        self.sizes.append(len(task))
        self.monkeypatch.setattr(spread, "_received", self.memories[self.rng.integers(len(self.memories))])
        future = Future()
        future.set_result(function(*pickle.loads(task)))
        return future
