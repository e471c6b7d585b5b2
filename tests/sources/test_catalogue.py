import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import disttest as dt
from reductions import Meter
from reductions.sources import catalogue as catalogue_module
from reductions.sources.catalogue import Catalogue
from reductions.sources.catalogue.hashing import hash_rows
from reductions.sources.items import as_items, hashables, join_items
from reductions.sources.keys import KeyIndex

EDGES = [0, 1, -1, 127, 128, 255, 256, 2**31, 2**53, 2**53 + 1, -(2**63), 2**63, 2**63 + 1, 2**64 - 1, 2**64]
NUMBERS = [
    *EDGES,
    2**64 + 1,
    2**1024,
    -(2**70),
    0.5,
    -0.0,
    0.1,
    2.0**63,
    2.0**64,
    np.inf,
    True,
    Decimal("0.1"),
]
OTHERS = [
    Decimal(2**63),
    Fraction(1, 2),
    "",
    "a",
    "a\0",
    "1",
    "\ud800",
    b"",
    b"a",
    b"a\0",
    None,
    frozenset([1]),
]
DTYPES = [bool, np.int8, np.uint8, ">i4", np.int64, np.uint64, np.float16, np.float32, np.float64]


def in_dtype(values, dtype):
    """As an array, if that is exact."""
    try:
        with np.errstate(all="ignore"):
            array = np.array(values, dtype)
    except (OverflowError, TypeError, ValueError):
        return values
    return array if array.ndim < 3 and hashables(array) == values else values


@st.composite
def batches(draw):
    """Lists of Python values from one small pool, each beside some other form of itself."""
    entries = st.sampled_from(
        [*draw(st.lists(st.sampled_from(NUMBERS + OTHERS), min_size=1, max_size=3)), 0, 1]
    )
    shapes = [
        entries,
        st.tuples(entries, entries),
        st.recursive(entries, lambda e: st.lists(e).map(tuple), max_leaves=3),
    ]
    lists = draw(
        st.lists(
            st.one_of([st.lists(shape, min_size=1, max_size=4) for shape in shapes]), min_size=1, max_size=4
        )
    )
    return [(values, in_dtype(values, draw(st.sampled_from(DTYPES)))) for values in lists]


@settings(max_examples=80)
@given(batches())
def test_equal_items_and_only_those_are_equal_on_every_path(parts):
    catalogue, expected = Catalogue(), {}
    for values, form in parts:
        items = as_items(form)
        assert hashables(items) == values
        assert catalogue.find(items).tolist() == [expected.get(item, -1) for item in values]
        for item, code, is_fresh in zip(values, *catalogue.add(items), strict=True):
            assert is_fresh == (item not in expected)
            assert code == expected.setdefault(item, len(expected))
    everything = [item for values, _ in parts for item in values]
    log = dt.from_draws(join_items([as_items(form) for _, form in parts]))
    assert log.draws.keys.tolist() == [expected[item] for item in everything]
    table = dt.from_weights({item: code + 1 for item, code in expected.items()})
    box = dt.from_draws(parts[0][1], lookup=lambda items: [expected[item] + 1 for item in hashables(items)])
    for values, form in parts:
        for source in (table, box):
            assert Meter(source).lookup(form).weights == pytest.approx(
                [expected[item] + 1 for item in values]
            )


def test_every_number_in_every_dtype():
    for nest in (lambda x: x, lambda x: (1, x)):
        values, catalogue, expected = [nest(x) for x in NUMBERS + OTHERS], Catalogue(), {}
        assert catalogue.add(as_items(values))[0].tolist() == [
            expected.setdefault(x, len(expected)) for x in values
        ]
        for value in values:
            for dtype in DTYPES:
                assert catalogue.find(as_items(in_dtype([value], dtype))).tolist() == [expected[value]]


@pytest.mark.parametrize("batch", [1, 4])
def test_items_that_meet_in_the_index_stay_apart(batch):
    unsigned = 2**63 + 5
    items = ["a", unsigned, unsigned - 2**64 + catalogue_module._SALT_STEP, "b"]
    catalogue = Catalogue()
    for start in range(0, 4, batch):
        part = as_items(items[start : start + batch])
        assert catalogue.find(part).tolist() == [-1] * batch
        assert catalogue.add(part)[0].tolist() == list(range(start, start + batch))
    assert catalogue.find(as_items(items)).tolist() == [0, 1, 2, 3]
    assert catalogue._salt != catalogue_module._SALT_STEP


def test_every_bit_of_a_row_reaches_every_quarter_of_its_hash():
    rows = np.packbits(np.eye(8 * 67 + 1, 8 * 67, dtype=bool), axis=1)
    quarters = hash_rows(rows, "test").view(np.uint32)
    assert [len(set(quarter)) for quarter in quarters.T] == [len(rows)] * 4


@pytest.mark.parametrize("form", [lambda rows: rows, hashables, lambda rows: list(map(bytes, rows))])
def test_memory_does_not_grow_with_width(form):
    rng, catalogue = np.random.default_rng(0), Catalogue()
    catalogue.add(as_items(form(rng.integers(1, 3, (1, 512), np.int8))))
    tracemalloc.start()
    catalogue.add(as_items(form(rng.integers(1, 3, (300, 512), np.int8))))
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 300 * 100 and len(catalogue) == 301


def test_key_index_across_many_merges():
    rng, index, expected = np.random.default_rng(0), KeyIndex(), {}
    for size in (20_000, 5_000, 1, 0, 9_000, 30_000, 3):
        keys = rng.integers(-40_000, 40_000, size)
        keys = np.sort(keys) if size == 9_000 else keys
        assert index.add(keys)[0].tolist() == [expected.setdefault(k, len(expected)) for k in keys.tolist()]
    assert index.keys().tolist() == list(expected)
