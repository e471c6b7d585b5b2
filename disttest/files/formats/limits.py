"""Bounds on what a file may expand to, so that a small file cannot exhaust memory."""

from disttest.files.messages import Origin

MAX_LINE = 2**20
"""Characters in one line of text."""

MAX_BYTES = 2**30
"""Bytes taken from a pipe, or unpacked from a gzip, xlsx, npz or Parquet file."""

MAX_ROWS = 50_000_000
"""Rows of a pipe, or of a gzip, NumPy or Parquet file; cells of a sheet; vertices that a file states."""

MAX_COLUMNS = 2**14
"""Columns of a JSON, NumPy or Parquet file."""

MAX_DEPTH = 20
"""Levels of a value in JSON or Parquet."""

MAX_ISOLATED = 5_000_000
"""Vertices that a graph file states beyond two for each edge. Each costs a label, and no bytes."""


def long_line(origin: Origin, line: int) -> ValueError:
    """Build the error for a line past the limit."""
    return origin.error(f"the line is longer than the limit of {MAX_LINE:,} characters", line)


def check_lines(text: str, origin: Origin) -> None:
    """Refuse text that has a line past the limit."""
    start = 0
    while len(text) - start > MAX_LINE:
        end = text.rfind("\n", start, start + MAX_LINE + 1)
        if end < 0:
            raise long_line(origin, text.count("\n", 0, start) + 1)
        start = end + 1


def check_bytes(count: int, origin: Origin) -> None:
    """Refuse content that expands past the limit."""
    if count > MAX_BYTES:
        raise origin.error(
            f"it expands past the limit of {MAX_BYTES:,} bytes; only a plain text file on disk may be larger"
        )


def check_count(count: int, noun: str, origin: Origin) -> None:
    """Refuse content with too many rows, cells or vertices."""
    if count > MAX_ROWS:
        raise origin.error(f"it expands past the limit of {MAX_ROWS:,} {noun}")


def check_vertices(count: int, edges: int, origin: Origin) -> None:
    """Refuse a graph that states too many vertices."""
    check_count(count, "vertices", origin)
    if count - 2 * edges > MAX_ISOLATED:
        raise origin.error(f"its {count:,} vertices are past the limit of {MAX_ISOLATED:,} that have no edge")


def check_columns(count: int, origin: Origin) -> None:
    """Refuse a table that is too wide."""
    if count > MAX_COLUMNS:
        raise origin.error(f"its {count:,} columns are past the limit of {MAX_COLUMNS:,}")
