"""Two functions that can act differently are two studies, and one function is one study in any process."""

import collections
import dataclasses
import os
import subprocess
import sys
import threading
import types
from functools import cache, partial
from pathlib import Path

import attrs
import numpy as np
import pytest

import disttest as dt
from disttest import studies
from disttest.studies.storage.fingerprint import fingerprints
from tests.studies.helpers import SMALL, files_in


def configured(oracle, reference, epsilon, delta, cfg):
    return cfg["accept"]


class Plain:
    def __init__(self, value):
        self.value, self.lock = value, threading.Lock()

    def __call__(self, oracle):
        return self.value


@attrs.frozen
class Slotted:
    value: object

    def __call__(self, oracle):
        return self.value


@dataclasses.dataclass
class Options:
    value: object


def with_global(value):
    exec("def helper(): return VALUE\ndef tester(oracle): return helper()", names := {"VALUE": value})
    return names["tester"]


def with_one_entry(value):
    array = np.zeros(5000)  # Its repr leaves the middle out.
    array[2500] = value
    return array


def holding_itself(value):
    (loop := [value]).append(loop)
    return loop


BINDINGS = {
    "partial": lambda value: partial(configured, cfg=value),
    "closure": lambda value: lambda oracle: value,
    "default": lambda value: lambda oracle, cfg=value: cfg,
    "cached closure": lambda value: cache(lambda oracle: value),
    "object": Plain,
    "method": lambda value: Plain(value).__call__,
    "slots": Slotted,
    "global": with_global,
}
VALUES = {
    "number": lambda value: value,
    "dict": lambda value: {"a": 0, "b": value},
    "deep": lambda value: [[[[[[[[({"a": [value]},)]]]]]]]],
    "set": lambda value: {"x", "y", "z", value},
    "array": with_one_entry,
    "array of objects": lambda value: np.array([None, {"a": value}]),
    "shape": lambda value: np.zeros((value, 2 // value)),
    "view": lambda value: memoryview(bytes([value])),
    "deque": lambda value: collections.deque([value]),
    "namespace": lambda value: types.SimpleNamespace(a=value),
    "read-only dict": lambda value: types.MappingProxyType({"a": value}),
    "method of a dict": lambda value: {"a": value}.get,
    "dataclass": Options,
    "source": lambda value: dt.from_weights([3, value]),
    "loop": holding_itself,
}


def of_every_kind(value):
    return [bind(make(value)) for bind in BINDINGS.values() for make in VALUES.values()]


@pytest.mark.parametrize("binding", BINDINGS)
def test_whatever_a_function_holds_tells_it_apart(binding):
    for kind, make in VALUES.items():
        one, same, other = (fingerprints(BINDINGS[binding](make(value))) for value in (1, 1, 2))
        assert one == same != other, kind


def test_so_does_its_code():
    assert fingerprints(lambda oracle: oracle.draw(1)) != fingerprints(lambda oracle: oracle.draw(2))


def test_a_table_is_the_same_once_it_has_been_drawn_from():
    tester = partial(configured, cfg=(source := dt.from_weights([3, 1])))
    before = fingerprints(tester)
    dt.RevealingOracle(source, 4, rng=0).draw(5)
    assert fingerprints(tester) == before


def test_another_process_agrees():
    script = f"from {__name__} import *; print(fingerprints(partial(print, *of_every_kind(1))))"
    options = {
        "cwd": Path(__file__).parents[2],
        "env": os.environ | {"PYTHONHASHSEED": "12345"},
        "text": True,
    }
    printed = subprocess.check_output([sys.executable, "-c", script], **options)
    assert printed.strip() == str(fingerprints(partial(print, *of_every_kind(1))))


def test_a_stored_study_is_not_returned_for_other_bound_values(tmp_path):
    def run(accept):
        tester = partial(configured, cfg={"accept": accept})
        return studies.robustness(**SMALL | {"testers": tester}, out=tmp_path, report=False, jobs=1)

    results, before = run(True), files_in(tmp_path)
    with pytest.raises(ValueError, match=r"different study.*'configured' is not known to have the same"):
        run(False)
    assert (run(True), files_in(tmp_path)) == (results, before)
