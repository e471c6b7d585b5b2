"""Catch a sampler that follows the wrong law, and one whose draws are not independent."""

import numpy as np

import disttest as dt

weights = np.random.default_rng(0).lognormal(0, 2, 10_000)


def sampler(power, copies):
    law = weights**power / (weights**power).sum()

    def draw(count, rng):
        items = rng.choice(len(weights), count, p=law).repeat(copies)[:count]
        return items, weights[items]

    return dt.from_sampler(draw)


samplers = {"honest": sampler(1, 1), "w^0.8": sampler(0.8, 1), "each draw twice": sampler(1, 2)}
for name, source in samplers.items():
    print(f"{name}:\n{dt.check_sampler(source, rng=0)}\n")
