"""The harm that each fault of a sampler does to Ŵ, beside how often it is noticed."""

import collections
import warnings

import numpy as np

import disttest as dt
from tests.benchmarks.common import share, table
from tests.models.samplers import following, sticky
from tests.support import sampler_of

SIZE, RUNS, DRAWS = 10**5, 20, 5000
WEIGHTS, ITEMS = np.random.default_rng(0).lognormal(0, 1, SIZE), np.arange(SIZE)
HONEST = sampler_of(WEIGHTS)


def metropolis(step):
    """Steps of up to this size around a ring. It starts from an exact draw, and goes on from call to call."""
    states = []

    def draw(count, rng):
        item, items = states.pop() if states else HONEST(1, rng)[0][0], []
        for move, chance in zip(
            rng.integers(-step, step + 1, count * 10).tolist(), rng.random(count * 10).tolist(), strict=True
        ):
            other = (item + move) % SIZE
            item = other if chance * listed[item] < listed[other] else item
            items.append(item)
        states.append(item)
        return items[9::10], WEIGHTS[items[9::10]]

    listed = WEIGHTS.tolist()
    return draw


def without_replacement(memory):
    recent = collections.OrderedDict()

    def draw(count, rng):
        items = []
        while len(items) < count:
            for item in HONEST(count - len(items), rng)[0].tolist():
                if item not in recent:
                    recent[item] = items.append(item)
                    if len(recent) > memory:
                        recent.popitem(last=False)
        return items, WEIGHTS[items]

    return draw


def tilted(factors):
    draw = following(WEIGHTS * factors, WEIGHTS)
    return lambda: draw


FAULTS = {
    "none": lambda: HONEST,
    **{f"temperature: follows w^{power}": tilted(WEIGHTS ** (power - 1)) for power in (0.95, 0.8, 0.5)},
    **{
        f"top-k: the heaviest {top:.0%}": tilted(np.quantile(WEIGHTS, 1 - top) < WEIGHTS)
        for top in (0.9, 0.5)
    },
    **{
        f"a missing mode: the last {gone:.0%} of the items": tilted((1 - gone) * SIZE > ITEMS)
        for gone in (0.02, 0.5)
    },
    **{f"modulo bias: a third come {k + 1}/{k} as often": tilted(k + (ITEMS < SIZE / 3)) for k in (8, 1)},
    **{
        f"sticky: stays put {chance:.1%} of the time": lambda chance=chance: sticky(HONEST, chance)
        for chance in (0.002, 0.02)
    },
    "slow chain: 10 steps of ±30,000 a draw": lambda: metropolis(30_000),
    **{
        f"no replacement within {memory:,} draws": lambda memory=memory: without_replacement(memory)
        for memory in (100, 1000)
    },
}
ACCESS = {
    "check": {},
    "with lookups": {"lookup": lambda items: WEIGHTS[items]},
    "with uniform draws": {
        "uniform": lambda count, rng: (items := rng.integers(SIZE, size=count), WEIGHTS[items])
    },
}


def row(name, make):
    totals = [
        dt.estimate_total(dt.from_sampler(make()), 0.1, method="adaptive", rng=seed) for seed in range(RUNS)
    ]
    error = np.median([total.estimate for total in totals]) / WEIGHTS.sum() - 1
    checks = [
        share(
            [
                dt.check_sampler(dt.from_sampler(make(), size=SIZE, **access), draws=DRAWS, rng=seed).rejected
                for seed in range(RUNS)
            ]
        )
        for access in ACCESS.values()
    ]
    return [name, f"{error:+.0%}", share([total.void for total in totals]), *checks]


def run():
    with warnings.catch_warnings(action="ignore", category=dt.DisttestWarning):
        return table(["fault", "error in Ŵ", "audit", *ACCESS], [row(*fault) for fault in FAULTS.items()])
