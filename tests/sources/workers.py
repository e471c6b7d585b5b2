"""A sampler that other processes can import."""

import contextlib
import os

import numpy as np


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
