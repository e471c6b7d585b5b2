"""Where a table starts, how wide it is, and which of its columns hold numbers."""

import re
from collections.abc import Sequence
from statistics import mode

import attrs

from disttest.files.columns.headers import HeaderSearch
from disttest.files.columns.names import Columns
from disttest.files.formats.grid import COMMENT_MARKS, Grid, Layout, Row, is_comment, is_data
from disttest.files.formats.spelling import fold, is_number, is_word
from disttest.files.formats.text.separators import has_header
from disttest.files.formats.typed import Frame
from disttest.files.formats.workbook import SheetGrid
from disttest.files.messages import Origin, counted, option, quote
from disttest.files.options import SPACES, UNSPLIT, Format, Request

_PREFIXED = re.compile(r"[\[(#]?[^\W\d]*+ ?(\d{1,18})([.)\]]?[:,;|\t ]) *+(.+)")


def find_columns(grid: Grid, form: Format, request: Request) -> Columns:
    """Work out the layout from the first rows."""
    head, origin, lettered = grid.head(), grid.origin, isinstance(grid, SheetGrid)
    if isinstance(grid, Frame):
        if not head:
            raise origin.error("there are no rows of data")
        width, headers = len(grid.names), [grid.names] if any(grid.names) else []
        layout = Layout(head[0].line, width, headers, head, _numeric_columns(head, width))
        return Columns(layout, origin, typed=True, index=grid.index, counts=grid.counts)
    # A sheet's column letters say nothing about which row is the header.
    names = [name for name in request.names() if not (lettered and len(name) <= 2 and name.isalpha())]
    if request.whole_rows and form.header is None:
        layout = _whole_rows(head, grid.separator, origin)
    else:
        layout = _detect(head, form.header, names, grid.separator, origin)
    if not layout.sample:
        raise origin.error("there are no rows of data" + " below the header" * bool(layout.headers))
    if request.whole_rows and not layout.headers:
        _note_prefix(["\t".join(row.cells) for row in layout.sample], origin)
    return Columns(layout, origin, lettered)


def _whole_rows(head: list[Row], separator: str | None, origin: Origin) -> Layout:
    """Where each row is an item, none is skipped as a title, and one such as `#tag` is no comment."""
    rows = [row for row in head if not is_comment(row.cells)]
    if has_header(["\t".join(row.cells) for row in rows]):
        origin.note(f"took {rows[0].quoted()} for the header; if that is wrong, give {option('header')}")
        return _layout(head, rows[:1], rows[0].line + 1, separator)
    if separator != UNSPLIT:
        return _detect(head, False, [], separator, origin)
    layout = Layout(1, 1, [], [], [])
    return attrs.evolve(layout, sample=[row for row in head if is_data(row, layout)])


def _note_prefix(lines: list[str], origin: Origin) -> None:
    """A row's number, or a worker's, would make one item into several."""
    found = [match for line in lines if (match := _PREFIXED.fullmatch(line.replace('"', "")))]
    if len(found) < max(len(lines) - 1, 3):
        return
    if all(int(match[1]) == number for number, match in enumerate(found, int(found[0][1]))):
        seen = "column 1 counts the rows"
    elif all(match[2] not in match[3] and len(match[1]) != len(match[3]) for match in found):
        seen = "the lines have two fields"
    else:
        return
    origin.note(
        f"{seen}, as in {quote(found[0][0])}, and each whole line is read as an item; to leave a field out, "
        f"split the lines with {option('separator')} and name the fields to keep with {option('item')}"
    )


