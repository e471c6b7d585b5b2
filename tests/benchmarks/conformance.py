"""The conformance matrix, many times over with other cells and seeds."""

import itertools
import sys
from collections import Counter

from tests.benchmarks.common import table
from tests.conformance.cells import covered, covered_kernels
from tests.conformance.limits import KERNEL_LIMITS, LIMITS, limit_of
from tests.conformance.rule import FLAGGED, OPEN, REFUSED, RIGHT, WRONG

ROUNDS = range(1, 9)
KINDS = (RIGHT, OPEN, REFUSED, FLAGGED, WRONG)


def run():
    counts, limits = {}, Counter()
    for cells, faulty in itertools.product((covered, covered_kernels), (False, True)):
        for cell, seed, outcome in (one for round_ in ROUNDS for one in cells(round_, faulty=faulty)):
            row = cell["fault"] if faulty else "none, from chains" if cell["source"] == "chains" else "none"
            row = f"{row}, in a kernel" if cell["source"] == "kernel" else row
            counts.setdefault(row, Counter())[outcome.kind] += 1
            limit = limit_of(cell, outcome.result) if faulty and outcome.kind == WRONG else None
            limits[limit or "none of these"] += faulty and outcome.kind == WRONG
            if not limit and outcome.kind in ((WRONG,) if faulty else (WRONG, FLAGGED)):
                print(f"run({cell}, {seed})\n{outcome.text}\n", file=sys.stderr)
    rows = [[fault, *(f"{found[kind]:,}" for kind in KINDS)] for fault, found in counts.items()]
    reasons = [[limit, limits[limit]] for limit in (*LIMITS, *KERNEL_LIMITS, "none of these")]
    return (
        table(["fault", *KINDS], rows)
        + "\n\n"
        + table(["limit", "wrong answers from faulty sources"], reasons)
    )
