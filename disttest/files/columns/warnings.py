"""Notes on a file that reads well, but may not mean what it is taken for."""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import pdtrc

from disttest.files.columns.items import first_occurrences
from disttest.files.columns.names import Columns
from disttest.files.columns.records import Records
from disttest.files.formats.spelling import is_number, names_weight, plain_spelling, words_of
from disttest.files.messages import Origin, counted, option, quote
from disttest.files.options import Request

_TOTAL = re.compile(r"\b(?:totals?|sum|summe|(?:ins)?gesamt)\b", re.IGNORECASE)
_LOGARITHM = re.compile(r"(?:log|ln) ?(?:w|p|weight|prob|post|lik).*|lp")
_ENERGY = re.compile(r"energy|energies|nll|(?:minus|neg|negative) ?(?:log|ln).*")
# 25%, $5, 1/3, 5 kg, 2×10^3, 0x1p-3, np.float64(0.5), *****
_ALMOST_NUMBER = re.compile(
    r"(?:[\w.]+\(|[$€£~<>(] ?)?[-+]?[\d.,]+(?:e[-+]?\d+)?(?:\)|%| \w{1,3}|/\d+|[×x*].+)?|\*+"
)
_ROWS_STUDIED = 10_000
_LARGEST_ROWS = 20


def warn_about_table(records: Records, request: Request) -> None:
    """Point out totals among the rows, and a column that may hold something other than weights."""
    if records.roles.weight is not None:
        _note_scale(records, records.roles.weight, request)
        if not _note_total_row(records):
            _note_subtotals(records)
        if request.weight is None:
            _note_guessed_weights(records, records.roles.weight)


def warn_about_draws(records: Records, items: NDArray[Any], request: Request) -> None:
    """Point out a log that may be a table."""
    origin, first = records.columns.origin, first_occurrences(items)
    distinct = items if first is None else items[first == np.arange(len(items))]
    if records.roles.weight is not None:
        _note_scale(records, records.roles.weight, request)
        _note_total_row(records)
    else:
        _note_word_among_numbers(records, items)
        _note_gaps(records, request)
    note_lookalikes(distinct, "items", origin)
    if first is not None or len(items) < 2 or request.looked_up:
        return
    if records.roles.weight is not None and records.counts is None and items.ndim == 1:
        origin.note(
            f"no id repeats in {counted(len(items), 'row')}, so "
            "this looks like a table of weights, not a log of draws: if it is one, use read_table "
            f"(leave out --draws); if a column counts the draws of each row, give {option('multiplicity')}"
        )


