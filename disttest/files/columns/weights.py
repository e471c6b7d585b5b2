"""A column of text to weights: its decimal mark, bad values, and numbers past the float range."""

import math
import re
import sys
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from disttest.files.formats.spelling import Stored, decimal_marks, is_number, respell
from disttest.files.messages import Origin, option, quote

_BATCH = 2**16
_MARK_NAMES = {".": "point", ",": "comma"}
_NOT_PLAIN = re.compile(r"[^0-9eE+,\n-]")


class Weights(NamedTuple):
    """Weights, or their natural logarithms if `log`."""

    values: NDArray[np.float64]
    log: bool

    def logs(self) -> NDArray[np.float64]:
        """Return the logarithms."""
        with np.errstate(divide="ignore"):
            return self.values if self.log else np.log(self.values)


@attrs.define
class WeightParser:
    """Reads one column, at once or in parts. The first cell that shows the decimal mark fixes it."""

    origin: Origin
    column: str
    separator: str | None
    decimal: str | None
    log: bool
    positive: bool

    def parse(self, cells: list[str], lines: NDArray[np.int64]) -> Weights:
        """Return the weights in cells that are not empty, as logarithms if floats cannot hold them."""
        decimal = self.decimal or self._decide(cells, lines)
        values = np.empty(len(cells))
        for start in range(0, len(cells), _BATCH):
            part = slice(start, start + _BATCH)
            values[part] = self._floats(cells[part], lines[part], decimal)
        self._refuse(np.isnan(values), "is not a number", cells, lines)
        if self.log:
            self._refuse(values == np.inf, "is infinite", cells, lines)
            weights, zero = Weights(values, log=True), -np.inf
        else:
            self._refuse(values < 0, f"is negative; for logarithms, give {option('log')}", cells, lines)
            weights = self._widen(values, cells, lines, decimal)
            zero = -np.inf if weights.log else 0.0
        if self.positive:
            reason = "is impossible in a draw: an item of weight zero is never drawn"
            self._refuse(weights.values == zero, reason, cells, lines)
        return weights

    def _decide(self, cells: list[str], lines: NDArray[np.int64]) -> str:
        doubtful: dict[str, int] = {}
        for start in range(0, len(cells), _BATCH):
            batch = cells[start : start + _BATCH]
            text = "".join(batch)
            if "." not in text and "," not in text:
                continue
            for index, cell in enumerate(batch, start):
                if isinstance(cell, Stored) or ("." not in cell and "," not in cell):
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
        plain = cells if decimal == "." else _with_points(cells)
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
        raise self.origin.error(f"the weight {quote(cell)} {problem}", line, self.column)

    def _widen(
        self, values: NDArray[np.float64], cells: list[str], lines: NDArray[np.int64], decimal: str
    ) -> Weights:
        """Go over to logarithms if a number overflowed or lost digits to underflow."""
        suspects = np.flatnonzero((values < sys.float_info.min) | (values == np.inf)).tolist()
        exact: dict[str, float] = {}
        for index in suspects:
            if cells[index] not in exact:
                exact[cells[index]] = self._exact_log(cells[index], int(lines[index]), decimal)
        weights = Weights(values, log=False)
        if all(value == -math.inf for value in exact.values()):
            return weights
        logs = weights.logs()
        logs[suspects] = [exact[cells[index]] for index in suspects]
        return Weights(logs, log=True)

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

    def _refuse(
        self, bad: NDArray[np.bool_], problem: str, cells: list[str], lines: NDArray[np.int64]
    ) -> None:
        if bad.any():
            index = int(bad.argmax())
            noun = "log weight" if self.log else "weight"
            raise self.origin.error(
                f"the {noun} {quote(cells[index])} {problem}", int(lines[index]), self.column
            )


def _with_points(cells: list[str]) -> list[str]:
    """Swap decimal commas for points in one pass, or return nothing if some cell needs more than that."""
    text = "\n".join(cells)
    if _NOT_PLAIN.search(text) or text.count("\n") != len(cells) - 1:
        return []
    return text.replace(",", ".").split("\n")
