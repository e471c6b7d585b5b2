"""Other libraries' arrays, by small stand-ins that fail where the real ones do."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import disttest as dt
from reductions import Meter


class Wrapped:
    """As in JAX: it has ``__array__``, no hash of its value, and an elementwise ``==``."""

    def __init__(self, values):
        self.values = np.asarray(values)

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __eq__(self, other):
        return self.values == np.asarray(other)

    __hash__ = object.__hash__


class Tensor(Wrapped):
    """As in torch: NumPy gets nothing from one that has a gradient or is in bfloat16."""

    def __init__(self, values, dtype="torch.float32", attached=True):
        super().__init__(values)
        self.dtype, self.attached = dtype, attached

    def __array__(self, dtype=None, copy=None):
        if self.attached or "bfloat16" in self.dtype:
            raise TypeError("cannot convert this tensor")
        return self.values

    def __iter__(self):
        return (Tensor(value, self.dtype, self.attached) for value in self.values)

    def detach(self):
        return Tensor(self.values, self.dtype, attached=False)

    def cpu(self):
        return self

    def float(self):
        return Tensor(self.values.astype(np.float32), attached=self.attached)


class Labelled(Wrapped):
    """As in xarray."""

    def __init__(self, values, dims, coords=()):
        super().__init__(values)
        self.dims = dims
        self.coords = {name: SimpleNamespace(dims=along) for name, along in dict(coords).items()}


def bfloat16(values):
    bits = (np.asarray(values, np.float32).view(np.uint32) + 0x8000) & 0xFFFF0000
    return Tensor(bits.view(np.float32), "torch.bfloat16")


@pytest.mark.parametrize("kind", [Wrapped, Tensor])
def test_lists_of_tensors_are_items_and_weights(kind):
    numbers = np.arange(200) % 10
    forms = {
        "scalars": (map(kind, numbers), 3),
        "rows": ((kind([x, 1]) for x in numbers), (3, 1)),
        "varying lengths": ((kind(np.arange(x)) for x in numbers), (0, 1, 2)),
        "lists of scalars": (([kind(x)] * x for x in numbers), (3, 3, 3)),
        "beside plain rows": ((kind([x, 1]) if at % 3 else (x, 1) for at, x in enumerate(numbers)), (3, 1)),
    }
    for name, (items, fourth) in forms.items():
        log = dt.from_draws(list(items), [kind(x + 1.0) for x in numbers])
        assert log.draws.keys.tolist() == numbers.tolist(), name
        assert np.array_equal(log.draws.items[3], fourth), name
        assert log.draws.weights == pytest.approx(numbers + 1)


def test_counts_may_be_tensors():
    assert dt.from_levels(Tensor([1.0, 2.0]), Tensor([3, 4])).size == 7
    assert len(dt.from_draws(Tensor([1, 2]), counts=Tensor([3, 4]))) == 7


@pytest.mark.filterwarnings("ignore:the weights are the reference's own")
def test_sequences_of_varying_length_have_their_total_and_distance():
    """A fair coin writes up to three symbols, and stops before each with chance 1/3."""

    def sample(count, rng):
        return [Tensor(rng.integers(2, size=n)) for n in np.minimum(rng.geometric(1 / 3, count) - 1, 3)]

    def score(items):
        return Tensor(np.array([-min(len(x) + 1, 3) * math.log(3) for x in items], np.float32))

    def draw(count, rng):
        items = sample(count, rng)
        return items, score([item.values for item in items])

    source = dt.from_sampler(draw, lookup=score, log=True)
    low, high = dt.estimate_total(source, 0.2, method="adaptive", rng=0).interval
    assert low <= 1 <= high
    model = dt.from_model(sample, score)
    assert dt.identity_test(source, model, method="adaptive", rng=0).verdict == "accept"


def test_bfloat16_weights_bring_their_rounding():
    logs = -np.linspace(3, 4, 50)
    for weights in (bfloat16(logs), list(bfloat16(logs))):
        draws = dt.from_draws(np.arange(50), weights, log=True).draws
        assert 1e-3 < np.abs(draws.log_weights - logs).max() < draws.rounding < 0.2
    chains = dt.from_chains(Tensor(np.arange(50).reshape(2, 25)), bfloat16(logs.reshape(2, 25)), log=True)
    assert chains.draws.rounding == draws.rounding
    source = dt.from_draws([0], bfloat16([-3]), lookup=lambda items: bfloat16(logs[items]), log=True)
    assert Meter(source).lookup([49]).log_weights.tolist() == [-4]


@pytest.mark.parametrize(
    "dims", [("draw", "chain", "site"), ("site", "chain", "draw"), ("step", "walker", "x")]
)
def test_named_dimensions_are_found_in_any_order(dims):
    states = np.random.default_rng(0).integers(9, size=(64, 50, 3))
    weights = 1.0 + states.sum(axis=2)
    order = [{"chain": 0, "walker": 0, "draw": 1, "step": 1}.get(dim, 2) for dim in dims]
    log = dt.from_chains(Labelled(states.transpose(order), dims), Labelled(weights.T, ("draw", "chain")))
    assert log.draws.items.tolist() == states.reshape(-1, 3).tolist()
    assert log.chains.tolist() == np.repeat(np.arange(64), 50).tolist()
    assert log.draws.weights == pytest.approx(weights.ravel())


@pytest.mark.parametrize(
    ("dims", "along"),
    [(("site", "sample"), ("sample",)), (("sample", "step"), ("sample",)), (("draw", "x"), ())],
)
def test_chains_stacked_with_their_draws_or_selected_are_refused(dims, along):
    with pytest.raises(ValueError, match="probably stacked"):
        dt.from_chains(Labelled(np.ones((3, 100)), dims, {"chain": along}))


def test_chains_that_are_in_order_stay_so():
    states = np.random.default_rng(0).integers(9, size=(4, 50, 3))
    weights = 1.0 + states.sum(axis=2)
    for log in (
        dt.from_chains(Labelled(states, ("run", "draw", "site"), {"chain": ("run",)}), weights),
        dt.from_chains(Labelled(states, ("chain", "time", "sample")), weights),
        dt.from_chains([Labelled(chain, ("time", "step")) for chain in states], weights),
        dt.from_chains(map(iter, states), map(iter, weights), counts=[iter([1] * 50) for _ in states]),
    ):
        assert list(map(list, log.draws.items)) == states.reshape(-1, 3).tolist()
        assert log.draws.weights == pytest.approx(weights.ravel())


@pytest.mark.parametrize(("sites", "named"), [(3, True), (3, False), (50, True)])
def test_the_weights_show_that_a_later_step_holds_the_draws(sites, named):
    states = np.random.default_rng(0).integers(9, size=(4, 50, sites))
    weights = 1.0 + states.sum(axis=2)
    given = Labelled(weights.T, ("step", "chain")) if named else weights
    log = dt.from_chains(Labelled(states.transpose(0, 2, 1), ("chain", "site", "step")), given)
    assert log.draws.items.tolist() == states.reshape(-1, sites).tolist()


def test_with_no_weights_the_names_alone_show_it():
    states = np.random.default_rng(0).integers(9, size=(4, 50, 3))
    for given in (
        Labelled(states.transpose(0, 2, 1), ("chain", "site", "step")),
        Labelled(states, ("chain", "time", "step")),
    ):
        assert dt.from_chains(given).draws.items.tolist() == states.reshape(-1, 3).tolist()
