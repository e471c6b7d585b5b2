"""Telling a header from the titles above it and the data below it."""

import re
from collections.abc import Sequence
from itertools import takewhile

import attrs

from disttest.files.formats.grid import Row
from disttest.files.formats.spelling import fold, is_number, is_word, names_end, names_item, names_weight

_YEAR = re.compile(r"(?:18|19|20)\d\d")
_UNIT = re.compile(r"[(\[].*[)\]]|")
# These name the ids even beside one numbered sample. A plain "name" or "id" may be a word in a word list.
_ID_HEADING = re.compile(r"(?i:.+[ _]id|#(?:otu|asv|taxon|taxonomy|gene|feature|name|item|id))|#.*I[Dd]")
_MAX_ROWS_ABOVE = 30
_MAX_EXPORT_DETAILS = 5


@attrs.frozen
class HeaderSearch:
    """The first rows of a file, comments aside, and what is known of the table in them.

    `wanted` holds the folded names that the caller asked for. `spaced` says that cells are divided by
    spaces, so that a title has as many cells as words.
    """

    rows: list[Row]
    width: int
    numeric: list[int]
    wanted: set[str]
    spaced: bool

    def find(self) -> list[Row]:
        """Return the lines of the header, the main one first; none if the table has no header."""
        if not self.numeric:
            return self._among_words()
        start = self.first_data()
        candidates = [row for row in self.rows[:start] if self._is_labels(row)]
        if not candidates:
            return [row for row in self.rows[start : start + 1] if self._is_numbered_header(row)]
        group = _last_run(candidates)
        main = max(group, key=self._merit)
        below = takewhile(self._is_subheader, group[group.index(main) + 1 :])
        return [main, *group[: group.index(main)], *below]

    def first_data(self) -> int:
        """Return the index of the first row that looks like data and is not part of a preamble."""
        data: list[int] = []
        for index, row in enumerate(self.rows[:_MAX_ROWS_ABOVE]):
            if self._is_labels(row):
                if data and self._ends_preamble(index, data):
                    data = []
            elif self._is_values(row):
                data.append(index)
        if data:
            return data[0]
        return min(len(self.rows), _MAX_ROWS_ABOVE) if self.numeric else 0

    def is_named(self, row: Row) -> bool:
        """Say whether a row has all the names that the caller asked for."""
        return bool(self.wanted) and self.wanted <= set(map(fold, row.cells))

    def is_doubtful(self, header: Row) -> bool:
        """Say whether a header could as well be a row of data."""
        if not self.numeric:
            return all(len(cell) < 2 for cell in header.cells)
        return all(is_number(cell) or re.match(r"[-+~<>$€£]?\d", cell) for cell in self._numbers(header))

    def _is_subheader(self, row: Row) -> bool:
        """Say whether a row under the main line goes on naming columns: units, or years under a span."""
        texts = [cell for column, cell in enumerate(row.cells) if column not in self.numeric]
        return all(map(_UNIT.fullmatch, texts or row.cells))

    def _among_words(self) -> list[Row]:
        """Where no column holds numbers, only its names give a header away."""
        start = self.first_data()
        named = [row for row in self.rows[:_MAX_ROWS_ABOVE] if self.is_named(row)]
        first = [row for row in self.rows[start : start + 1] if _names_ends(row) or _names_table(row)]
        later = [row for row in self.rows[: start + _MAX_EXPORT_DETAILS] if _names_ends(row)]
        return (named or first or [row for row in later if not self.is_doubtful(row)])[:1]

    def _numbers(self, row: Row) -> list[str]:
        return [cell for cell in map(row.cell, self.numeric) if cell]

    def _is_values(self, row: Row) -> bool:
        if any(row.cells[self.width :]):
            return False
        if not self.numeric:
            return sum(map(bool, row.cells)) >= min(self.width, 2)
        return any(not is_word(cell) for cell in self._numbers(row))

    def _is_labels(self, row: Row) -> bool:
        """Say whether a row has words, or years, where the table has numbers."""
        cells = self._numbers(row)
        if not cells or (self.spaced and len(row.cells) > self.width):
            # pandas and R leave the column of row numbers without a name.
            return not cells and self.numeric == [0] and row is self.rows[0] and len(row.cells) == self.width
        if sum(map(bool, row.cells)) == 1 and len(row.cells) < self.width - 1 + bool(row.cell(0)):
            return False
        if all(map(is_word, cells)):
            return True
        if not all(is_word(cell) or _YEAR.fullmatch(cell) for cell in cells):
            return False
        return any(map(is_word, cells)) or self._is_years(row)

    def _is_years(self, row: Row) -> bool:
        years = self._numbers(row)
        if len(set(years)) < max(len(years), 2) or 0 in self.numeric:
            return False
        others = (self._numbers(other) for other in self.rows if other is not row)
        return not any(len(cells) > 1 and all(map(_YEAR.fullmatch, cells)) for cells in others)

    def _ends_preamble(self, index: int, data: Sequence[int]) -> bool:
        """Say whether the rows of numbers above a row of labels are details of an export."""
        row = self.rows[index]
        if len(data) > _MAX_EXPORT_DETAILS or not any(map(self._is_values, self.rows[index + 1 : index + 3])):
            return False
        if any(self._is_sure(above) and self._is_labels(above) for above in self.rows[: data[0]]):
            return False
        after_gap = row.line > self.rows[index - 1].line + 1
        return after_gap or self._is_sure(row) or all(self._is_detail(self.rows[other]) for other in data)

    def _is_detail(self, row: Row) -> bool:
        numbers = self._numbers(row)
        counts_columns = len(numbers) > 3 and numbers == [str(n + 1) for n in range(len(numbers))]
        return counts_columns or row.cells[0].endswith(":")

    def _is_numbered_header(self, row: Row) -> bool:
        """Say whether a first row with numbers in it names columns all the same."""
        if self.is_named(row):
            return True
        counting = [str(n) for n in range(len(row.cells))]
        has_text = len(self.numeric) < self.width
        # These two are what pandas writes for columns that have no names.
        if row.cells == ["", *counting[:-1]] or (has_text and row.cells == counting):
            return True
        texts = [cell for column, cell in enumerate(row.cells) if cell and column not in self.numeric]
        numbers = self._numbers(row)
        if texts and _ID_HEADING.fullmatch(row.cells[0]):
            return not any(_ID_HEADING.fullmatch(other.cells[0]) for other in self.rows if other is not row)
        if not texts or not all(map(names_item, texts)):
            return False
        return len(numbers) > 1 or all(map(_YEAR.fullmatch, numbers))

    def _is_sure(self, row: Row) -> bool:
        return self.is_named(row) or any(map(names_weight, self._numbers(row)))

    def _merit(self, row: Row) -> tuple[bool, bool, int, bool]:
        full = not self._is_subheader(row) or len(self.numeric) == self.width
        return self.is_named(row), full, len(set(filter(None, row.cells))), self._is_sure(row)


def _last_run(rows: list[Row]) -> list[Row]:
    """Return the last rows that have no gap between them."""
    start = len(rows) - 1
    while start and rows[start - 1].line + _height(rows[start - 1]) == rows[start].line:
        start -= 1
    return rows[start:]


def _height(row: Row) -> int:
    return 1 + sum(cell.count("\n") for cell in row.cells)


def _names_ends(row: Row) -> bool:
    return all(any(names_end(cell, end) for cell in row.cells) for end in (0, 1))


def _names_table(row: Row) -> bool:
    return any(map(names_weight, row.cells)) and (len(row.cells) == 1 or any(map(names_item, row.cells)))
