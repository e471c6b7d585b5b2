"""Bytes to cells: a path is read once, and opened as a grid of the format that its content shows."""

from disttest.files.formats.content import PARQUET, ZIP, origin_of, read_content
from disttest.files.formats.grid import Grid
from disttest.files.formats.market import is_matrix_market
from disttest.files.formats.parquet import open_parquet
from disttest.files.formats.text.decoding import decode
from disttest.files.formats.text.delimited import open_text
from disttest.files.formats.workbook import open_sheet
from disttest.files.options import FilePath, Format


def open_grid(path: FilePath, form: Format, *, numbers: bool = True) -> Grid:
    """Read a path once and open it as what it is. `numbers` says that each row holds one."""
    origin, content = origin_of(path), read_content(path)
    if isinstance(content, bytes) and content.startswith(PARQUET):
        return open_parquet(content, origin)
    if isinstance(content, bytes) and content.startswith(ZIP):
        return open_sheet(content, form, origin)
    text = decode(content, form.encoding, origin)
    if numbers and is_matrix_market(text):
        raise origin.error("this is a Matrix Market file, which is read as a graph: use read_graph (--graph)")
    return open_text(text, form, origin, numbers=numbers)
