"""Printed results keep to words that a stranger knows."""

import numpy as np
import pytest

import disttest as dt
from disttest.cli.report import with_flags
from disttest.results import wording
from disttest.testers.outcomes import BoundWitness


@pytest.mark.parametrize(
    ("bound", "limit", "text"),
    [
        (0.2, 0.1, "at least 0.2, which is above the limit of 0.1"),
        (1e-9, 5e-7, "at most 1e-09, which is below the limit of 5e-07"),
        (5e-7, 5e-7, "at most 5e-07, which is enough to reject"),
    ],
)
def test_a_bound_is_set_beside_its_limit(bound, limit, text):
    assert wording.witness(BoundWitness("value", bound, limit)) == f"the value is {text}"


def test_a_stage_that_took_nothing_is_not_listed():
    result = dt.estimate_entropy(dt.from_draws(np.arange(900) % 3, max_size=3), audit=False, rng=0)
    assert dict(result.rows())["draws"] == "900 draws" and "model" not in dict(result.rows())["method"]
    assert (result.to_dict()["model"], result.to_dict()["cost"]["proportional"]) == ("revealing", 900)


def test_an_open_interval_has_no_epsilon():
    with pytest.warns(dt.DisttestWarning, match="no repeats"):
        result = dt.estimate_total(dt.from_draws(np.arange(50)), audit=False, rng=0)
    assert "no bound on the error" in dict(result.rows())["method"]


def test_a_missing_size_names_flags_only_on_the_command_line():
    with pytest.raises(ValueError, match="pass size= when you make the source") as caught:
        dt.uniformity_test(dt.from_draws([1, 2, 1]))
    assert "--" not in str(caught.value)
    assert "pass --size, and not --unknown-size." in with_flags(str(caught.value))
