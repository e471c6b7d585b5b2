"""Seeded results of every job on every kind of source, with the default search on.

``python -m tests.pins.cells FULL [PART ...]`` writes each cell's result and warnings to FULL, and without
PART rewrites pins.txt, so that ``git diff`` shows what has moved. The clock stands still throughout.
"""

import json
import math
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np

import disttest as dt
from tests.models import samplers, stuck
from tests.models.annealed import ThreeSpin
from tests.models.large import ising
from tests.support import draws_of, model_of, sampler_of, shapes

P = shapes(400)["lognormal"]
Q = P * (1 + 0.3 * (-1.0) ** np.arange(400))
GRID, WARM = ising(4, 5), ising(4, 5, beta=0.35)
NEAR = dt.from_model(WARM.rows, WARM.log_probability)
SAME = dt.from_model(GRID.rows, GRID.log_probability)


def rng(seed=0):
    return np.random.default_rng(seed)


def weigh(items):
    return P[items]


def uniform(count, rng):
    return (items := rng.integers(400, size=count)), P[items]


def step(items, rng):
    return (items + rng.integers(-20, 21, len(items))) % 400


def chains(model=GRID, **keywords):
    states = model.rows(6 * 150, rng()).repeat(2, axis=0)
    return dt.from_chains(
        states.reshape(6, 300, -1), GRID.lookup(states).reshape(6, -1), log=True, **keywords
    )


def split_chains():
    states = (draws_of(P[:200], 2400, 0)[0].reshape(6, -1) + 200 * (np.arange(6)[:, None] > 2)) % 400
    return dt.from_chains(states, P[states])


def runs(spread, both=True):
    values = [rng(side).normal(sign * spread**2 / 2, spread, 300) for side, sign in enumerate((-1, 1))]
    return dt.from_runs(*values[: 1 + both], log=True)


def shuffles(make):
    return dt.from_sampler(make(12), lookup=samplers.is_permutation, size=math.factorial(12))


def scored_as_same(count, rng):
    return (rows := WARM.rows(count, rng)), GRID.log_probability(rows)


NUMBERS = {
    "table": lambda: dt.from_weights(P),
    "table, proportional": lambda: dt.from_weights(P).restrict("proportional", size_known=False),
    "table, hybrid": lambda: dt.from_weights(P).restrict("hybrid"),
    "graph": lambda: dt.from_graph(rng().integers(400, size=(3000, 2))),
    "sampler": lambda: dt.from_sampler(sampler_of(P), size=400),
    "sampler, lookup": lambda: dt.from_sampler(sampler_of(P), lookup=weigh, size=400),
    "sampler, move": lambda: dt.from_sampler(sampler_of(P), lookup=weigh, move=step),
    "sampler, hybrid": lambda: dt.from_sampler(sampler_of(P), uniform=uniform, size=400),
    "sampler, warm": lambda: dt.from_sampler(samplers.following(P**0.5, P), size=400),
    "sampler, sticky": lambda: dt.from_sampler(samplers.sticky(sampler_of(P), 0.3), size=400),
    "sampler, constant": lambda: dt.from_sampler(lambda n, rng: (np.full(n, 7), np.ones(n)), size=400),
    "model": lambda: model_of(P),
    "log": lambda: dt.from_draws(*draws_of(P, 4000, 0), size=400),
    "log, short": lambda: dt.from_draws(*draws_of(P, 60, 0), size=400),
    "log, lookup": lambda: dt.from_draws(*draws_of(P, 2000, 0), lookup=weigh, size=400),
    "log, counts": lambda: dt.from_draws(
        range(400), P, counts=np.bincount(draws_of(P, 3000, 0)[0], None, 400)
    ),
    "log, unweighted": lambda: dt.from_draws(rng().integers(400, size=3000), size=400),
    "chains": lambda: dt.from_chains(x := draws_of(P, 3000, 0)[0].reshape(6, -1), P[x], size=400),
    "chains, apart": split_chains,
    "lookup, table": lambda: dt.from_lookup(weigh, Q, ceiling=P.sum() * 2, size=400),
}
ROWS = {
    "rows": lambda: GRID.source(size=GRID.size),
    "rows, cheap": lambda: GRID.source(lookup_cost=1e-4),
    "rows, proposal": lambda: GRID.source(proposal=NEAR, size=GRID.size),
    "rows, model": lambda: SAME,
    "rows, own weights": lambda: dt.from_sampler(scored_as_same, lookup=GRID.log_probability, log=True),
    "rows, log": lambda: dt.record(GRID.source(size=GRID.size), 1000, rng=0),
    "rows, chains": lambda: chains(lookup=GRID.lookup, size=GRID.size),
    "rows, warm chains": lambda: chains(ising(4, 5, beta=0.25), lookup=GRID.lookup),
    "rows, stuck": lambda: stuck.fixed_spin(0, length=20).source,
    "lookup, space": lambda: dt.from_lookup(GRID.lookup, dt.all_rows([-1, 1], 20), log=True),
    "lookup, ceiling": lambda: dt.from_lookup(GRID.log_probability, NEAR, log=True, ceiling=2.5),
    "lookup, itself": lambda: dt.from_lookup(GRID.log_probability, SAME, log=True, ceiling=0),
}
OTHERS = {
    "annealed": lambda: ThreeSpin(56, 0.5).source(),
    "annealed log": lambda: dt.record(ThreeSpin(56, 0.5).source(), 1200, rng=0),
    "fair shuffle": lambda: shuffles(samplers.fair_shuffle),
    "naive shuffle": lambda: shuffles(samplers.naive_shuffle),
    "runs": lambda: runs(1.0),
    "runs, forward": lambda: runs(1.0, both=False),
    "runs, apart": lambda: runs(7.0),
}


