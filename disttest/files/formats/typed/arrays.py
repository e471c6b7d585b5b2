"""NumPy's npy and npz files. Nothing is unpickled, and no array is made before its size is checked."""

import io
import math
import tokenize
from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from disttest.files.formats import limits
from disttest.files.formats.content import open_archive, reading
from disttest.files.formats.spelling import fold, spell_all
from disttest.files.formats.typed import Frame, Values
from disttest.files.messages import Origin, listing, option, quote
from disttest.files.options import Request

# The header of an array is a Python literal.
_FAULTS = (ValueError, TypeError, SyntaxError, tokenize.TokenError, RecursionError, OverflowError)
_PICKLED = "Python objects, which are never unpickled because that can run code; save text with dtype=str"


def open_npy(content: bytes, request: Request, origin: Origin) -> Frame:
    """Open a vector as one column, a matrix as its columns, and a structured array as its fields."""
    _, kind = _describe(io.BytesIO(content), len(content), origin)
    return _frame_of(_load(partial(io.BytesIO, content), kind, origin), request, origin)


def open_npz(content: bytes, request: Request, origin: Origin) -> Frame | None:
    """Open the arrays of one length as columns, or return None if the archive has no arrays."""
    archive = open_archive(content, origin)
    members = {one.filename[:-4]: one for one in archive.infolist() if one.filename.endswith(".npy")}
    if not members:
        return None
    if {"format", "shape", "data"} <= members.keys():
        raise origin.error("this is a SciPy sparse matrix; open it with scipy.sparse.load_npz for from_graph")
    with reading("npz file", origin):
        found = {name: _describe(archive.open(one), one.file_size, origin) for name, one in members.items()}

    @cache
    def load(name: str) -> NDArray[Any]:
        return _load(partial(archive.open, members[name]), found[name][1], origin)

    lengths = {name: shape[0] for name, (shape, _) in found.items() if shape}
    asked = [name for name in lengths if fold(name) in map(fold, request.names())]
    if len(lengths) == 1 and not asked:
        return _frame_of(load(*lengths), request, origin)
    length = _common_length(lengths, asked, origin)
    names = [name for name in lengths if lengths[name] == length]
    if request.items:
        names = [name for name in names if name in asked or not found[name][1].hasobject]
    return _frame(names, length, lambda column: load(names[column]), origin)


def _common_length(lengths: dict[str, int], asked: list[str], origin: Origin) -> int:
    """Return the length of the arrays that were asked for, or else the one that most arrays have."""
    ranked = Counter(lengths[name] for name in asked or lengths).most_common(2)
    if not ranked:
        raise origin.error("there are no rows of data")
    shown = listing([f"{quote(name)} has {length:,}" for name, length in lengths.items()])
    if len(ranked) > 1:
        remedy = f"name two of one length with {option('item')} and {option('weight')}"
        if asked or ranked[0][1] == ranked[1][1]:
            raise origin.error(f"the arrays differ in length: {shown}; {remedy}")
        origin.note(f"read the arrays of length {ranked[0][0]:,}: {shown}; if that is wrong, {remedy}")
    return ranked[0][0]


def _describe(file: IO[bytes], size: int, origin: Origin) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """Return the shape and the type that a header states, if the file is as long as that."""
    with reading("array", origin, *_FAULTS):
        read = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, _, kind = read(file)
    if not kind.hasobject and math.prod(max(side, 1) for side in shape) * max(kind.itemsize, 1) > size:
        problem = "empty" if 0 in shape else "cut short"
        raise origin.error(f"the array of shape {shape} is {problem}")
    limits.check_count(shape[0] if shape else 0, "rows", origin)
    return shape, kind


def _load(opener: Callable[[], IO[bytes]], kind: np.dtype[Any], origin: Origin) -> NDArray[Any]:
    if kind.hasobject:
        raise origin.error(f"an array holds {_PICKLED}")
    with reading("array", origin, *_FAULTS), opener() as file:
        return np.atleast_1d(npy.read_array(file, allow_pickle=False))


def _frame_of(array: NDArray[Any], request: Request, origin: Origin) -> Frame:
    if fields := list(array.dtype.names or ()):
        return _frame(fields, len(array), lambda column: array[fields[column]], origin)
    if array.ndim != 2 or request.whole_rows:
        return _frame([""], len(array), lambda column: array, origin)
    limits.check_columns(array.shape[1], origin)
    return _frame([""] * array.shape[1], len(array), lambda column: array[:, column], origin)


def _frame(names: list[str], length: int, get: Callable[[int], NDArray[Any]], origin: Origin) -> Frame:
    def read(column: int, count: int) -> Values:
        array = get(column)[:count]
        if not (width := math.prod(array.shape[1:])):
            return [""] * len(array)
        array = array.reshape((len(array),) if width == 1 else (len(array), width))
        if array.dtype.kind in "iuf" or (array.dtype.kind == "b" and array.ndim == 2):
            return array
        with reading("array", origin, SystemError):  # Raised for a code point past Unicode.
            texts = spell_all(array.ravel())
        if array.ndim == 1:
            return texts
        return np.fromiter(zip(*[iter(texts)] * width, strict=True), dtype=object, count=len(array))

    return Frame(Origin(origin.name, "row"), names, range(1, length + 1), read)
