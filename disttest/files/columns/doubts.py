"""Notes on a file that reads well, but may not mean what it is taken for."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.items import first_occurrences
from disttest.files.columns.records import Records
from disttest.files.formats.spelling import fold
from disttest.files.messages import Origin, option, quote

_TOTAL = re.compile(r"\b(?:totals?|sum|summe|(?:ins)?gesamt)\b", re.IGNORECASE)


def note_total_row(records: Records) -> None:
    """Warn if the largest weight equals the sum of the others. Some weight must be positive."""
    values, log = records.weights
    top = int(values.argmax())
    with np.errstate(over="ignore", under="ignore"):
        ratio = np.exp(values - values[top]).sum() if log else values.sum() / values[top]
    name = "this row" if records.items is None else quote(records.items[top])
    # A row that calls itself a total may be the sum of figures that were rounded afterwards.
    fewest_rows, tolerance = (2, 5e-3) if _TOTAL.search(name) else (3, 1e-9)
    if math.isclose(ratio, 2, rel_tol=tolerance) and (records.weights.logs() > -np.inf).sum() >= fewest_rows:
        records.columns.origin.note(
            f"the weight of {name} equals the sum of the others; if it is a total, leave it out with "
            f"{option('where')}, as in COL!=VALUE",
            int(records.lines[top]),
            records.columns.label(records.roles.weight),
        )


def note_lookalikes(vertices: NDArray[Any], origin: Origin) -> None:
    """Warn of two spellings of what may be one vertex, which would split its degree."""
    first = first_occurrences(np.fromiter(map(_plain_spelling, vertices), dtype=object, count=len(vertices)))
    if first is not None:
        index = int((first != np.arange(len(first))).argmax())
        pair = f"{quote(vertices[first[index]])} and {quote(vertices[index])}"
        origin.note(f"{pair} are two vertices, since ids are compared exactly as written")


def _plain_spelling(label: str) -> str:
    return label if label.isascii() and label.isdecimal() else fold(label).removesuffix(".0")
