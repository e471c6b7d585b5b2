"""A column of text to weights: its decimal mark, bad values, and numbers past the float range."""

import math
import re
import sys
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.columns.names import Columns
from disttest.files.formats.grid import Cells
from disttest.files.formats.spelling import Stored, decimal_marks, is_number, respell
from disttest.files.messages import Origin, option, quote
from disttest.files.options import Request

_BATCH = 2**16
_MARK_NAMES = {".": "point", ",": "comma"}


class WeightColumn(NamedTuple):
    """Weights, or their natural logarithms if `log`. The dtype tells how finely they were rounded."""

    values: NDArray[np.floating[Any]]
    log: bool

    def logs(self) -> NDArray[np.float64]:
        """Return the logarithms."""
        with np.errstate(divide="ignore"):
            values = self.values.astype(np.float64, copy=False)
            return values if self.log else np.log(values)


def from_energies(energies: Any, beta: float) -> NDArray[np.floating[Any]]:
    """Return log weights in the precision of the energies. An infinite energy is weight zero at any β."""
    array = np.asarray(energies)
    array = array if array.dtype.kind == "f" else array.astype(np.float64)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.where(array == np.inf, -np.inf, -float(beta) * array)


def parse_counts(cells: Cells, columns: Columns, column: int, decimal: str | None) -> NDArray[np.int64]:
    """Return how many times each row was drawn."""
    texts = cells.text(column)
    found = {text: _count(text, decimal or ".,") for text in set(texts)}
    counts = np.fromiter(map(found.__getitem__, texts), np.int64, len(texts))
    if (counts < 0).any():
        index = int(counts.argmin())
        problem = f"{option('multiplicity')} must be a whole number from 0, not {quote(texts[index])}"
        if any(_count(texts[index], mark) >= 0 for mark in ".,"):
            problem += f"; give the decimal mark with {option('decimal')}"
        raise columns.origin.error(problem, int(cells.lines[index]), columns.label(column))
    return counts


def _count(text: str, marks: str) -> int:
    """Return the only whole number that a text can mean under these decimal marks, or −1."""
    readings = {float(number) for mark in marks if (number := respell(text, mark))}
    whole = [number for number in readings if number.is_integer() and 0 <= number < 2**53]
    return int(whole[0]) if len(whole) == 1 else -1


