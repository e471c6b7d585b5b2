"""Which of a study's cells are done, and which come next."""

from collections.abc import Mapping, Sequence
from typing import Any

from disttest.studies.engine.plan import Plan
from disttest.studies.engine.table import Row, from_fields, to_fields


class Agenda:
    """Cells come in rounds, each chosen from all the rows before it.

    So the cells and their numbers do not depend on the order in which workers finish, nor on a stop.
    ``recalled`` has the rows of an earlier run, by number.
    """

    def __init__(self, plan: Plan[Any], recalled: Mapping[int, Row]) -> None:
        self._plan, self._recalled = plan, recalled
        self._rows: dict[int, Row] = {}
        #: The cells left in this round. The next begins when the last of them is recorded.
        self.left: dict[int, Any] = {}
        self._begin(plan.cells())

    @property
    def counts(self) -> tuple[int, int]:
        """The cells done, and the cells known of so far."""
        return len(self._rows), len(self._rows) + len(self.left)

    @property
    def rows(self) -> list[Row]:
        return [self._rows[number] for number in sorted(self._rows)]

    def record(self, number: int, fields: list[str]) -> None:
        self._rows[number] = from_fields(fields, self._plan.columns)
        del self.left[number]
        if not self.left:
            self._begin(self._plan.further(self.rows))

    def _begin(self, cells: Sequence[Any]) -> None:
        for number, cell in enumerate(cells, len(self._rows)):
            if number in self._recalled and self._is_row_of(self._recalled[number], cell):
                self._rows[number] = self._recalled[number]
            else:
                self.left[number] = cell
        if cells and not self.left:
            self._begin(self._plan.further(self.rows))

    def _is_row_of(self, row: Row, cell: Any) -> bool:
        columns = {name: self._plan.columns[name] for name in cell._fields}
        return to_fields(row, columns) == to_fields(cell._asdict(), columns)
