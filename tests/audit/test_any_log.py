"""Whatever the items and the scale of the weights, a finding is made, and no arithmetic goes astray."""

import json
import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import disttest as dt
from reductions.estimators.total import Interval
from tests.audit.running import audited

KINDS = [
    int,
    lambda code: code * 10**400,
    lambda code: code / 7,
    lambda code: Fraction(code, 7),
    lambda code: f"é{code}" * 30,
    lambda code: b"\0" * code,
    lambda code: (code % 3, str(code)),
    lambda code: (1,) * code,
    lambda code: np.array([code, code % 2, 0], float),
    lambda code: code if code % 2 else str(code),
]


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=5)
@given(
    st.lists(st.integers(0, 60), min_size=1, max_size=150),
    st.sampled_from([0.0, 1e-12, 0.1, 1e4]),
    st.sampled_from([0.0, -1e9]),
    st.booleans(),
)
def test_any_log(kind, codes, spread, offset, looks_up):
    def plain(item):
        return tuple(item) if isinstance(item, list | np.ndarray) else item

    logs = {plain(kind(code)): offset + spread * code for code in range(61)}
    lookup = (lambda items: [logs.get(plain(item), -np.inf) for item in items.tolist()]) if looks_up else None
    log = dt.from_draws(
        [kind(code) for code in codes], offset + spread * np.array(codes), lookup=lookup, log=True
    )
    with warnings.catch_warnings(action="error"):
        check = dt.check_sampler(log, rng=0)
        audit = audited(log.draws, Interval(offset, offset + 1), recorded=len(codes) % 2 == 0)
        findings = [check.proportionality, check.independence, audit]
    assert all(found.p_value is None or 0 <= found.p_value <= 1 for found in findings)
    assert json.loads(json.dumps(check.to_dict(), allow_nan=False))["verdict"] in repr(check)