def _note_word_among_numbers(records: Records, items: NDArray[Any]) -> None:
    """A title, a header or a missing value would count as a sample."""
    every = np.arange(len(items))
    rows = np.union1d(every[: _ROWS_STUDIED // 2], every[-_ROWS_STUDIED // 2 :])
    if items.dtype != object or set(map(type, items[rows])) != {str}:
        return
    words = [
        row for row in rows.tolist() if not any(map(str.isdigit, items[row])) or not is_number(items[row])
    ]
    if 0 < len(words) <= len(rows) / 5:
        records.columns.origin.note(
            f"{quote(items[words[0]])} is read as an item, though most items are numbers; if it is a title "
            f"or a missing value, leave it out with {option('header')} or {option('where')}",
            int(records.lines[words[0]]),
        )


def _note_gaps(records: Records, request: Request) -> None:
    """A sample that is a space or a `#` looks like a blank line or a comment."""
    steps = np.diff(records.lines)
    skipped = int((steps - 1).sum())
    if request.whole_rows and skipped > max(len(steps) / 100, 4) and np.ptp(steps):
        text = f"{counted(skipped, 'line')} among the samples are blank or comments, and were skipped"
        records.columns.origin.note(f"{text}; if they are samples, give them other names")


def note_lookalikes(ids: NDArray[Any], noun: str, origin: Origin) -> None:
    """Warn of two spellings among distinct ids, which may split one item in two."""
    if ids.dtype != object:
        return
    first = first_occurrences(np.fromiter(map(plain_spelling, ids), dtype=object, count=len(ids)))
    if first is not None:
        index = int((first != np.arange(len(first))).argmax())
        pair = f"{quote(ids[first[index]])} and {quote(ids[index])}"
        origin.note(f"{pair} are two {noun}, since ids are compared exactly as written")


def _note_scale(records: Records, weight: int, request: Request) -> None:
    name = words_of(records.columns.name(weight))
    if _ENERGY.fullmatch(name) and request.beta is None:
        text = "its name suggests that ln w is minus this column; if so, give beta=1 (--beta 1), or your β"
    elif _LOGARITHM.fullmatch(name) and not request.gives_logs:
        text = f"its name suggests logarithms; if they are, give {option('log')}"
    else:
        return
    records.columns.origin.note(text, column=records.weight_label)


def _note_guessed_weights(records: Records, weight: int) -> None:
    """A column of integers may be samples, or the ids beside weights that are in an unknown spelling."""
    columns, values = records.columns, records.weights.values[:_ROWS_STUDIED]
    if names_weight(columns.name(weight)) or (values != values.round()).any():
        return
    later = [column for column in records.roles.items if column > weight]
    unread = [column for column in later if _are_almost_numbers(columns, column)]
    if unread:
        columns.origin.note(
            f"these are read as the weights, since {quote(columns.sample(unread[0])[0])} in column "
            f"{columns.label(unread[0])} is not a number; {option('weight')} settles it",
            column=records.weight_label,
        )
    elif records.items is None and not records.weights.log and len(np.unique(values)) < len(values):
        columns.origin.note(
            "each row is read as the weight of an item of its own; if the rows are samples, give them to "
            f"read_draws (--draws) with {option('unweighted')}, or to --samples; "
            f"{option('weight')} confirms that they are not"
        )


def _are_almost_numbers(columns: Columns, column: int) -> bool:
    cells = [] if column in columns.layout.numeric else columns.sample(column)
    return bool(cells) and all(_ALMOST_NUMBER.fullmatch(cell) and cell.count(".") < 3 for cell in cells)


def _note_total_row(records: Records) -> bool:
    """Warn if the largest weight is the sum of the others, or the last row is called a total."""
    values, log = records.weights.values.astype(np.float64, copy=False), records.weights.log
    row = int(values.argmax())
    with np.errstate(over="ignore", under="ignore"):
        ratio = np.exp(values - values[row]).sum() if log else values.sum() / values[row]
    # A row that calls itself a total may be the sum of figures that were rounded afterwards.
    fewest_rows, tolerance = (2, 5e-3) if _TOTAL.search(records.quoted(row)) else (3, 1e-9)
    if math.isclose(ratio, 2, rel_tol=tolerance) and (values > (-np.inf if log else 0)).sum() >= fewest_rows:
        doubt = f"the weight of {records.quoted(row)} equals the sum of the others"
    elif re.fullmatch("'(?:Grand )?(?:Totals?|TOTALS?)'", records.quoted(row := len(values) - 1)):
        doubt = f"the last row is {records.quoted(row)}"
    else:
        return False
    remedy = f"if it is a total, leave it out with {option('where')}, as in COL!=VALUE"
    records.columns.origin.note(f"{doubt}; {remedy}", int(records.lines[row]), records.weight_label)
    return True


def _note_subtotals(records: Records) -> None:
    """Warn if most of the first rows fall into groups, each with its sum just above it or just below."""
    values = records.weights.values[:_ROWS_STUDIED].astype(np.float64)
    if records.weights.log or records.items is None or not 0 < values.max() < 1e300:
        return
    for rows in (np.flatnonzero(values), np.flatnonzero(values)[::-1]):
        if sums := _group_sums(values[rows]) or _unlikely_sums(values[rows]):
            index = int(rows[sums[0]])
            records.columns.origin.note(
                f"some rows are sums of others, such as {records.quoted(index)}; if they are subtotals, "
                f"keep one level with {option('where')}",
                int(records.lines[index]),
                records.weight_label,
            )
            return


def _group_sums(values: NDArray[np.float64]) -> list[int]:
    """Return the rows that sum the next two or more, if such groups make up nearly all the rows."""
    running = np.cumsum(values)
    ends = np.searchsorted(running, running + values * (1 - 1e-9)).clip(max=len(values) - 1)
    is_sum = np.isclose(running[ends] - running, values, rtol=1e-9, atol=0)
    is_sum &= ends > np.arange(len(ends)) + 1
    sums, strays, row = [], 0, 0
    while row < len(values):
        if is_sum[row]:
            sums.append(row)
        else:
            # The sum of a single row equals it.
            strays += not (row + 1 < len(values) and values[row] == values[row + 1] and is_sum[row + 1])
        row = int(ends[row]) + 1 if is_sum[row] else row + 1
    # Chance fits leave several rows between them. A true hierarchy leaves only its higher levels.
    cut_off = len(values) // 10 if len(values) > _ROWS_STUDIED // 2 and len(sums) > 9 else 0
    return sums if strays <= len(sums) // 2 + cut_off else []


def _unlikely_sums(values: NDArray[np.float64]) -> list[int]:
    """Return the largest rows that sum a run of others anywhere, if chance would give far fewer such runs.

    Among multiples of one unit, a run whose last step is x lands on a given sum about once in x/unit times.
    """
    unit = np.diff(np.unique(values), prepend=0).min()
    if len(values) > 1 and (values == values.round()).all() and values.max() < 2**53:
        unit = np.median(np.gcd(values[1:].astype(np.int64), values[:-1].astype(np.int64)))
    running, sums, expected = np.r_[0, np.cumsum(values)], [], 0.0
    rounding = running[-1] * 1e-13
    for row in np.unique(values, return_index=True)[1][::-1][:_LARGEST_ROWS].tolist():
        ends = np.searchsorted(running, running[:-1] + values[row] - rounding).clip(max=len(values))
        misses, steps = np.abs(running[ends] - running[:-1] - values[row]), values[ends - 1]
        are_runs = (misses < steps) & (steps < values[row] - rounding)
        sums += [row] * int((misses[are_runs] <= rounding).sum())
        expected += (max(unit, 2 * rounding) / steps[are_runs]).clip(max=1).sum()
    return sums if len(sums) > 3 * expected and pdtrc(len(sums) - 1, expected) < 0.01 else []
