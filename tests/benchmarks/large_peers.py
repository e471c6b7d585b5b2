"""The bridge beside pymbar's BAR on the same proposal."""

import logging

import numpy as np

import disttest as dt
from reductions.proposals.learn import learn_proposal
from tests.benchmarks.common import fewest, rms, share, table
from tests.models import large as models

RUNS = 200


def misses(errors):
    return np.abs(np.expm1(errors)) > 0.1


def beside_bar(model, training):
    logging.disable(logging.WARNING)
    from pymbar.other_estimators import bar

    rng = np.random.default_rng(0)
    proposal = learn_proposal(*model.draw(training, rng), rng)
    ours = [
        dt.estimate_total(model.source(proposal=proposal), 0.1, method="adaptive", rng=rng)
        for _ in range(RUNS)
    ]
    cost = np.mean([x.cost.total for x in ours])
    # BAR's runs pick their values of ln(w/q) from two large pools.
    (rows, logs), proposed = model.draw(50_000, rng), proposal.draw(50_000, rng)
    under_p = logs - proposal.log_probabilities(rows)
    under_q = model.lookup(proposed.items) - proposed.log_probabilities

    def bar_errors(count):
        works = zip(
            -rng.choice(under_q, (RUNS, count // 2)), rng.choice(under_p, (RUNS, count // 2)), strict=True
        )
        return [-bar(*pair, compute_uncertainty=False)["Delta_f"] - model.log_total for pair in works]

    both = [x.log_estimate - model.log_total for x in ours], bar_errors(round(cost))
    return [
        f"{cost:,.0f}",
        *(f"{rms(errors):.3f}; {share(misses(errors))}" for errors in both),
        fewest(lambda count: misses(bar_errors(count)).mean() <= 0.05, 10**5),
    ]


def run():
    grids = {"16×16 Ising": models.ising(16), "16×16 glass": models.glass(16)}
    fitted = [
        *zip(grids, grids.values(), (512, 1024), strict=True),
        ("Boltzmann machine", models.machine(), 2048),
    ]
    return table(
        [
            "source; draws fitted on",
            "cost after fitting",
            "disttest",
            "BAR, same cost",
            "cost BAR needs, in hindsight",
        ],
        [[f"{name}; {count:,}", *beside_bar(model, count)] for name, model, count in fitted],
    )
