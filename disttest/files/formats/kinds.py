"""Telling formats by how they start. One that is recognised and not read is named, never guessed at."""

import re

from disttest.files.messages import Origin
from reductions.sources.journal import is_journal

GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
PARQUET = b"PAR1\x15"
NPY = b"\x93NUMPY"
BINARY = (GZIP, ZIP, PARQUET, NPY)
#: How JSON, XML and GML start, in which a line can have any length.
MARKUP = re.compile(rb"[\xef\xbb\xbf\xff\xfe\0\s]*+(?:[{[<]|graph\s*\[|Creator\s)")

_START = 2**16
_UNPACK, _EXPORT = "unpack it first", "save the table as CSV, Parquet or npz"
_CONVERT = "load it with networkx and call from_graph"
_UNREAD_BYTES = {
    rb"BZh\d1AY&SY": f"a bzip2 file; {_UNPACK}",
    rb"\xfd7zXZ\x00": f"an xz file; {_UNPACK}",
    rb"\x28\xb5\x2f\xfd": f"a zstd file; {_UNPACK}",
    rb"(?s).{257}ustar[\x00 ]": f"a tar archive; {_UNPACK}",
    rb"\xd0\xcf\x11\xe0": "an xls or password-protected workbook; save it as plain xlsx or CSV",
    rb"\x89HDF\r\n": f"an HDF5 file; {_EXPORT}",
    rb"MATLAB \d\.\d MAT-file": f"a MATLAB file; {_EXPORT}",
    rb"ARROW1\x00": f"an Arrow (Feather) file; {_EXPORT}",
    rb"SQLite format 3\x00": f"an SQLite database; {_EXPORT}",
    rb"\x80[\x02-\x05]": f"a pickle, which is never loaded because it can run code; {_EXPORT}",
    rb"%PDF-": "a PDF document, not a table",
}
_C_COMMENTS = r"(?:\s*+c\b.*+)*+\s*+"
_TITLE = r"(?:.*+\n)*?[^\S\n]*+"
#: Comments, and keys with their values, may come before the graph, on its line or above.
GML_START = r"""(?:\s*+(?:#.*+|\w++\s++(?:"[^"]*+"|[-+.\d]++\s)|(?:Creator|Version)\b.*+))*+\s*+graph\s*\["""
_GRAPHS = {
    "Matrix Market": rf"(?i)(?:\s{{0,99}}.{{0,20}}?%+ ?|{_TITLE}%%)MatrixMarket\b",
    "GML": GML_START,
    "GraphML": r"(?s)\s*+(?:<[?!].*?)?<graphml\b",
    "DIMACS": rf"(?:{_C_COMMENTS}p[ \t]+(?!w?cnf)[a-z]+|{_TITLE}p[ \t]+(?:edge|col))[ \t]+\d+[ \t]+\d+",
    "Pajek": rf"(?i){_TITLE}\*vertices[ \t]+\d",
}
_UNREAD_TEXT = {
    _C_COMMENTS + r"p[ \t]+w?cnf[ \t]+\d": "a DIMACS formula; give the samples that a solver drew from it",
    r"(?s)\s*+(?:<[?!].*?)?<gexf\b": f"a GEXF graph; {_CONVERT}",
    r"(?:\s*+(?://|/\*).*+)*+\s*+(?:strict )?(?:di)?graph\b[^\n{,]*+\n?\{": f"a DOT graph; {_CONVERT}",
    r"\s*+(?:LEDA\.GRAPH|>>(?:graph|sparse)6<<)": f"a LEDA, graph6 or sparse6 graph; {_CONVERT}",
    r"(?i)\s*+dl[\s,]+n ?= ?\d": "a UCINET DL file; save it as a list of edges",
    r"(?i)\s*+<(?:\?xml|!doctype html|html[ >]|table[ >])": f"XML or HTML; {_EXPORT}",
}


def is_read_whole(start: bytes) -> bool:
    """Say whether a file that starts like this cannot be read a line at a time."""
    return start.startswith(BINARY) or is_journal(start)


def refuse_unread(content: bytes, origin: Origin) -> None:
    """Name a binary format that is not read."""
    for signature, kind in _UNREAD_BYTES.items():
        if re.match(signature, content):
            raise origin.error(f"this is {kind}")


def graph_format(text: str) -> str | None:
    """Return the name of the format, if the text is in one that holds a graph."""
    return next((name for name, signature in _GRAPHS.items() if re.match(signature, text[:_START])), None)


def refuse_other_text(text: str, origin: Origin) -> None:
    """Name a format that is text, but no table."""
    if name := graph_format(text):
        raise origin.error(f"this is a {name} file, which is read as a graph: use read_graph (--graph)")
    for signature, kind in _UNREAD_TEXT.items():
        if re.match(signature, text[:_START]):
            raise origin.error(f"this is {kind}")
