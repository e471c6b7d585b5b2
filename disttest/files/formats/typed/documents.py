"""JSON and JSON Lines: an object of counts, a list of records, or the shapes that pandas writes."""

import json
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any

from disttest.files.formats import limits
from disttest.files.formats.grid import HEAD_ROWS
from disttest.files.formats.spelling import Stored, fold, names_weight, spell
from disttest.files.formats.typed import Frame, Values, nested_values
from disttest.files.messages import Origin, listing, option, quote
from disttest.files.options import Format, Request

# No line of JSON starts like a comment or a Markdown fence, so skipping those is safe.
_SKIPPED = r"(?:\s*+(?:```|//|#).*+)*+\s*+"
_FILLED = re.compile(_SKIPPED + r"(\S)")
# An id in delimited text may start with a bracket too, as [CLS] and [0,10) do, but not like this.
_PLAINLY_JSON = re.compile(r"""(?:[\[{][ \t]*\n|\[\s*\{|(?:Counter\()?\{\s*(["']).*?\1\s*:)""")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"an object has the key {quote(key)} twice")
    return members


# A fraction stays text until it is used, since a weight may lie past the float range.
_DECODER = json.JSONDecoder(parse_float=Stored, parse_constant=Stored, object_pairs_hook=_object)


def are_json_lines(lines: list[str], origin: Origin) -> bool:
    """Say whether the first lines of a stream are JSON Lines. One whole document is no stream."""
    rows = [line for line in lines if _FILLED.match(line)]
    if not rows or not rows[0].lstrip().startswith(("[", "{")):
        return False
    try:
        first = _DECODER.decode(rows[0])
    except (ValueError, RecursionError) as error:
        if "Extra data" in str(error) or not _PLAINLY_JSON.match(rows[0].lstrip() + "\n") or "{'" in rows[0]:
            return False
    else:
        if len(rows) > 1 or _is_record(first):
            return True
    raise origin.error(
        "a live stream has one row to a line, and this is a JSON document; "
        "give its path to read_draws (--draws FILE, or --draws /dev/stdin)"
    )


def open_json(text: str, form: Format, request: Request, origin: Origin) -> Frame | None:
    """Open a document or JSON Lines, or return None if the text is neither."""
    opening = _FILLED.match(text)
    if not opening or not text.startswith(("[", "{", "Counter("), opening.start(1)):
        return None
    try:
        document, end = _DECODER.raw_decode(text, opening.start(1))
    except (ValueError, RecursionError) as error:
        # Python's own spelling of a dictionary is refused only where no column follows it.
        plain = _PLAINLY_JSON.match(text, opening.start(1))
        is_json = plain and (plain[1] != "'" or text.rstrip().endswith(("}", "})")))
        if is_json or isinstance(error, RecursionError):
            raise _malformed(error, origin) from None
        return None
    following = _FILLED.match(text, end)
    if following and _PLAINLY_JSON.match(text, opening.start(1)):
        is_joined = re.match(r" *(?:,\s*)?[{[]", text[end : end + 99]) and text.rstrip()[-1] in "]}"
        if is_joined or text.find("\n", opening.start(1), end) >= 0:
            problem = "there is more after the JSON value, perhaps a second one; save each in its own file"
            raise origin.error(problem, text.count("\n", 0, following.start(1)) + 1)
    if following and "\n" not in text[end : following.start(1)]:
        return None
    if following is None and not _is_record(document):
        return _frame_of(document, form, request, origin)
    return lines_frame(enumerate((line[0] for line in re.finditer(".*\n", text)), 1), request, origin)


def lines_frame(
    lines: Iterable[tuple[int, str]], request: Request, origin: Origin, names: list[str] | None = None
) -> Frame:
    """Open numbered lines that each hold one row. A stream gives the `names` that its first lines had."""
    rows = ((line, _decoded(text, line, origin)) for line, text in lines if _FILLED.match(text))
    return _rows_frame(rows, request, origin, names)


def _decoded(text: str, line: int, origin: Origin) -> Any:
    try:
        return _DECODER.decode(text.removesuffix("\n"))
    except (ValueError, RecursionError) as error:
        raise _malformed(error, origin, line) from None


def _malformed(error: Exception, origin: Origin, line: int | None = None) -> ValueError:
    if isinstance(error, json.JSONDecodeError):
        return origin.error(f"this is not valid JSON: {error.msg}", line or error.lineno, str(error.colno))
    if isinstance(error, RecursionError):
        return origin.error(f"it is nested too deeply, past the limit of {limits.MAX_DEPTH} levels", line)
    return origin.error(f"this JSON cannot be read: {error}", line)


def _is_number(value: object) -> bool:
    return type(value) in (int, Stored)


def _is_record(document: Any) -> bool:
    """Say whether a lone object is one row of JSON Lines: a weight by name, and an id."""
    if not isinstance(document, dict) or all(map(_is_number, document.values())):
        return False
    return any(names_weight(key) and _is_number(value) for key, value in document.items()) and not any(
        map(_is_table, document.values())
    )


def _is_table(value: Any) -> bool:
    if isinstance(value, dict):
        return bool(value) and all(map(_is_number, value.values()))
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict | list)


