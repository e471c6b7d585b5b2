import itertools
import math

import numpy as np
import pytest

import disttest as dt
from reductions import Meter
from reductions.errors import InconsistentWeights
from reductions.sources.sampler import from_stream


def test_small_differences_pass_and_count_as_rounding():
    assert dt.from_draws([1, 1], [2, 2]).draws.rounding < 1e-11
    log = dt.from_draws([1, 1, 1], [-5, -5 + 1e-10, -5 - 9e-7], log=True)
    assert log.draws.log_weights.tolist() == [-5] * 3
    assert (log.draws.rounding, log.weight_tolerance) == (pytest.approx(9e-7, rel=1e-4), 0)
    for weights, tolerance in (([1, 1 + 2e-6], None), ([1, 1 + 1e-9], 0), ([1, 1.011], 0.01)):
        with pytest.raises(InconsistentWeights):
            dt.from_draws([1, 1], weights, weight_tolerance=tolerance)


def test_a_given_tolerance_is_rounding_from_the_first_draw():
    def read(count):
        return np.arange(count), np.ones(count)

    options = {"weight_tolerance": 0.5, "lookup": lambda items: np.full(len(items), 1.5)}
    for source in (
        dt.from_sampler(lambda count, rng: read(count), **options),
        from_stream(read, **options),
        dt.from_draws(*read(3), **options),
    ):
        meter = Meter(source.restrict("dual"))
        assert source.restrict("proportional").weight_tolerance == 0.5
        assert meter.draw(3).rounding == pytest.approx(math.log(1.5))
        assert meter.lookup([0, 7]).weights == pytest.approx([1, 1.5])


def test_the_error_names_a_tolerance_that_passes_in_any_order():
    weights = [1, 1.0001, 0.998, 1.002]
    with pytest.raises(InconsistentWeights, match=r"weight_tolerance=0.005 \(--weight-tolerance") as caught:
        dt.from_draws([0, 7, 7, 7, 7], [1, *weights], counts=[0, 1, 1, 1, 1])
    assert (caught.value.position, caught.value.tolerance) == (2, 0.005)
    for order in itertools.permutations(weights):
        dt.from_draws([7] * 4, order, weight_tolerance=0.005)


def test_no_tolerance_is_offered_for_a_weight_of_zero():
    with pytest.raises(InconsistentWeights, match=r"as from a draw$"):
        Meter(dt.from_draws([1], [1], lookup=np.zeros_like)).lookup([1])
