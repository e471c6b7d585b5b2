"""The forms of states and steps that ``check_kernel`` takes, and what it says of the others."""

import numpy as np
import pytest

import disttest as dt
from disttest.testing import assert_kernel
from tests.models import kernels

pytestmark = pytest.mark.filterwarnings("error", "ignore::disttest.DisttestWarning")
SPINS = kernels.spin_chain()


def ones(states):
    return np.ones(len(states))


def walk(places, rng):
    return np.clip(places + rng.choice([-1, 1], len(places)), 0, 4)


def check(step, lookup, start, **options):
    return dt.check_kernel(step, lookup, start, **{"steps": 2000, "delta": 1e-9, "rng": 0, **options})


def swap(entries, rng):
    first, second = rng.integers(len(entries), size=2)
    entries[first], entries[second] = entries[second], entries[first]
    return entries


@pytest.mark.parametrize(
    ("start", "step", "size"),
    [
        ([[0, 1, 2]], swap, 6),
        ([[[0], [1], [2]]], swap, 6),
        ([np.arange(3, dtype=np.int8)], swap, 6),
        (np.array([[0.5, 1.5, 2.5]]), swap, 6),
        ([("a", 1, None)], lambda state, rng: tuple(swap(list(state), rng)), 6),
        (["abc"], lambda word, rng: "".join(swap(list(word), rng)), 6),
        ([frozenset()], lambda state, rng: state ^ {"xyz"[rng.integers(3)]}, 8),
        ([0], lambda mask, rng: mask ^ (1 << 50 * int(rng.integers(3))), 8),
        ([(0, [0, 1, 2])], lambda state, rng: (0, swap(state[1], rng)), 6),
        ([(0, np.arange(3))], lambda state, rng: (0, swap(state[1], rng)), 6),
        ([{0: "a", 1: "b", 2: "c"}], swap, 6),
        ([set()], lambda state, rng: state.symmetric_difference_update({int(rng.integers(3))}), 8),
        ([[]], lambda stack, rng: [*stack, 7][:3] if rng.random() < 0.5 else stack[:-1], 4),
    ],
)
def test_single_states_come_in_the_form_of_start(start, step, size):
    def lookup(state):
        assert type(state) is type(start[0]) and getattr(state, "dtype", 0) == getattr(start[0], "dtype", 0)
        return 1

    found = check(
        lambda state, rng: lookup(state) and step(state, rng), lookup, start, vectorized=False, size=size
    )
    assert found.accepted and found.states == size


@pytest.mark.parametrize(
    ("start", "step", "size"),
    [
        (np.zeros(1, np.uint8), lambda x, rng: walk(x.astype(float), rng), 5),
        (np.zeros((1, 3), bool), lambda x, rng: x ^ (rng.random(x.shape) < 0.3), 8),
        (np.ones((2, 2, 2), np.int8), lambda x, rng: x * rng.choice([-1, 1], x.shape), 16),
        (np.array(["aa"]), lambda x, rng: [word[1] + "ab"[rng.integers(2)] for word in x], 4),
    ],
)
def test_batches_keep_the_shape_and_dtype_of_start(start, step, size):
    def lookup(states):
        assert (states.dtype, states.shape[1:]) == (start.dtype, start.shape[1:])
        return ones(states)

    found = check(lambda states, rng: step(states[lookup(states) > 0], rng), lookup, start)
    assert found.accepted and found.states == size


