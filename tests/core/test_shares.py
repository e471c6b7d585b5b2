"""On every route, the δ of the bounds that a call relies on add up to at most its own.

The bounds themselves are watched, not the allowance, so a share that is inflated on its way is caught too.
"""

import numpy as np
import pytest

import disttest as dt
from disttest.audit.checks import CHECKS
from disttest.routes import first_stage
from disttest.testers import collisions, identity, means, overlap
from reductions.bounds.aimed import AimedBounds
from reductions.bounds.allowance import Allowance
from reductions.bounds.betting import RatioBounds
from reductions.estimators.repeats.counter import RepeatCounter
from reductions.estimators.repeats.sequence import CollisionSequence
from tests.models import large
from tests.support import draws_of, sampler_of, shapes

DELTA = 0.05
P = shapes(3000)["lognormal"]
Q = P * (1 + 0.5 * (-1.0) ** np.arange(3000))
SPINS, WARMER = large.ising(20, 3), large.ising(20, 3, beta=0.4)


@pytest.fixture
def spent(monkeypatch):
    """Maps each bound that has been used to its chance of failing."""
    shares, kept = {}, []

    def watch(owner, name, share, key=lambda *args: object()):
        original = getattr(owner, name)

        def watched(*args, **keywords):
            kept.append(args)  # So that no id is used twice.
            shares[name, key(*args)] = share(*args)
            return original(*args, **keywords)

        monkeypatch.setattr(owner, name, watched)

    # Each look at the overlap works out the same wealths afresh, so they are counted once, by their bets.
    ends = {"lower": RatioBounds.lower, "upper": RatioBounds.upper}
    monkeypatch.setattr(overlap, "RatioBounds", type("Unwatched", (RatioBounds,), ends))
    watch(overlap, "distance_reading", lambda *args: 2 * args[3], lambda *args: id(args[2]))
    for end in ("lower", "upper"):
        watch(RatioBounds, end, lambda bounds: bounds._delta, id)
    watch(AimedBounds, "__init__", lambda *args: sum(args[4]))
    watch(RepeatCounter, "refutes", lambda *args: args[4], lambda counter, *_: id(counter))
    watch(CollisionSequence, "finish", lambda *args: args[2])
    watch(first_stage, "run_plan", lambda _, plan, __, delta: delta * (plan.method != "adaptive"))
    watch(means, "hoeffding_margin", lambda _, delta: 2 * delta)
    watch(identity.IdentityTester, "run", lambda *args: args[2])
    watch(identity.IdentityTester, "without_total", lambda *args: args[2])
    watch(collisions, "find_overlap", lambda *args: args[3])
    for check in CHECKS:
        watch(check, "judge", lambda _, rate: rate)
    return shares


def sampler(weights=P, **keywords):
    return dt.from_sampler(sampler_of(weights), size=len(weights), **keywords)


def dual(weights=P):
    return sampler(weights, lookup=lambda items: weights[items])


def log(weights=P):
    return dt.from_draws(*draws_of(weights, 3000, 0), size=len(weights))


def spin_log(model=SPINS):
    return dt.from_draws(*model.draw(400, np.random.default_rng(0)), log=True, lookup=model.lookup)


CALLS = {
    "total": lambda **k: dt.estimate_total(sampler(), **k),
    "total of a log": lambda **k: dt.estimate_total(log(), **k),
    "total of a log with lookups": lambda **k: dt.estimate_total(spin_log(), **k),
    "entropy": lambda **k: dt.estimate_entropy(sampler(), **k),
    "entropy of a log": lambda **k: dt.estimate_entropy(log(), **k),
    "distance": lambda **k: dt.estimate_distance(sampler(), Q, **k),
    "distance with lookups": lambda **k: dt.estimate_distance(dual(), Q, **k),
    "identity": lambda **k: dt.identity_test(sampler(), P, **k),
    "identity with lookups": lambda **k: dt.identity_test(dual(), P, **k),
    "identity of a log": lambda **k: dt.identity_test(log(), P, **k),
    "between": lambda **k: dt.estimate_distance_between(sampler(), sampler(Q), **k),
    "between, one with lookups": lambda **k: dt.estimate_distance_between(sampler(), dual(Q), **k),
    "between logs": lambda **k: dt.estimate_distance_between(log(), log(Q), **k),
    "ratio": lambda **k: dt.estimate_total_ratio(sampler(), sampler(Q), **k),
    "ratio with lookups": lambda **k: dt.estimate_total_ratio(dual(), dual(Q), **k),
    "ratio of logs": lambda **k: dt.estimate_total_ratio(spin_log(), spin_log(WARMER), **k),
}


@pytest.mark.parametrize("method", ["paper", "adaptive"])
@pytest.mark.parametrize("name", CALLS)
def test_the_shares_add_up(spent, name, method):
    CALLS[name](epsilon=0.25, delta=DELTA, method=method, rng=0)
    assert DELTA / 50 < sum(spent.values()) <= DELTA * (1 + 1e-12)


def test_the_shares_add_up_with_a_learned_proposal(spent):
    dt.estimate_entropy(SPINS.source(size=SPINS.size), 2, delta=DELTA, method="adaptive", rng=0)
    assert DELTA / 2 < sum(spent.values()) <= DELTA * (1 + 1e-12)


def test_a_given_total_keeps_its_share(spent):
    total = dt.estimate_total(sampler(), 0.05, delta=0.03, method="adaptive", rng=0)
    spent.clear()
    dt.estimate_distance(sampler(), Q, delta=DELTA, total=total, rng=0)
    assert sum(spent.values()) == pytest.approx(DELTA - 0.03)


def test_an_allowance_cannot_be_overspent():
    allowance = Allowance(0.05)
    allowance.take("first", 0.04)
    with pytest.raises(RuntimeError, match=r"second asks for 0\.02"):
        allowance.take("second", 0.02)
    assert allowance.rest("second") == pytest.approx(0.01)
