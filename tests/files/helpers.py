"""Small tools shared by the tests of the readers."""

import io
import warnings

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from reductions.errors import DisttestWarning
from reductions.sources.items import hashables


def contents(source):
    """A table's weights by item."""
    return dict(zip(hashables(source.items), np.exp(source.log_weights).tolist(), strict=True))


def near(expected):
    return pytest.approx(expected, rel=1e-12)


def noted(reader, *arguments, **options):
    """Call a reader, and return its result with all its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = reader(*arguments, **options)
    assert all(warning.category is DisttestWarning for warning in caught)
    return result, "\n".join(str(warning.message) for warning in caught)


def written(write, *arguments, **options):
    """The bytes that a function such as ``np.save`` writes to the file that is its first argument."""
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def drawn(log):
    """A log's items, with rows as tuples, and their weights."""
    return hashables(log.draws.items), near(np.exp(log.draws.log_weights).tolist())


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return written(book.save)


def parquet(settings=None, **columns):
    settings = settings or {"row_group_size": 2}
    return written(lambda file: pq.write_table(pa.table(columns), file, **settings))
