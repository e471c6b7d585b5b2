"""Results as a reader meets them: in an `if`, at a prompt and in a notebook."""

import json
import pickle

import pytest

import disttest as dt


@pytest.mark.parametrize(("weights", "accepted"), [([1, 1], True), ([9, 1], False)])
def test_accepted_and_rejected_follow_the_verdict(weights, accepted):
    result = dt.uniformity_test(dt.from_weights(weights), rng=0)
    assert (result.accepted, result.rejected) == (accepted, not accepted)


def test_an_inconclusive_test_is_neither():
    with pytest.warns(dt.DisttestWarning):
        result = dt.uniformity_test(dt.from_draws([1, 2, 3], [1, 1, 1], size=10**6), rng=0)
    assert (result.accepted, result.rejected) == (False, False)


def test_a_decision_or_its_promise_warns_as_a_truth_value():
    result = dt.uniformity_test(dt.from_weights([9, 1]), rng=0)
    for value in (result, result.accepts, result.rejects):
        with pytest.warns(dt.DisttestWarning, match=r"\.accepted or \.rejected"):
            assert value
    assert pickle.loads(pickle.dumps(result)) == result
    assert type(result.to_dict()["accepts"]) is str
    assert json.dumps(result.to_dict())


def test_repr_is_short_and_leads_with_the_answer():
    source = dt.from_weights([1] * 8)
    assert repr(dt.estimate_total(source, rng=0)).startswith("<TotalEstimate: total W 8 (")
    assert repr(dt.uniformity_test(source, rng=0)).startswith("<Decision: accept;")
    text = repr(dt.estimate_entropy(source, base=2, rng=0))
    assert text.startswith("<Estimate: entropy 3 bits (")
    assert len(text) < 100


def test_html_keeps_an_item_as_text():
    result = dt.identity_test(dt.from_weights({"<b>x</b>": 1}), {"y": 1}, rng=0)
    page = result._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert "<b>" not in page


def test_a_bound_past_the_float_range_reads_as_a_sentence():
    log = dt.from_draws([0] * 20_000, [1] * 20_000, size=10**6)
    assert "at least no upper end" not in str(dt.uniformity_test(log, rng=0))
    assert "is far above the limit of 40" in str(dt.uniformity_test(log, rng=0))
