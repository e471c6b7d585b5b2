"""Finding what divides the cells of a text file."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from disttest.files.formats.grid import COMMENT_MARKS, HEAD_ROWS
from disttest.files.formats.spelling import is_number, is_word, names_item, names_weight
from disttest.files.formats.text.splitting import split_line
from disttest.files.messages import Origin, option, quote
from disttest.files.options import SPACES, UNSPLIT, Format, Request

#: Excel's line that gives the separator.
DECLARATION = re.compile(r'"?sep=([^"\n])"?[,;\t ]*\n', re.IGNORECASE)
_NO_ROW = re.compile(rf"\s*(?:$|[{COMMENT_MARKS}]+(?:\s|$)|```)")

# Commas and spaces also occur inside cells. These three seldom do, so they win wherever they fit.
_UNMISTAKABLE = ("\t", ";", "|")
_FITS = 0.7


class _Fit(NamedTuple):
    """How many lines a separator turns into plausible rows, and how many into rows of one width."""

    plausible: int
    regular: int


def find_separator(lines: Iterable[str], form: Format, request: Request, origin: Origin) -> str:
    """Choose a separator from the first lines. Lines that are each an item are split only under a header."""
    sample = list(islice((line for line in lines if not _NO_ROW.match(line)), HEAD_ROWS))
    if request.whole_rows and not (has_header(sample, split=True) if form.header is None else form.header):
        return UNSPLIT
    return _detect(sample, form, origin, numbers=not (request.unweighted or request.edges))


def has_header(lines: Sequence[str], *, split: bool = False) -> bool:
    """Say whether the first of some lines of items is a header: it has words above numbers, or names ids."""
    if len(lines) < 2 or lines[0] in lines[1:]:
        return False
    names, *rows = (re.split(r"[\t,;|]", line.replace('"', "")) for line in lines)
    if any(map(names_item, names)) or (len(names) > 1 and any(map(names_weight, names))):
        return True
    # Numbers that repeat may be a part of the item, so the lines are not split on their account.
    columns = zip(names, *rows, strict=True) if set(map(len, rows)) == {len(names)} else ()
    tops = [(name, cells) for name, *cells in columns if not split or len(set(cells)) == len(cells)]
    heads_numbers = any(is_word(name or "index") and all(map(is_number, cells)) for name, cells in tops)
    first, *rest = (any(map(is_word, re.split(r"[\s,;|()\[\]]+", line))) for line in lines)
    return heads_numbers or (first and not any(rest))


def _detect(sample: list[str], form: Format, origin: Origin, *, numbers: bool) -> str:
    """Choose the separator that fits best. `numbers` says that each row holds one."""
    candidates = (*_UNMISTAKABLE, ",", SPACES, UNSPLIT) if numbers else (*_UNMISTAKABLE, ",", SPACES)
    fits = {separator: _fit(sample, separator, numbers) for separator in candidates}
    best = max(fit.plausible for fit in fits.values())
    if not best:
        return _detect(sample, form, origin, numbers=False) if numbers else UNSPLIT
    fits = {separator: fit for separator, fit in fits.items() if fit.plausible >= _FITS * best}
    if "\t" in fits and SPACES in fits and fits["\t"].regular < fits[SPACES].regular == len(sample):
        return SPACES  # The tabs only line the columns up.
    first = next(iter(fits))
    if first in _UNMISTAKABLE or not numbers:
        return first
    if form.decimal == "," and len(fits) > 1:
        fits.pop(",", None)
    chosen = max(fits, key=lambda separator: sum(fits[separator]))
    _note_doubt(chosen, fits, sample, form, origin)
    return chosen


def _fit(sample: Sequence[str], separator: str, numbers: bool) -> _Fit:
    rows = [split_line(line, separator) for line in sample]
    plausible = [cells for cells in rows if _is_plausible(cells, separator, numbers)]
    if not plausible:
        return _Fit(0, 0)
    [(width, _)] = Counter(map(len, plausible)).most_common(1)
    return _Fit(len(plausible), sum(len(cells) == width for cells in rows))


def _is_plausible(cells: list[str], separator: str, numbers: bool) -> bool:
    if separator == UNSPLIT:
        return " " not in cells[0] and not is_word(cells[0])
    if len(cells) < 2 or (separator == SPACES and any(cell.endswith((",", ";", "|")) for cell in cells)):
        return False
    return not numbers or any(cell and not is_word(cell) for cell in cells)


def _note_doubt(
    chosen: str, fits: dict[str, _Fit], sample: Sequence[str], form: Format, origin: Origin
) -> None:
    example = next((line for line in reversed(sample) if "," in line), None)
    if example is None or form.decimal is not None:
        return
    if chosen == "," and fits.get(SPACES) == fits[","]:
        reading = "split at its commas, though spaces would fit too"
    elif chosen == UNSPLIT and "," in fits:
        reading = "read as one number, though it could be two columns"
    else:
        return
    origin.note(f"{quote(example)} is {reading}; {option('separator')} settles it")
