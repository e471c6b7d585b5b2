"""How often plain samples are rejected, beside the chi-square test on the same draws."""

import warnings

import numpy as np
from scipy import stats

import disttest as dt
from tests.benchmarks.common import table
from tests.benchmarks.samples import chi_square_rejects
from tests.models.laws import drawing, normalised, on_one_item, spread


def cases():
    die, hundred = (normalised(np.ones(size)) for size in (6, 100))
    poisson, shifted = (normalised(stats.poisson(mean).pmf(np.arange(13))) for mean in (4, 4.13))
    rare = normalised(np.r_[1, 1, np.full(40, 2e-4)])
    return {
        "a right die": (die, die, 5000),
        "right, with 40 items that each expect 0.01 draws": (rare, rare, 100),
        "a die with one face 2 points high": (die, on_one_item(die, 0.02, 2), 2500),
        "a die with every face off": (die, spread(die, 0.0275), 2500),
        "100 items, all off": (hundred, spread(hundred, 0.055), 2500),
        "100 items, one off": (hundred, on_one_item(hundred, 0.01, 50), 2500),
        "Poisson(4.13) for Poisson(4), cut at 12": (poisson, shifted, 2000),
    }


def run(trials=1000):
    warnings.simplefilter("ignore", dt.DisttestWarning)
    rows = []
    for name, (p, law, draws) in cases().items():
        found = []
        for seed in range(trials):
            x = drawing(law)(draws, np.random.default_rng([1, seed]))
            ours = dt.check_sampler(x, p, rng=seed), dt.identity_test(dt.from_samples(x), p, rng=seed)
            weighted = dt.check_sampler(dt.from_draws(x, p[x]), rng=seed)
            found.append([chi_square_rejects(x, p), *(result.rejected for result in (*ours, weighted))])
        rows.append([name, f"{draws:,}", *(f"{rate:.1%}" for rate in np.mean(found, axis=0))])

    size, found = 3 * 10**9, []
    for seed in range(trials):
        x = np.random.default_rng([1, seed]).integers(2**32, size=100) % size
        ours = dt.check_sampler(x, stats.randint(0, size), rng=seed)
        found.append([chi_square_rejects(x * 20 // size, normalised(np.ones(20))), ours.rejected])
    binned, ours = (f"{rate:.1%}" for rate in np.mean(found, axis=0))
    rows.append(["32 bits modulo 3·10⁹", 100, f"{binned}, in 20 bins", ours, "", ""])
    return table(
        ["samples", "draws", "chi-square", "`check_sampler`", "`identity_test`", "with weights"], rows
    )
