"""Draws for uniformity, beside the chi-square test."""

import numpy as np
from scipy.stats import chisquare

import disttest as dt
from reductions import Meter
from tests.benchmarks.common import fewest, share, table

DELTA, TRIALS = 0.05, 100


def instances(size, epsilon):
    """Uniform, and two at distance ε: Paninski's, and one flat on part of the items."""
    missing = round(size * epsilon)
    return (
        dt.from_levels([1], [size]),
        dt.from_levels([1 + 2 * epsilon, 1 - 2 * epsilon], [size // 2, size // 2]),
        dt.from_levels([1, 0], [size - missing, missing]),
    )


def ours(sources, epsilon, access, method):
    trials = 4000 if access == "hybrid" else TRIALS
    runs = [
        [
            dt.uniformity_test(source.restrict(access), epsilon, method=method, rng=seed)
            for seed in range(trials)
        ]
        for source in sources
    ]
    wrong = [[(x.verdict == "accept") != (at == 0) for x in results] for at, results in enumerate(runs)]
    draws = [np.mean([result.cost.total for result in results]) for results in runs]
    return f"{max(draws):,.0f}; {share(max(wrong, key=sum))}"


def chi_square_is_good(sources, draws):
    """Whether it rejects each far instance often enough. Its level holds the error on the first."""
    for source in sources[:0:-1]:
        meter, accepted = Meter(source, rng=0, max_draws=10**10), 0
        for _ in range(TRIALS):
            accepted += chisquare(np.bincount(meter.draw(draws).items, minlength=source.size)).pvalue > DELTA
            if accepted > DELTA * TRIALS:
                return False
    return True


def run():
    rows = []
    for size, epsilon in ((10**6, 0.1), (100, 0.1), (100, 0.4), (10**15, 0.1)):
        sources = instances(size, epsilon)
        row = [
            f"{size:.0e}".replace("e+0", "e").replace("e+", "e"),
            epsilon,
            ours(sources, epsilon, "hybrid", "adaptive"),
        ]
        if size > 10**9:
            row += ["not run"] * 3
        else:
            row += [ours(sources, epsilon, "proportional", method) for method in ("adaptive", "paper")]
            row.append(fewest(lambda draws, sources=sources: chi_square_is_good(sources, draws), 10**6))
        rows.append(row)
    header = ["adaptive, hybrid", "adaptive, proportional", "paper, proportional", "chi-square, in hindsight"]
    return table(["n", "ε", *header], rows)
