"""Every source, job and option meets every other, on models whose answers are known, under one rule."""

import inspect
from pathlib import Path

import attrs
import pytest

import disttest as dt
from disttest import testing
from disttest.core import write_up
from tests.conformance import jobs, kernels, sources
from tests.conformance.cells import covered, covered_kernels, run
from tests.conformance.limits import KERNEL_LIMITS, LIMITS, limit_of
from tests.conformance.models import COPIES, HONEST
from tests.conformance.rule import FLAGGED, REFUSED, RIGHT, WRONG
from tests.support import too_many

DELTA = 0.05
#: The arguments that the matrix does not vary, and why.
UNVARIED = {
    "they are the source": "source draw items weights counts samples states chain sampleset beta graph path",
    "they are the kernel": "step start",
    "they are the model or the runs": "sample log_probability forward backward ceiling count",
    "they are the question": "first second reference threshold min_probability term bounds slope bound",
    "the matrix runs the defaults": "epsilon delta",
    "they have no bearing on the answer": "rng progress batch_size",
    "they say how a file is read": "item weight multiplicity columns where integer_ids unweighted simple",
    "they say how a file is spelt": "encoding separator decimal header sheet",
    "they are the keywords of from_draws": "options",
}


def is_miss(outcome):
    return outcome.kind in (WRONG, FLAGGED)


def persists(cell, seed, fails):
    """A cell that fails at the rate δ does so four times in five more with a chance of 3·10⁻⁵."""
    return sum(fails(run(cell, seed + 10**9 * again)) for again in range(1, 6)) >= 4


def shown(found):
    return "\n\n".join(f"run({cell}, {seed})\n{outcome.text}" for cell, seed, outcome in found)


def test_an_honest_source_gets_a_right_answer_or_a_refusal():
    found = [one for one in covered(0, faulty=False) if one[2].kind != REFUSED]
    misses = [(cell, seed, outcome) for cell, seed, outcome in found if is_miss(outcome)]
    assert len(misses) < too_many(len(found), DELTA), shown(misses)
    assert not (broken := [one for one in misses if persists(*one[:2], is_miss)]), shown(broken)
    # The audit's false alarms are far rarer than δ.
    assert not (void := [one for one in misses if getattr(one[2].result, "void", False)]), shown(void)

    right = [(cell, outcome.result) for cell, _, outcome in found if outcome.kind == RIGHT]
    for factor, values in (("source", sources.SOURCES), ("job", jobs.JOBS)):
        assert {cell[factor] for cell, _ in right} == set(values)
    results = [result for _, result in right if result is not None]
    assert {result.method for result in results} >= {
        "bridge",
        "repeats",
        "recorded",
        "chains",
        "ratios",
        "counts",
    }
    assert sum(result.method == "bridge" and result.cost.lookups > 0 for result in results) >= 10
    assert sum(result.cost.search > 5000 for result in results) >= 10


def test_a_faulty_source_gets_no_confident_wrong_answer_outside_the_limits():
    def is_unlisted(cell, outcome):
        return outcome.kind == WRONG and not limit_of(cell, outcome.result)

    found = [one for one in covered(0, faulty=True) if one[2].kind != REFUSED]
    misses = [(cell, seed, outcome) for cell, seed, outcome in found if is_unlisted(cell, outcome)]
    assert len(misses) < too_many(len(found), DELTA), shown(misses)
    broken = [
        one for one in misses if persists(*one[:2], lambda outcome, cell=one[0]: is_unlisted(cell, outcome))
    ]
    assert not broken, shown(broken)
    assert sum(getattr(outcome.result, "void", False) for _, _, outcome in found) >= 40


@pytest.mark.parametrize("faulty", [False, True])
def test_a_kernel_gets_no_confident_wrong_answer_outside_the_limits(faulty):
    found = list(covered_kernels(0, faulty=faulty))
    misses = [one for one in found if is_miss(one[2]) and not limit_of(one[0], None)]
    assert not (broken := [one for one in misses if persists(*one[:2], is_miss)]), shown(broken)
    assert {cell["job"] for cell, _, outcome in found if outcome.kind == RIGHT} == set(kernels.JOBS)


@pytest.mark.parametrize(
    ("options", "method"), [({}, "exact sum"), ({"max_draws": "100000"}, "learned importance sampling")]
)
def test_a_lookup_is_summed_or_else_walked(options, method):
    outcome = run(
        {"items": "peaked rows", "source": "lookup on a space", "job": "total", "fault": HONEST} | options, 0
    )
    assert outcome.kind == RIGHT and outcome.result.method == method


def test_the_rule_sees_a_wrong_interval_and_a_fault_that_is_not_flagged(monkeypatch):
    cell = {"items": "text", "source": "log", "job": "total", "fault": COPIES}
    assert (run(cell, 0).kind, run(cell | {"audit": "False"}, 0).kind) == (FLAGGED, WRONG)

    def shifted(total, *rest):
        return attrs.evolve(total, log_interval=dt.Interval(*(end + 0.2 for end in total.log_interval)))

    monkeypatch.setattr(write_up, "rounded", shifted)
    assert persists(cell | {"fault": HONEST}, 0, is_miss)


def test_every_public_source_job_and_option_has_joined():
    public = {getattr(dt, name) for name in dt.__all__} | {getattr(testing, name) for name in testing.__all__}
    # These make references and proposals, or take no source.
    apart = {dt.all_rows, dt.all_permutations, dt.as_reference, dt.draws_needed}
    joined = {one.function for one in (*sources.SOURCES.values(), *jobs.JOBS.values())} | {
        *kernels.JOBS.values()
    }
    assert set(filter(inspect.isfunction, public)) - apart == joined
    arguments = {name for function in joined for name in inspect.signature(function).parameters}
    assert arguments == {
        *sources.OPTIONS,
        *jobs.OPTIONS,
        *kernels.OPTIONS,
        *" ".join(UNVARIED.values()).split(),
    }


def test_each_limit_is_in_the_readme():
    limits = (Path(__file__).parents[2] / "README.md").read_text("utf-8").partition("## Limits")[2]
    assert [phrase for phrase in LIMITS | KERNEL_LIMITS if phrase not in " ".join(limits.split())] == []