def _has_names(table: Any, request: Request) -> bool:
    keys = table[0] if isinstance(table, list) and isinstance(table[0], dict) else ()
    return set(map(fold, request.names())) <= set(map(fold, keys))


def _frame_of(document: Any, form: Format, request: Request, origin: Origin) -> Frame:
    origin = Origin(origin.name, "entry")
    if isinstance(document, dict) and form.sheet is not None:
        if not isinstance(document.get(form.sheet), dict | list):
            held = listing([quote(key) for key, value in document.items() if isinstance(value, dict | list)])
            raise origin.error(f"{option('sheet')} is {quote(form.sheet)}, but the tables are under {held}")
        document = document[form.sheet]
    if isinstance(document, list):
        return _rows_frame(enumerate(document, 1), request, origin)
    if document.get("type") == "SampleSet":
        raise origin.error(
            "this is a dimod SampleSet, whose rows are packed; in Python, open it with "
            "dimod.SampleSet.from_serializable and give that to from_sampleset"
        )
    keys, values = list(document), list(document.values())
    if not any(isinstance(value, dict | list) for value in values):
        return _columns_frame({"item": keys, "count": values}, origin, counts=True)
    if all(isinstance(value, list) for value in values):
        if {"columns", "data"} <= set(keys) <= {"columns", "index", "data"}:
            frame = _rows_frame(
                enumerate(document["data"], 1), request, origin, [*map(spell, document["columns"])]
            )
            table = {name: frame.read(column, len(frame.lines)) for column, name in enumerate(frame.names)}
            return _columns_frame(table, origin, document.get("index"))
        if len(set(map(len, values))) == 1 and not any(isinstance(one[0], dict) for one in values if one):
            return _columns_frame(document, origin)
    if all(isinstance(value, dict) and value.keys() == values[0].keys() for value in values):
        return _nested_frame(document, request, origin)
    tables = [key for key, value in document.items() if _is_table(value)]
    tables = [key for key in tables if _has_names(document[key], request)] or tables
    if not tables and set(keys) - {"index"} == {"name", "data"} and isinstance(document["data"], list):
        return _columns_frame({spell(document["name"]): document["data"]}, origin, document.get("index"))
    if len(tables) != 1:
        found = f"there are tables under {listing(list(map(quote, tables)))}" if tables else "found no table"
        raise origin.error(f"{found}; {option('sheet')} names the key to read")
    origin.note(f"read what is under the key {quote(tables[0])}; {option('sheet')} picks another")
    return _frame_of(document[tables[0]], Format(), request, origin)


def _nested_frame(document: dict[str, dict[str, Any]], request: Request, origin: Origin) -> Frame:
    """An object of objects has its columns outside or inside: where the names are, or else the fewer."""
    outer, inner = list(document), list(next(iter(document.values())))
    wanted = {fold(name) for name in request.names() if not name.isdecimal()}

    def merit(keys: list[str]) -> tuple[bool, bool, int]:
        return wanted <= set(map(fold, keys)), any(map(names_weight, keys)), -len(keys)

    if merit(outer) >= merit(inner):
        return _columns_frame({name: [document[name][key] for key in inner] for name in outer}, origin, inner)
    return _columns_frame({name: [document[key][name] for key in outer] for name in inner}, origin, outer)


def _columns_frame(table: dict[str, Any], origin: Origin, index: Any = None, counts: bool = False) -> Frame:
    names, columns = list(table), list(table.values())
    length = len(columns[0]) if columns else 0
    ids = [len(names)] if isinstance(index, list) and len(index) == length else []
    names, columns = names + [""] * len(ids), columns + [index] * len(ids)

    def read(column: int, count: int) -> Values:
        values = columns[column][:count]
        return nested_values(values, origin) if isinstance(values, list) else values

    return Frame(origin, names, range(1, length + 1), read, ids, counts)


def _rows_frame(
    rows: Iterator[tuple[int, Any]], request: Request, origin: Origin, names: list[str] | None = None
) -> Frame:
    """Rows are all records, all lists of one length, or each one value. Only the values are kept."""
    head = list(islice(rows, HEAD_ROWS))
    shape = type(head[0][1]) if head else dict
    is_split = shape is dict or (shape is list and not (request.whole_rows and not any(names or ())))
    if shape is dict:
        names = names or list({key: 0 for _, row in head if type(row) is dict for key in row})
    else:
        names = names or [""] * (len(head[0][1]) if is_split else 1)
    limits.check_columns(len(names), origin)
    lines, cells = array("q"), list[Any]()
    for line, row in chain(head, rows):
        values = [*map(row.get, names)] if type(row) is shape is dict else row if is_split else [row]
        if (is_split and type(row) is not shape) or len(values) != len(names):
            expected = "an object" if shape is dict else f"a list of {len(names)} values"
            raise origin.error(f"this is not {expected}, as the other rows are", line)
        lines.append(line)
        cells += values

    def read(column: int, count: int) -> Values:
        return nested_values(cells[column : count * len(names) : len(names)], origin)

    return Frame(origin, names, lines, read)
