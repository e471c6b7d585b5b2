"""A Parquet file as a grid."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import attrs
import numpy as np

from disttest.extras import require
from disttest.files.formats import limits
from disttest.files.formats.grid import HEAD_ROWS, Cells, Layout, Row
from disttest.files.messages import Origin, quote

NAMES_ROW = 0
"""The row given to the column names, so that the data is numbered from 1."""


@attrs.frozen
class ParquetGrid:
    """An open `pyarrow.parquet.ParquetFile`."""

    file: Any
    origin: Origin
    separator: None = None

    def head(self) -> list[Row]:
        """Return the names and the first rows."""
        rows = [Row(NAMES_ROW, [name.strip() for name in self.file.schema_arrow.names])]
        with _reading(self.origin):
            for batch in islice(self.file.iter_batches(HEAD_ROWS), 1):
                cells = zip(*map(_texts, batch.columns), strict=True)
                rows += [Row(line, list(values)) for line, values in enumerate(cells, 1)]
        return rows

    def stores_numbers(self, column: int) -> bool:
        """Say whether a column has a numeric type, in which case its text has a decimal point."""
        types, kind = require("pyarrow", "formats").types, self.file.schema_arrow.types[column]
        return bool(types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind))

    def body(self, layout: Layout, columns: Sequence[int]) -> Cells:
        """Return these columns of all the rows."""
        names = self.file.schema_arrow.names
        cells: dict[int, list[str]] = {column: [] for column in columns}
        with _reading(self.origin):
            for column in columns:
                name = names[column]
                table = self.file.read([name])
                for chunk in table.column(names[:column].count(name)).chunks:
                    cells[column] += _texts(chunk)
        return Cells(np.arange(1, len(cells[columns[0]]) + 1, dtype=np.int64), cells)


def open_parquet(content: bytes, origin: Origin) -> ParquetGrid:
    """Open a Parquet file whose stated size is within the limits."""
    arrow, parquet = require("pyarrow", "formats"), require("pyarrow.parquet", "formats")
    with _reading(origin):
        metadata = parquet.read_metadata(arrow.BufferReader(content))
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        chunks = [group.column(index) for group in groups for index in range(group.num_columns)]
        limits.check_bytes(sum(chunk.total_uncompressed_size for chunk in chunks), origin)
        for index in range(metadata.num_columns):
            limits.check_count(sum(group.column(index).num_values for group in groups), "rows", origin)
        # Left as a dictionary, a long text that is repeated in every row is held once.
        repeated = {chunk.path_in_schema for chunk in chunks if chunk.has_dictionary_page}
        file = parquet.ParquetFile(arrow.BufferReader(content), read_dictionary=sorted(repeated))
    return ParquetGrid(file, Origin(origin.name, "row"))


@contextmanager
def _reading(origin: Origin) -> Iterator[None]:
    try:
        yield
    except (require("pyarrow", "formats").ArrowException, OSError) as error:
        raise origin.error(f"the Parquet file is damaged or cut short ({quote(str(error))})") from None


def _texts(array: Any) -> list[str]:
    arrow = require("pyarrow", "formats")
    if arrow.types.is_dictionary(array.type):
        words = [*_texts(array.dictionary), ""]
        indices = array.indices.cast(arrow.int64()).fill_null(len(words) - 1)
        return list(map(words.__getitem__, indices.to_numpy().tolist()))
    try:
        texts = array.cast(arrow.large_string()).fill_null("").to_numpy(zero_copy_only=False)
    except (arrow.ArrowNotImplementedError, arrow.ArrowInvalid):
        return ["" if value is None else str(value) for value in array.to_pylist()]
    return list(map(str.strip, texts))
