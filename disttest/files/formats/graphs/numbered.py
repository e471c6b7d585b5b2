"""Formats that state how many vertices there are, and number them from 1: DIMACS, Pajek and METIS.

networkx has a reader for Pajek, but it merges vertices that share a label, needs a line for every vertex, and
takes the lists of neighbours under `*Edgeslist` for one weighted edge each.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import dropwhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from disttest.files.formats import limits
from disttest.files.formats.grid import Row
from disttest.files.messages import Origin, quote

MISCOUNT = "the file looks cut short or edited"
_PAJEK_VERTEX = re.compile(r'\s*\d+\s+(?:"([^"]*)"|(\S+))')
_METIS_SIZES = re.compile(
    r"(?:%.*\n)*+[ \t]*(\d{1,9})[ \t]+(\d{1,12})(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,3}))?)?[ \t]*\n"
)


class Edges(NamedTuple):
    """The two ends of each edge, as positions in `vertices`."""

    first: NDArray[np.int64]
    second: NDArray[np.int64]
    vertices: NDArray[Any]


def count_of(text: str) -> int:
    """Return a whole number, or −1 if the text is none."""
    return int(text) if text.isdecimal() and len(text) < 19 else -1


def number_edges(ends: Sequence[list[str]], lines: Sequence[int], size: int, origin: Origin) -> Edges:
    """Check two columns of vertex numbers against the stated size."""
    limits.check_vertices(size, len(lines), origin)
    first, second = (np.fromiter(map(count_of, texts), np.int64, len(texts)) for texts in ends)
    for texts, numbers in zip(ends, (first, second), strict=True):
        if (bad := (numbers < 1) | (numbers > size)).any():
            index = int(bad.argmax())
            raise origin.error(f"{quote(texts[index])} is not a vertex from 1 to {size:,}", lines[index])
    return Edges(first - 1, second - 1, np.fromiter(map(str, range(1, size + 1)), dtype=object, count=size))


def labels_if_distinct(labels: list[str], ids: NDArray[Any]) -> NDArray[Any]:
    """Return the labels if every vertex has one of its own, and else the ids."""
    return np.array(labels, dtype=object) if len(set(labels) - {""}) == len(ids) else ids


def read_dimacs(text: str, origin: Origin) -> Edges:
    """Read `p edge N M`, then `e U V` for each edge. Arcs start with `a`, and PACE's edges with nothing."""
    sizes, *rows = dropwhile(lambda row: row.cells[0] != "p", _rows(text, "c"))
    # The other descriptors give a vertex's value (n), the geometry (d, v) and a generator's parameters (x).
    rows = [row for row in rows if row.cells[0] not in ("n", "d", "v", "x")]
    edges = [Row(row.line, row.cells[row.cells[0] in ("e", "a") :]) for row in rows]
    stated = count_of(sizes.cell(3))
    # Published files differ on whether an edge counts once or twice, and on whether it is listed both ways.
    if stated != len(edges) and stated != len({frozenset(row.cells[:2]) for row in edges}):
        problem = f"{stated:,} edges are stated here, but {len(edges):,} follow; {MISCOUNT}"
        if stated not in (2 * len(edges), len(edges) / 2):
            raise origin.error(problem, sizes.line)
        origin.note(f"{problem}, unless one of the two numbers counts each edge twice", sizes.line)
    return _of_rows(edges, count_of(sizes.cell(2)), origin)


def read_pajek(text: str, origin: Origin) -> Edges:
    """Read `*Vertices N` and any labels, then sections of edges, arcs, or lists of neighbours."""
    size, section, labels, lines = -1, "", {}, text.split("\n")
    edges: list[Row] = []
    for row in _rows(text, "%"):
        if row.cells[0].startswith("*"):
            section = row.cells[0].lower()
            if section == "*vertices" and size < 0:
                size = count_of(row.cell(1))
            elif not re.fullmatch(r"\*(?:network|(?:edges|arcs)(?:list)?)", section) or (
                edges and "net" in section
            ):
                raise origin.error(f"the Pajek section {quote(row.cells[0])} is not read", row.line)
        elif section.endswith("list"):
            edges += [Row(row.line, [row.cells[0], other.lstrip("-")]) for other in row.cells[1:]]
        elif section in ("*edges", "*arcs"):
            edges.append(row)
        elif size >= 0 and (label := _PAJEK_VERTEX.match(lines[row.line - 1])):
            labels[count_of(row.cells[0])] = label[1] or label[2] or ""
    first, second, ids = _of_rows(edges, size, origin)
    names = [labels.get(number + 1, "") for number in range(size)] if len(labels) == size else []
    return Edges(first, second, labels_if_distinct(names, ids))


def read_metis(text: str, origin: Origin) -> Edges | None:
    """Read `N M`, then each vertex's neighbours on a line, or return None unless all of that adds up."""
    sizes = _METIS_SIZES.match(text)
    if not sizes or not 0 <= text.count("\n", sizes.end()) - int(sizes[1]) <= text.count("\n%") + 9:
        return None
    size, flags = int(sizes[1]), (sizes[3] or "").zfill(3)
    # A line may start with the size and the weights of its vertex, and each neighbour may have a weight.
    start, step = int(flags[0]) + int(flags[1]) * int(sizes[4] or 1), 1 + int(flags[2])
    lines = [line for line in text[sizes.end() :].split("\n") if not line.startswith("%")]
    pairs = [
        (vertex, count_of(other))
        for vertex, line in enumerate(lines, 1)
        for other in line.split()[start::step]
    ]
    if not pairs or len(pairs) != 2 * int(sizes[2]) or sorted(pairs) != sorted(pair[::-1] for pair in pairs):
        return None
    origin.note("read as a METIS file; if it is a list of edges, give header=False (--header none)")
    return _of_rows([Row(1, list(map(str, pair))) for pair in pairs if pair[0] <= pair[1]], size, origin)


def _rows(text: str, comment: str) -> Iterator[Row]:
    for line, words in enumerate(map(str.split, text.split("\n")), 1):
        if words and not words[0].startswith(comment):
            yield Row(line, words)


def _of_rows(rows: list[Row], size: int, origin: Origin) -> Edges:
    ends = [[row.cell(end) for row in rows] for end in (0, 1)]
    return number_edges(ends, [row.line for row in rows], max(size, 0), origin)
