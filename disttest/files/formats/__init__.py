"""Bytes to cells: a path is read once, and opened as a grid of the format that its content shows.

`content` gets the bytes within the `limits`, and `kinds` tells formats apart. Then `text`, `workbook` or
`typed` (Parquet, JSON, NumPy) makes the `grid`. `graphs` reads the formats that hold nothing but a graph.
"""

from typing import TypeAlias

from disttest.files.formats import kinds
from disttest.files.formats.content import origin_of, read_content
from disttest.files.formats.grid import Grid
from disttest.files.formats.text.decoding import decode
from disttest.files.formats.text.delimited import open_text
from disttest.files.formats.typed.arrays import open_npy, open_npz
from disttest.files.formats.typed.documents import open_json
from disttest.files.formats.typed.parquet import open_parquet
from disttest.files.formats.workbook import open_sheet
from disttest.files.messages import Origin
from disttest.files.options import FilePath, Format, Request
from reductions.sources.journal import is_journal

Opened: TypeAlias = Grid | str | bytes
"""The grid of a binary format, the text of any other, or the bytes of a log that `record` wrote."""


def open_file(path: FilePath, form: Format, request: Request) -> tuple[Opened, Origin]:
    """Read a path once."""
    origin, content = origin_of(path), read_content(path)
    if is_journal(content[:64]):
        return content, origin
    if content.startswith(kinds.PARQUET):
        return open_parquet(content, origin), origin
    if content.startswith(kinds.NPY):
        return open_npy(content, request, origin), origin
    if content.startswith(kinds.ZIP):
        return open_npz(content, request, origin) or open_sheet(content, form, origin), origin
    return decode(content, form.encoding, origin), origin


def as_grid(opened: Opened, origin: Origin, form: Format, request: Request) -> Grid:
    """Open a text as JSON or as delimited rows. A caller who gives a separator has said which."""
    if isinstance(opened, bytes):
        raise origin.error("this is a log of draws that record wrote: use read_draws (--draws)")
    if not isinstance(opened, str):
        return opened
    if form.separator is None:
        kinds.refuse_other_text(opened, origin)
        if frame := open_json(opened, form, request, origin):
            return frame
    return open_text(opened, form, request, origin)
