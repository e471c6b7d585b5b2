"""Every public job with its right answer, and every option of one. Each joins the matrix by a line here."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import disttest as dt
from disttest.core.options import METHODS
from disttest.testing import assert_distribution
from tests.support import renyi_of

ACCEPT, REJECT = dt.Verdict.ACCEPT, dt.Verdict.REJECT
COMPARISONS = (
    dt.uniformity_test,
    dt.identity_test,
    dt.estimate_distance,
    dt.closeness_test,
    dt.estimate_distance_between,
)
#: For each, its values beside the default, given a ``Setting``.
OPTIONS = {
    "method": {name: lambda s, name=name: name for name in METHODS},
    "search": {"0": lambda s: 0, "5000": lambda s: 5000},
    "max_draws": {"30000": lambda s: 30_000, "100000": lambda s: 100_000},
    "audit": {"False": lambda s: False},
    "model": {name: lambda s, name=name: name for name in ("revealing", "dual")},
    "total": {"given": lambda s: s.totals},
    "tolerance": {"0.05": lambda s: 0.05},
    "base": {"2": lambda s: 2},
    "order": {str(order): lambda s, order=order: order for order in (1.01, 2, math.inf)},
    "relative": {"True": lambda s: True},
    "draws": {"3000": lambda s: 3000},
}


class Job(NamedTuple):
    function: Callable
    #: Given a ``Setting``: the arguments after the source, and the true value or the one right verdict.
    arguments: Callable
    truth: Callable
    #: What a second source presents, if there is one: the ``"same"`` model, or the ``"far"`` one.
    second: str = ""


def _verdict(distance, s):
    """None inside the gap, where either is right."""
    return ACCEPT if distance < 1e-9 else REJECT if distance >= 0.1 + s.options.get("tolerance", 0) else None


def _entropy(s, shift=0.0):
    order = s.options.get("order", 1)
    nats = s.law.entropy if order == 1 else renyi_of(s.law.p, order)
    return nats / math.log(s.options.get("base", math.e)) + shift


def _smallest(s):
    return float(s.law.p[s.law.p > 0].min())


def _power(s):
    """A relative error in Σp² itself would take W more closely than a cell has time for."""
    return 1 / 8 if "relative" in s.options else 1


def _term(s):
    return [lambda items, log_probabilities: np.exp(_power(s) * log_probabilities)]


def _fits(s):
    return ACCEPT if s.is_honest else REJECT


def _nothing(s):
    return ()


JOBS = {
    "total": Job(dt.estimate_total, _nothing, lambda s: s.total),
    "ratio": Job(dt.estimate_total_ratio, _nothing, lambda s: s.totals[0] / s.totals[1], "far"),
    "edges": Job(dt.estimate_edges, _nothing, lambda s: s.total / 2),
    "average degree": Job(dt.estimate_average_degree, _nothing, lambda s: s.total / s.size),
    "uniformity": Job(
        dt.uniformity_test, _nothing, lambda s: _verdict(s.law.distance_from_uniform(s.size), s)
    ),
    "identity": Job(
        dt.identity_test, lambda s: [s.model.table], lambda s: _verdict(s.law.distance(s.model), s)
    ),
    "identity with a model": Job(
        dt.identity_test, lambda s: [s.model.as_model()], lambda s: _verdict(s.law.distance(s.model), s)
    ),
    "identity, far": Job(
        dt.identity_test, lambda s: [s.far.table], lambda s: _verdict(s.law.distance(s.far), s)
    ),
    "distance": Job(dt.estimate_distance, lambda s: [s.far.table], lambda s: s.law.distance(s.far)),
    "distance from a model": Job(
        dt.estimate_distance, lambda s: [s.far.as_model()], lambda s: s.law.distance(s.far)
    ),
    "divergence": Job(
        dt.estimate_divergence,
        lambda s: [s.far.table],
        lambda s: s.law.divergence(s.far) / math.log(s.options.get("base", math.e)),
    ),
    "entropy": Job(dt.estimate_entropy, _nothing, _entropy),
    "entropy above": Job(dt.entropy_test, lambda s: [_entropy(s)], lambda s: ACCEPT),
    "entropy below": Job(dt.entropy_test, lambda s: [_entropy(s, 0.1)], lambda s: REJECT),
    "support": Job(dt.estimate_support_size, lambda s: [_smallest(s)], lambda s: np.count_nonzero(s.law.p)),
    "property": Job(dt.estimate_property, _term, lambda s: s.law.p @ s.law.p ** _power(s)),
    "closeness": Job(dt.closeness_test, _nothing, lambda s: _verdict(s.law.distance(s.model), s), "same"),
    "closeness, far": Job(dt.closeness_test, _nothing, lambda s: _verdict(s.law.distance(s.far), s), "far"),
    "distance between": Job(dt.estimate_distance_between, _nothing, lambda s: s.law.distance(s.far), "far"),
    "check": Job(dt.check_sampler, _nothing, _fits),
    "check against a reference": Job(dt.check_sampler, lambda s: [s.model.table], _fits),
    "assertion": Job(assert_distribution, lambda s: [s.model.table], _fits),
}
