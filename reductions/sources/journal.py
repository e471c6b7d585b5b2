"""The stored form of a log: JSON Lines, one draw to a line, written a batch at a time.

The first line of each batch also holds a header under the key ``disttest``. docs/reference/sources.md
specifies the format. Every later release must read each earlier format.
"""

import contextlib
import json
import re
from typing import IO, Any

import attrs
import numpy as np

from reductions.arrays import Items
from reductions.checks import check_real
from reductions.sources.batch import Batch
from reductions.sources.items import as_items, hashables, join_items, shaped_like
from reductions.sources.items.spelling import from_json, to_json
from reductions.sources.items.values import plain
from reductions.sources.options import SourceOptions
from reductions.sources.recorded.log import DrawLog
from reductions.sources.source import Source, check_sizes
from reductions.sources.space.naming import Columns
from reductions.sources.weights import Weights, as_weights, join_weights

FORMAT = 1
_OPENING = b'{"disttest":'
_HEADED = re.compile(rb'(\xef\xbb\xbf)?\s*\{\s*"disttest"\s*:')
_DTYPES = re.compile(r"bool|u?int(8|16|32|64)|float(16|32|64)")
#: How many bytes of lines are held as Python values at a time.
_PART_BYTES = 2**22


@attrs.frozen
class Header:
    #: The dtype of the batch's items, where they are the rows of an array.
    dtype: str | None = attrs.field()
    #: How far rounding may have moved a log weight.
    rounding: float = attrs.field(validator=attrs.validators.ge(0))
    size: int | None
    max_size: int | None
    weight_tolerance: float = attrs.field(validator=attrs.validators.ge(0))
    columns: Columns = ()

    @dtype.validator
    def _check(self, _: object, dtype: str | None) -> None:
        if dtype is not None and not _DTYPES.fullmatch(dtype):
            raise ValueError(f"{dtype!r} is not a dtype of rows")


@attrs.frozen(eq=False)
class Contents:
    """The draws of a journal, unchecked against each other."""

    parts: list[tuple[Header, Items, Weights]]
    #: How many bytes its whole lines take, and whether a torn one follows them.
    length: int
    torn: bool


def spell_batch(batch: Batch, source: Source) -> bytes:
    """The lines to append for a batch."""
    dtype = batch.items.dtype.name if batch.items.ndim == 2 else None
    header = Header(dtype, batch.rounding, source.size, source.max_size, source.weight_tolerance)
    whole = batch.items.dtype.kind in "biu"
    items = batch.items.tolist() if whole else map(to_json, hashables(batch.items))
    lines = [{"item": x, "log_weight": w} for x, w in zip(items, batch.log_weights.tolist(), strict=True)]
    fields = attrs.asdict(header, filter=attrs.filters.exclude("columns"))
    if source.columns:
        # Names that JSON cannot spell are no reason to lose draws.
        with contextlib.suppress(TypeError, ValueError):
            fields["columns"] = to_json(plain(source.columns, "columns"))
    lines[0] = {"disttest": {"format": FORMAT, **fields}, **lines[0]}
    encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
    return "".join(f"{encode(line)}\n" for line in lines).encode("ascii")


def is_journal(start: bytes) -> bool:
    """Whether a file's first bytes are as ``record`` writes them."""
    return bool(_HEADED.match(start))


def read_journal(stream: IO[bytes], **keywords: Any) -> DrawLog:
    """The log in a binary stream, less a torn last line. Errors name the line, but not the file.

    The keywords are those of ``SourceOptions``, and take the place of what is stored.
    """
    options = SourceOptions(**keywords)
    parts = scan(stream).parts
    if not parts:
        raise ValueError("the record holds no whole draw yet")
    headers, items, weights = zip(*parts, strict=True)
    if options.size is None and options.max_size is None:
        options = attrs.evolve(options, size=headers[-1].size, max_size=headers[-1].max_size)
    found = DrawLog(join_items(list(items)), join_weights(weights), options)
    found.weight_tolerance = max(found.weight_tolerance, *(header.weight_tolerance for header in headers))
    found.space = found.space.named(found.draws.items, headers[-1].columns)
    return found


def scan(stream: IO[bytes]) -> Contents:
    parts: list[tuple[Header, Items, Weights]] = []
    held: list[tuple[Any, float]] = []
    header, length, start, torn = None, 0, 0, False
    for number, line in enumerate(stream, 1):
        if torn := _is_torn(line, first=header is None):
            break
        if line.strip():
            new, draw = _parse(line, number, header)
            if header is not None and (new != header or length - start > _PART_BYTES):
                parts.append(_part(header, held))
                held, start = [], length
            header = new
            held.append(draw)
        length += len(line)
    return Contents(parts + ([] if header is None else [_part(header, held)]), length, torn)


def _is_torn(line: bytes, first: bool) -> bool:
    """No part of a JSON object is JSON. A first line must also start as ours do, or the file is another's."""
    if line.endswith(b"\n") or b"\r" in line or (first and line[: len(_OPENING)] != _OPENING[: len(line)]):
        return False
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return True
    return False


def _parse(line: bytes, number: int, header: Header | None) -> tuple[Header, tuple[Any, float]]:
    if header is None and not is_journal(line):
        raise ValueError(f"line {number} is not the start of a file that record wrote")
    try:
        fields = json.loads(line)
        given = fields.get("disttest")
        if given is None or given["format"] == FORMAT:
            header = header if given is None else _header(given)
            if header is None:
                raise KeyError("format")
            return header, (from_json(fields["item"]), check_real("log_weight", fields["log_weight"]))
    except KeyError as error:
        raise ValueError(f"line {number:,} of the record is damaged: it has no {error}") from None
    except (ValueError, TypeError, AttributeError, ArithmeticError, RecursionError) as error:
        cause = "it is not JSON" if isinstance(error, json.JSONDecodeError) else error
        raise ValueError(f"line {number:,} of the record is damaged: {cause}") from None
    raise ValueError(
        f"line {number:,} is in format {given['format']!r}, and this release reads format {FORMAT}: "
        "upgrade disttest"
    )


def _header(given: dict[str, Any]) -> Header:
    rounding, tolerance = (check_real(name, given[name]) for name in ("rounding", "weight_tolerance"))
    columns = tuple(map(from_json, given.get("columns", ())))
    dtype, sizes = given["dtype"], check_sizes(given["size"], given["max_size"])
    return Header(dtype, rounding, *sizes, tolerance, columns)


def _part(header: Header, draws: list[tuple[Any, float]]) -> tuple[Header, Items, Weights]:
    values, logs = zip(*draws, strict=True)
    items = as_items(values)
    if header.dtype is not None and isinstance(values[0], tuple):
        items = shaped_like(items, np.empty((0, len(values[0])), header.dtype))
    return header, items, attrs.evolve(as_weights(logs, log=True), slack=header.rounding)