def jobs(reference, same, other, log):
    return {
        "total": dt.estimate_total,
        "total, cut short": lambda s, **k: dt.estimate_total(s, 0.01, **k | {"max_draws": 5000}),
        "total, no audit": lambda s, **k: dt.estimate_total(s, audit=False, **k),
        "uniformity": lambda s, **k: dt.uniformity_test(s, 0.3, **k),
        "identity": lambda s, **k: dt.identity_test(s, same, 0.3, **k),
        "tolerant": lambda s, **k: dt.identity_test(s, reference, 0.3, tolerance=0.1, **k),
        "distance": lambda s, **k: dt.estimate_distance(s, reference, 0.2, **k),
        "entropy": lambda s, **k: dt.estimate_entropy(s, 0.7, **k),
        "entropy, cut short": lambda s, **k: dt.estimate_entropy(s, 0.03, **k | {"max_draws": 5000}),
        "entropy, given": lambda s, **k: dt.estimate_entropy(s, 0.7, total=P.sum(), **k),
        "entropy test": lambda s, **k: dt.entropy_test(s, 3.0, 0.9, **k),
        "support": lambda s, **k: dt.estimate_support_size(s, 1e-3, 0.3, **k),
        "property": lambda s, **k: dt.estimate_property(s, lambda x, logs: np.exp(logs), 0.2, **k),
        "divergence": lambda s, **k: dt.estimate_divergence(s, reference, 0.3, **k),
        "divergence from": lambda s, **k: dt.estimate_divergence(other(), s, 0.3, **k),
        "closeness": lambda s, **k: dt.closeness_test(s, other(), 0.3, **k),
        "between": lambda s, **k: dt.estimate_distance_between(log(), s, 0.3, **k),
        "ratio": lambda s, **k: dt.estimate_total_ratio(s, other(), 0.3, **k),
        "ratio to a log": lambda s, **k: dt.estimate_total_ratio(s, log(), 0.3, **k),
        "edges": lambda s, **k: dt.estimate_edges(s, 0.3, **k),
        "degree": lambda s, **k: dt.estimate_average_degree(s, 0.3, **k),
        "check": lambda s, method, **k: dt.check_sampler(s, delta=0.05 if method == "paper" else 1e-4, **k),
    }


@cache
def cells():
    def other():
        return dt.from_sampler(sampler_of(Q), lookup=lambda items: Q[items], size=400)

    on_numbers = jobs(Q, P, other, lambda: dt.from_draws(*draws_of(Q, 2000, 1), size=400))
    on_rows = jobs(NEAR, SAME, WARM.source, lambda: dt.record(WARM.source(), 600, rng=1))
    few = {name: on_rows[name] for name in ("total", "uniformity", "entropy", "check")}
    return {
        f"{kind} | {name} | {method}": (make, job, method)
        for sources, listed in ((NUMBERS, on_numbers), (ROWS, on_rows), (OTHERS, few))
        for kind, make in sources.items()
        for name, job in listed.items()
        for method in ("paper", "adaptive")
    }


def outcome(name):
    make, job, method = cells()[name]
    time.perf_counter, found = lambda: 0.0, {}
    budget = {"max_draws": 10**6} if method == "paper" and not name.startswith("lookup") else {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = job(make(), method=method, rng=1, **budget)
        except (ValueError, TypeError) as error:
            result, found["error"] = getattr(error, "partial", None), f"{type(error).__name__}: {error}"
    if result is not None:
        found |= result.to_dict() | {"text": str(result)}
    return found | {"warnings": [str(one.message) for one in caught]}


def line(name, found):
    interval = found.get("log_interval") or found.get("interval") or {}
    numbers = [*interval.values(), found.get("log_floor"), (found.get("audit") or {}).get("p_value")]
    parts = [found.get("error", "").partition(":")[0], found.get("verdict"), *found.get("cost", {}).values()]
    parts += [f"{number:.8g}" for number in numbers if number is not None]
    return f"{name}: {' '.join(str(part) for part in parts if part not in (None, ''))}\n"


if __name__ == "__main__":
    names = [name for name in cells() if all(part in name for part in sys.argv[2:])]
    with ProcessPoolExecutor() as pool:
        results = dict(zip(names, pool.map(outcome, names, chunksize=4), strict=True))
    Path(sys.argv[1]).write_text(json.dumps(results))
    if not sys.argv[2:]:
        Path(__file__).with_name("pins.txt").write_text("".join(map(line, results, results.values())))