@attrs.define
class WeightParser:
    """Reads one column, at once or in parts. The first cell that shows the decimal mark fixes it."""

    origin: Origin
    column: str
    separator: str | None
    decimal: str | None
    request: Request

    def parse(self, rows: Cells, column: int) -> WeightColumn:
        """Return the weights in cells that are not empty, as logarithms if floats cannot hold them."""
        stored, lines = rows.stored.get(column), rows.lines

        def refuse(bad: NDArray[np.bool_], problem: str) -> None:
            if bad.any():
                index = int(bad.argmax())
                noun = "energy" if self.request.beta is not None else "log " * self.request.log + "weight"
                cell = quote(rows.select(np.arange(len(lines)) == index).text(column)[0])
                raise self.origin.error(f"the {noun} {cell} {problem}", int(lines[index]), self.column)

        if stored is not None and stored.ndim > 1:
            problem = f"each row has {stored.shape[1]:,} weights; give arrays of chains to from_chains"
            raise self.origin.error(problem, column=self.column)
        is_text = stored is None or stored.dtype == object or stored.itemsize > 8
        if stored is None or is_text:
            cells = rows.text(column)
            decimal, values = self.decimal or self._decide(cells, lines), np.empty(len(cells))
            for start in range(0, len(cells), _BATCH):
                part = slice(start, start + _BATCH)
                values[part] = self._floats(cells[part], lines[part], decimal)
        else:
            values = np.asarray(stored, stored.dtype if stored.dtype.kind == "f" else np.float64)
        refuse(np.isnan(values), "is not a number")
        beta, in_logs = self.request.beta, self.request.gives_logs
        weights = WeightColumn(values if beta is None else from_energies(values, beta), in_logs)
        scale = "" if in_logs else f"; give {option('log')} for logarithms, {option('beta')} for energies"
        if not in_logs:
            refuse(values < 0, f"is negative{scale}")
            weights = self._widen(values, cells, lines, decimal) if is_text else weights
        refuse(~(weights.values < np.inf), "is infinite" if beta is None else "gives an infinite weight")
        if self.request.draws:
            problem = f"is impossible in a draw: an item of weight zero is never drawn{scale}"
            refuse(weights.logs() == -np.inf, problem)
        return weights

    def _decide(self, cells: list[str], lines: NDArray[np.int64]) -> str:
        doubtful: dict[str, int] = {}
        text = "".join(cells)
        for index, cell in enumerate(cells if "." in text or "," in text else ()):
            if ("." not in cell and "," not in cell) or isinstance(cell, Stored):
                continue
            marks = decimal_marks(cell)
            if len(marks) == 1:
                self.decimal = marks[0]
                return marks[0]
            if marks:
                doubtful.setdefault("," if "," in cell else ".", index)
        if doubtful:
            index = doubtful.get(",", min(doubtful.values()))
            self._settle(cells[index], int(lines[index]))
        return "."

    def _settle(self, cell: str, line: int) -> None:
        """Deal with a column in which every mark may divide either decimals or thousands."""
        doubt = f"{quote(cell)} may be {cell.replace(',', '.')} or {re.sub('[.,]', '', cell)}"
        remedy = f"give the decimal mark with {option('decimal')}"
        # Semicolons are what spreadsheets write where the point groups thousands; commas, where it does not.
        if "," in cell or self.separator == ";":
            raise self.origin.error(f"{doubt}, and no other cell tells which; {remedy}", line, self.column)
        if self.separator != ",":
            self.origin.note(f"{doubt}; it is read as {cell}; if that is wrong, {remedy}", line, self.column)
        self.decimal = "."

    def _floats(self, cells: list[str], lines: NDArray[np.int64], decimal: str) -> NDArray[np.float64]:
        plain = cells if decimal == "." else (cell.replace(".", "?").replace(",", ".") for cell in cells)
        try:
            return np.fromiter(map(float, plain), dtype=np.float64, count=len(cells))
        except ValueError:
            texts = (
                self._respell(cell, line, decimal) for cell, line in zip(cells, lines.tolist(), strict=True)
            )
            return np.fromiter(map(float, texts), dtype=np.float64, count=len(cells))

    def _respell(self, cell: str, line: int, decimal: str) -> str:
        text = respell(cell, decimal)
        if text is not None:
            return text
        if is_number(cell):
            problem = f"does not fit this column's decimal {_MARK_NAMES[decimal]}; see {option('decimal')}"
        else:
            problem = (
                f"is not a number; {option('where')} leaves rows out, {option('weight')} picks another "
                f"column, and {option('header')} says where the table starts"
            )
        if self.separator == "\t" and " " in cell:
            problem = "has spaces in it; separator='space' (--separator space) splits at those too"
        raise self.origin.error(f"the weight {quote(cell)} {problem}", line, self.column)

    def _widen(
        self, values: NDArray[np.float64], cells: list[str], lines: NDArray[np.int64], decimal: str
    ) -> WeightColumn:
        """Go over to logarithms if a number overflowed or lost digits to underflow."""
        suspects = np.flatnonzero((values < sys.float_info.min) | (values == np.inf)).tolist()
        exact: dict[str, float] = {}
        for index in suspects:
            if cells[index] not in exact:
                exact[cells[index]] = self._exact_log(cells[index], int(lines[index]), decimal)
        weights = WeightColumn(values, log=False)
        if all(value == -math.inf for value in exact.values()):
            return weights
        logs = weights.logs()
        logs[suspects] = [exact[cells[index]] for index in suspects]
        return WeightColumn(logs, log=True)

    def _exact_log(self, cell: str, line: int, decimal: str) -> float:
        try:
            number = Decimal(self._respell(cell, line, decimal))
        except InvalidOperation:
            raise self.origin.error(f"the weight {quote(cell)} is out of range", line, self.column) from None
        if number.is_infinite() or number < 0:
            problem = "negative" if number < 0 else "infinite"
            raise self.origin.error(f"the weight {quote(cell)} is {problem}", line, self.column)
        if not number:
            return -math.inf
        mantissa = float("0." + "".join(map(str, number.as_tuple().digits[:20])))
        return math.log(mantissa) + (number.adjusted() + 1) * math.log(10)
