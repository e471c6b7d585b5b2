"""Equal weights fit a uniform reference whatever made the draws."""

import math

import numpy as np
import pytest

import disttest as dt

CARDS = 20
ORDERS = math.factorial(CARDS)
NOT_JUDGED = "the draws were not judged: run check_sampler"


def shuffles(cards, *, sattolo):
    def draw(count, rng):
        rows, each = np.tile(np.arange(cards), (count, 1)), np.arange(count)
        for at in range(cards - 1, 0, -1):
            other = rng.integers(at + (not sattolo), size=count)
            rows[each, at], rows[each, other] = rows[each, other], rows[each, at]
        return rows, np.ones(count)

    return draw


def is_order(rows):
    return (np.sort(rows, axis=1) == np.arange(rows.shape[1])).all(axis=1) * 1.0


def test_with_a_lookup_a_faulty_shuffle_is_rejected_and_a_fair_one_passes_without_a_note():
    fair, faulty = (
        dt.from_sampler(shuffles(CARDS, sattolo=bug), lookup=is_order, size=ORDERS) for bug in (False, True)
    )
    result = dt.uniformity_test(fair, total=ORDERS, rng=0)
    assert result.accepted and not result.notes and "judged as by check_sampler" in str(result)
    with pytest.warns(dt.DisttestWarning, match="voids any estimate"):
        assert dt.uniformity_test(faulty, total=ORDERS, rng=0).rejected


@pytest.mark.parametrize(
    "job",
    [
        lambda source: dt.uniformity_test(source, total=ORDERS, search=0, rng=0),
        lambda source: dt.uniformity_test(source, total=ORDERS, audit=False, rng=0),
        lambda source: dt.estimate_distance(source, "uniform", total=ORDERS, search=0, rng=0),
        lambda source: dt.closeness_test(source, source, total=(ORDERS, ORDERS), search=0, rng=0),
    ],
)
def test_a_result_that_rests_on_equal_weights_says_so(job):
    with pytest.warns(dt.DisttestWarning, match=NOT_JUDGED):
        result = job(dt.from_sampler(shuffles(CARDS, sattolo=True), lookup=is_order, size=ORDERS))
    assert not result.void and NOT_JUDGED in str(result) and "no sign" not in str(result)


def test_a_lookup_that_fails_leaves_the_verdict_and_a_note():
    def refuse(rows):
        raise ValueError("not today")

    source = dt.from_sampler(shuffles(CARDS, sattolo=False), lookup=refuse, size=ORDERS)
    with pytest.warns(dt.DisttestWarning, match=f"{NOT_JUDGED}. Lookups failed: not today"):
        assert dt.uniformity_test(source, total=ORDERS, rng=0).accepted


def test_repeats_need_no_note():
    source = dt.from_sampler(shuffles(4, sattolo=False), size=24)
    result = dt.uniformity_test(source, method="adaptive", rng=0)
    assert result.accepted and not result.notes and "no sign of a faulty sampler" in str(result)


def test_an_audit_that_read_nothing_says_so():
    source = dt.from_sampler(shuffles(CARDS, sattolo=True), size=ORDERS)
    text = str(dt.estimate_entropy(source, 0.5, total=ORDERS, method="adaptive", rng=0))
    assert "nothing to compare" in text and "no sign" not in text


def test_the_check_says_how_many_items_came_and_when_orders_are_missing():
    fair = dt.check_sampler(dt.from_sampler(shuffles(6, sattolo=False)), draws=8000, rng=0)
    assert fair.accepted and not fair.notes and "distinct items seen: 720" in str(fair)
    with pytest.warns(dt.DisttestWarning, match="only 120 of the 720 orders"):
        faulty = dt.check_sampler(dt.from_sampler(shuffles(6, sattolo=True)), draws=2000, rng=0)
    assert "only 120 of the 720 orders" in faulty.proportionality.detail


def test_the_check_notes_a_few_items_out_of_a_huge_size():
    source = dt.from_sampler(lambda count, rng: (rng.integers(50, size=count), np.ones(count)), size=10**30)
    with pytest.warns(dt.DisttestWarning, match="only 50 of the 1e.30 items"):
        dt.check_sampler(source, draws=1000, rng=0)
