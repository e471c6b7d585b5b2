"""The keywords that the constructors share."""

import io
import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import disttest as dt
from disttest.cli.inputs import Inputs
from disttest.files.stream import stream_draws
from reductions import Meter

LINES = b"x,w\n1,1\n2,1\n1,1\n"
SAMPLES = SimpleNamespace(sample=np.eye(2), energy=-np.ones(2), num_occurrences=np.ones(2, int))


def ones(items):
    return np.ones(len(items))


def stay(items, rng):
    return items


@pytest.fixture(params=["sampler", "draws", "chains", "sampleset", "file", "record", "stream"])
def build(request, tmp_path):
    (tmp_path / "log.csv").write_bytes(LINES)
    dt.record(dt.from_weights([1, 1]), 3, path=tmp_path / "log.jsonl")
    return {
        "sampler": lambda **given: dt.from_sampler(lambda n, rng: (np.arange(n), np.ones(n)), **given),
        "draws": lambda **given: dt.from_draws([1, 2, 1], **given),
        "chains": lambda **given: dt.from_chains([[1, 2], [2, 1]], **given).unlabelled(),
        "sampleset": lambda **given: dt.from_sampleset(SimpleNamespace(record=SAMPLES), 0, **given),
        "file": lambda **given: dt.read_draws(tmp_path / "log.csv", **given),
        "record": lambda **given: dt.read_draws(tmp_path / "log.jsonl", **given),
        "stream": lambda **given: stream_draws(io.BytesIO(LINES), **given),
    }[request.param]


def test_the_move_and_the_cost_of_a_lookup_travel_with_a_source(build):
    source = build(lookup=ones, move=stay, lookup_cost=0.01)
    for one in (source, source.restrict("dual"), dt.record(source, 2), Meter(source).facts):
        assert (one.move, one.lookup_cost) == (stay, 0.01)
    assert source.restrict("proportional").move is None
    assert (build().move, build().lookup_cost) == (None, 1)


def test_bad_keywords_are_refused(build):
    with pytest.raises(ValueError, match="move needs lookup="):
        build(move=stay)
    with pytest.raises(TypeError, match="move must be a function"):
        build(lookup=ones, move="swap")
    for cost in (0, -1, math.inf, math.nan, "1", None):
        with pytest.raises((TypeError, ValueError), match="lookup_cost"):
            build(lookup=ones, lookup_cost=cost)


def test_the_command_passes_the_cost_of_a_lookup(tmp_path):
    (path := tmp_path / "log.csv").write_bytes(LINES)
    for given, cost in ((0.5, 0.5), (None, 1)):
        inputs = Inputs(draws=(str(path),), lookup=ones, lookup_cost=given)
        assert inputs.open_draws(str(path)).source.lookup_cost == cost


def test_a_log_with_lookups_can_be_pickled():
    log = pickle.loads(pickle.dumps(dt.from_draws([1, 2], lookup=ones)))
    assert Meter(log).lookup([3]).weights.tolist() == [1]
