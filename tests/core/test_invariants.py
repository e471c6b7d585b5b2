import math
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import disttest as dt
from reductions.estimators.planner import METHODS
from reductions.sources import meter
from tests.support import sampler_of

# Distinct enough that rounding cannot reorder two of them, with ties and zeros.
weights = st.lists(st.sampled_from([0, 1, 1, 3, 7.5, 40]), max_size=40).map(
    lambda rest: np.array([1.0, *rest])
)
methods, seeds = st.sampled_from(METHODS), st.integers(0, 2**32)
RELABELLINGS = {
    "integers": lambda items: 2**62 - 977 * items,
    "big integers": lambda items: [2**100 + item for item in items.tolist()],
    "strings": lambda items: np.char.add("id", items.astype(str)),
    "bytes": lambda items: [bytes(item) for item in items.tolist()],
    "tuples": lambda items: [("x", item) for item in items.tolist()],
    "rows": lambda items: items[:, None] >> np.arange(6) & 1,
}


def black_box(values, relabel=lambda items: items):
    def draw(count, rng):
        items, found = sampler_of(values)(count, rng)
        return relabel(items), found

    def uniform(count, rng):
        items = (rng.random(count) * len(values)).astype(int)
        return relabel(items), values[items]

    return dt.from_sampler(draw, uniform=uniform, size=len(values))


@pytest.mark.parametrize("method", METHODS)
@given(weights, st.floats(-600, 600), seeds)
def test_scaling_and_log_or_linear(method, values, log_scale, seed):
    logs = [math.log(value) + log_scale if value else -math.inf for value in values]
    plain, scaled, logged = (
        dt.estimate_total(source, 0.4, delta=0.2, method=method, rng=seed)
        for source in (
            dt.from_weights(values),
            dt.from_weights(np.exp(logs)),
            dt.from_weights(logs, log=True),
        )
    )
    assert [scaled.log_estimate, logged.log_estimate] == pytest.approx(
        [plain.log_estimate + log_scale] * 2, abs=1e-6
    )
    assert plain.cost == scaled.cost == logged.cost


@pytest.mark.parametrize("kind", RELABELLINGS)
@given(weights, methods, seeds)
def test_relabelling(kind, values, method, seed):
    plain, relabelled = (
        dt.estimate_entropy(source, 0.9, delta=0.3, method=method, rng=seed)
        for source in (black_box(values), black_box(values, RELABELLINGS[kind]))
    )
    assert plain == relabelled


@given(weights, st.integers(1, 50), seeds)
def test_batch_size(values, batch, seed):
    def run():
        return dt.estimate_distance(
            black_box(values), "uniform", 0.5, delta=0.3, method="proportional", rng=seed
        )

    whole = run()
    with mock.patch.object(meter, "MAX_BATCH", batch):
        pieces = run()
    assert pieces.cost == whole.cost
    assert pieces.total.estimate == pytest.approx(whole.total.estimate)
    assert pieces.estimate == pytest.approx(whole.estimate)


@given(weights, methods, seeds)
def test_a_seed_fixes_the_result_and_leaves_global_state_alone(values, method, seed):
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (
        dt.uniformity_test(dt.from_weights(values), 0.6, method=method, rng=seed) for _ in range(2)
    )
    assert first.to_dict() == second.to_dict()
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