@pytest.mark.parametrize(
    ("start", "step"),
    [
        (np.zeros(1, np.uint8), lambda x, rng: 100 * walk(x.astype(int) // 100, rng)),
        ([0], lambda x, rng: walk(2 * x, rng) / 2),
        (np.array([""]), lambda x, rng: ["a" * n for n in walk(np.char.str_len(x), rng)]),
    ],
)
def test_a_state_that_the_dtype_cannot_hold_is_kept_whole(start, step):
    found = check(step, ones, start)
    assert found.accepted and found.states == 5


@pytest.mark.parametrize("returns", [lambda rows: rows, lambda rows: None])
def test_a_step_may_work_in_place(returns):
    def step(rows, rng):
        rows[:] = SPINS.step(rows, rng)
        return returns(rows)

    start = SPINS.start.copy()
    assert check(step, SPINS.lookup, start, log=True) == check(*SPINS[:3], log=True)
    assert (start == SPINS.start).all()


def test_a_deterministic_step_is_legal():
    found = check(lambda hours, rng: (hours + 5) % 12, ones, [0], size=12)
    assert found.accepted and not found.notes
    assert check(lambda states, rng: states, ones, [0], size=1).accepted


@pytest.mark.parametrize(
    ("arguments", "error", "said"),
    [
        ((lambda x, rng: 1 / 0, ones, [0]), ZeroDivisionError, "step raised this.*vectorized=False"),
        ((lambda x, rng: x + 1, np.ones(3).take, [0]), IndexError, "lookup raised this.*weight zero"),
        ((SPINS.step, SPINS.lookup, np.ones(8)), IndexError, r"such as \[state\]"),
        ((lambda x, rng: x[:1], ones, [0]), ValueError, r"step was given .* and returned shape \(1,\)"),
        ((lambda x, rng: (x, x > 0), ones, [0]), ValueError, "the new states and nothing else"),
        ((lambda x, rng: [[0] * at for at in range(len(x))], ones, [[0]]), ValueError, "several shapes"),
        ((lambda x, rng: 3, ones, [0]), TypeError, "step must return a batch"),
        ((lambda x: x, ones, [0]), TypeError, r"step\(states, rng\)"),
        ((walk, lambda x: 1, [0]), TypeError, "vectorized=False"),
        ((walk, lambda x: x, [1, 0]), ValueError, "the state 0 of start has weight zero"),
        ((walk, lambda x: -ones(x), [0]), ValueError, "log=True"),
        ((walk, lambda x: ones(x) / len(x), [0]), ValueError, "came with two weights"),
        ((walk, ones, 3), TypeError, "start must be a batch"),
        ((walk, ones, [object()]), TypeError, "a copy of the first state"),
        ((walk, ones, []), ValueError, "start is empty"),
    ],
)
def test_bad_functions_and_starts_are_named(arguments, error, said):
    with pytest.raises(error, match=said):
        check(*arguments)


@pytest.mark.parametrize(
    ("name", "value"),
    [("steps", 0), ("delta", 1), ("size", 3), ("size", 2.5), ("reversible", "no"), ("rng", "a")],
)
def test_bad_options_are_named(name, value):
    with pytest.raises((TypeError, ValueError), match=name):
        check(walk, ones, [0], **{name: value})


def test_a_pattern_from_one_coin_is_not_taken_for_reseeding():
    def antithetic(places, rng):
        return (places + rng.choice([-1, 1]) * (-1) ** np.arange(len(places))) % 7

    assert all(check(antithetic, ones, [0], steps=600, rng=seed).accepted for seed in range(64))


def reseeded(step):
    return lambda states, rng: step(states, np.random.default_rng(1))


@pytest.mark.parametrize(
    ("arguments", "options", "said"),
    [
        ((lambda x, rng: x, ones, [0, 1]), {}, "never moved"),
        ((reseeded(SPINS.step), *SPINS[1:3]), {"log": True}, "reseeds itself"),
        (
            (reseeded(lambda x, rng: (x + rng.integers(1, 6)) % 9), lambda x: 1, [0]),
            {"size": 9, "vectorized": False},
            "reseeds itself",
        ),
        (
            (kernels.spin_chain(0.01).step, lambda x: 100 * SPINS.lookup(x), [[1] * 7 + [-1]]),
            {"log": True},
            "flatter target",
        ),
        ((walk, ones, [0]), {"steps": 30}, "more steps"),
        (
            (lambda x, rng: x + (rng.random(len(x)) < 0.02) * rng.normal(size=len(x)), ones, [0.0]),
            {"steps": 10_000},
            "real-valued",
        ),
    ],
)
def test_what_cannot_be_judged_is_inconclusive_and_says_why(arguments, options, said):
    with pytest.warns(dt.DisttestWarning) as notes:
        assert check(*arguments, **options).verdict == "inconclusive"
    assert any(said in str(note.message) for note in notes)


@pytest.mark.parametrize("steps", [1, 2, 130, 700, 4100])
def test_the_steps_are_a_limit(steps):
    given = []
    found = check(lambda x, rng: given.append(len(x)) or walk(x, rng), ones, [0], steps=steps)
    assert sum(given) == found.steps == steps and min(given) > 0


def test_the_assertion_raises_unless_the_kernel_is_accepted():
    assert_kernel(*SPINS[:3], log=True, reversible=True, size=256)
    with pytest.raises(AssertionError, match=r"(?s)^the kernel does not keep its weights.*should be equal"):
        assert_kernel(*kernels.spin_chain(2)[:3], log=True, rng=0)
    with pytest.raises(AssertionError, match=r"(?s)^the kernel could not be judged.*never moved"):
        assert_kernel(lambda x, rng: x, ones, [0], steps=1000)