def _detect(
    head: list[Row], header: bool | int | None, names: Sequence[str], separator: str | None, origin: Origin
) -> Layout:
    rows = [row for row in head if not is_comment(row.cells)]
    if not rows:
        raise origin.error(
            "there are no rows of data" + (f" from {origin.unit} {header} on" if header else "")
        )
    if header is False:
        return _layout(head, [], rows[0].line, separator)
    if header is not None:
        main = rows[0] if header is True else head[0]
        if header is not True and main.line != header:
            raise origin.error(f"{option('header')} points here, but there are no names", header)
        return _layout(head, [_uncommented(main, separator)], main.line + 1, separator)
    width = _usual_width(rows)
    wanted = {fold(name) for name in names if not (name.isdecimal() and int(name) <= width)}
    search = HeaderSearch(rows, width, _numeric_columns(rows, width), wanted, separator == SPACES)
    headers = search.find()
    if headers:
        start = max(row.line for row in headers) + 1
    else:
        start = rows[min(search.first_data(), len(rows) - 1)].line
    _note_guesses(search, headers, start, origin)
    layout = _layout(head, headers, start, separator)
    return layout if headers else _with_commented_header(layout, head, separator)


def _layout(head: list[Row], headers: list[Row], start: int, separator: str | None) -> Layout:
    below = [row for row in head if row.line >= start]
    width = _usual_width([row for row in below if not is_comment(row.cells)] or headers)
    names = [row.cells for row in headers]
    if names and separator in (SPACES, "\t") and len(names[0]) == width - 1 and _has_row_names(below):
        names = [["", *cells] for cells in names]
    elif names:
        last_is_filled = any(row.cell(width - 1) for row in below)
        width = max(map(len, names)) if last_is_filled else max(width, *map(len, names))
    layout = Layout(start, width, names, [], _numeric_columns(below, width))
    return attrs.evolve(layout, sample=[row for row in below if is_data(row, layout)])


def _has_row_names(rows: list[Row]) -> bool:
    """Say whether this is as R writes a table: distinct row names, in a column that the header omits."""
    return len({row.cells[0] for row in rows}) == len(rows) and all(row.cells[-1] for row in rows)


def _usual_width(rows: list[Row]) -> int:
    """Return the commonest width among the rows with numbers, or failing those with several cells."""
    with_numbers = [row for row in rows if any(map(is_number, row.cells))]
    if 4 * len(with_numbers) < len(rows):
        with_numbers = [row for row in rows if len(row.cells) > 1]
    return mode(len(row.cells) for row in with_numbers or rows)


def _numeric_columns(rows: list[Row], width: int) -> list[int]:
    """Return the columns with no fewer numbers than words, in the rows that have any number."""
    rows = [row for row in rows if not any(row.cells[width:]) and not is_comment(row.cells)]
    with_numbers = [row for row in rows if any(map(is_number, row.cells))]
    if len(rows) > 10 * len(with_numbers):
        return []
    columns = ([row.cell(column) for row in with_numbers] for column in range(width))
    return [
        index
        for index, cells in enumerate(columns)
        if sum(map(is_number, cells)) >= max(sum(map(is_word, cells)), 1)
    ]


def _uncommented(row: Row, separator: str | None) -> Row:
    first = row.cells[0].lstrip(f"{COMMENT_MARKS} ")
    if not first and separator == SPACES and len(row.cells) > 1:
        return Row(row.line, row.cells[1:])
    return Row(row.line, [first or row.cells[0], *row.cells[1:]])


def _with_commented_header(layout: Layout, head: list[Row], separator: str | None) -> Layout:
    """Take names from a comment just above the data, which is where NumPy and SNAP put them."""
    above = [row for row in head if row.line < layout.start]
    if not above or not is_comment(above[-1].cells):
        return layout
    names = _uncommented(above[-1], separator).cells
    if len(names) != layout.width:
        return layout
    return attrs.evolve(layout, headers=[names], commented=True)


def _note_guesses(search: HeaderSearch, headers: list[Row], start: int, origin: Origin) -> None:
    skipped = [row for row in search.rows if row.line < start and row not in headers[:1]]
    remedy = f"if that is wrong, give {option('header')}"
    if skipped:
        reading = f"the header is {origin.unit} {headers[0].line}" if headers else "there is no header"
        origin.note(
            f"{reading}; skipped {counted(len(skipped), origin.unit)} above the data, "
            f"from {skipped[0].quoted()}; {remedy}",
            skipped[0].line,
        )
    elif headers and not search.is_named(headers[0]) and search.is_doubtful(headers[0]):
        origin.note(f"took {headers[0].quoted()} for the header; {remedy}", headers[0].line)
