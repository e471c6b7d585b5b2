"""What the text of a cell means: numbers, the names of columns, and how a typed value is spelt."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

_GAPS = " '’_\u00a0\u2009\u202f"
_UNSEEN = re.compile(r"\x1b\[[\d;]*m|[\0\u200b]")  # A terminal's colours, and characters of no width.
_NOT_FINITE = re.compile(r"[-+−]?(?:inf|infinity|nan)", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"n/?a|null|none|[-–—.?]+|#[A-Z/0]+[!?]?", re.IGNORECASE)
# Fortran writes D or Q for E, and leaves the letter out where the exponent has three digits.
_FORTRAN = re.compile(
    r"([-+]?\d*\.\d*(?=[dDqQ])|[-+]?\d+(?=[dD][-+]))[dDqQ]([-+]?\d+)|([-+]?\d?\.\d\d+)([-+]\d{3})"
)

_WEIGHT = re.compile(
    r"(?:(?:log|ln) ?)?(?:w|p|weights?|counts?|freq|frequency|probs?|probability|mass|value|score|n)"
)
_ITEM = re.compile(r"items?|ids?|index|key|name|label|word|token|code|state|country|node|vertex|#|.+ id")
_ENDS = (
    re.compile(r"(?:source|src|from|u|start|head)(?: ?node)?(?: ?id)?|(?:node|vertex|id) ?[1a]"),
    re.compile(r"(?:target|dst|dest|destination|to|v|end|tail)(?: ?node)?(?: ?id)?|(?:node|vertex|id) ?[2b]"),
)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of two before the last are the Indian way: 12,34,567.
    grouped = rf"(?!0)\d{{1,3}}(?:[{group}{_GAPS}]\d{{2,3}})*[{group}{_GAPS}]\d{{3}}"
    digits = rf"(?:(?:\d++|{grouped})(?:[{decimal}]\d*+)?|[{decimal}]\d++)"
    return re.compile(rf"[-+−]?{digits}(?:[eE][-+−]?\d++)?")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_FULL_WIDTH = str.maketrans("．，－＋", ".,-+")
_SIGNS = {"−": "-"} | dict.fromkeys(_GAPS, "")
_TO_PYTHON = {".": str.maketrans(_SIGNS | {",": ""}), ",": str.maketrans(_SIGNS | {".": "", ",": "."})}


class Stored(str):
    """The text of a number that the file stores in binary, so that no decimal mark is in doubt."""

    __slots__ = ()


def _narrow(text: str) -> str:
    """Return a number with no blanks around it, in ordinary characters, and with E for its exponent."""
    text = (text if text.isascii() else text.translate(_FULL_WIDTH)).strip()
    fortran = _FORTRAN.fullmatch(text)
    return "e".join(filter(None, fortran.groups())) if fortran else text


def is_number(text: str) -> bool:
    """Say whether the text is a number under either decimal mark."""
    text = _narrow(text)
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text) or _NOT_FINITE.fullmatch(text))


def is_word(text: str) -> bool:
    """Say whether the text is neither empty, nor a number, nor a stand-in for one such as n/a."""
    return bool(text) and not is_number(text) and not _PLACEHOLDER.fullmatch(text)


def decimal_marks(text: str) -> list[str]:
    """Return the decimal marks under which the text is a finite number."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_narrow(text))]


def respell(text: str, decimal: str) -> str | None:
    """Return the number as Python writes it, or None if it is none under this decimal mark."""
    if isinstance(text, Stored):
        return text
    text = _narrow(text)
    if _NOT_FINITE.fullmatch(text):
        return text.replace("−", "-")
    return text.translate(_TO_PYTHON[decimal]) if _NUMBER[decimal].fullmatch(text) else None


def spell(value: object) -> str:
    """Write a typed value as it would stand in a text file. One value has one spelling in every format."""
    if isinstance(value, str):
        return value
    if isinstance(value, float | np.floating):
        return str(int(value)) if value.is_integer() and abs(float(value)) < 2**53 else Stored(value)
    if isinstance(value, bytes):
        text = value.decode(errors="ignore")
        return text if text.encode() == value else str(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def spell_all(array: NDArray[Any]) -> list[str]:
    """Spell each value or row of an array. Masked values are empty."""
    if array.dtype.kind in "mM":
        return list(map(str, array))
    if array.dtype.kind == "f" and array.ndim == 1 and not np.ma.isMaskedArray(array):
        return list(map(spell, array))  # A float32 keeps its own shortest digits.
    return list(map(spell, array.tolist()))


def fold(name: str) -> str:
    """Reduce a name to what matters in comparing it: not case, spacing or how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def plain_spelling(label: Any) -> Any:
    """Reduce an id to what it shares with those that look like it."""
    if not isinstance(label, str) or (label.isascii() and label.isdecimal()):
        return label
    return fold(label if label.isprintable() else _UNSEEN.sub("", label)).removesuffix(".0").removesuffix(".")


def words_of(name: str) -> str:
    """Reduce the name of a column to its words."""
    return re.sub("[_.-]", " ", fold(name))


def names_weight(name: str) -> bool:
    """Say whether a column of this name holds weights."""
    return bool(_WEIGHT.fullmatch(words_of(name)))


def names_item(name: str) -> bool:
    """Say whether a column of this name holds ids, even if they are numbers."""
    return bool(_ITEM.fullmatch(words_of(name)))


def names_end(name: str, end: int) -> bool:
    """Say whether a column of this name holds the first (0) or the second (1) end of each edge."""
    return bool(_ENDS[end].fullmatch(words_of(name)))


def letters_of(position: int) -> str:
    """Return the letters of a spreadsheet's column, from its position."""
    return letters_of((position - 1) // 26) + chr(ord("A") + (position - 1) % 26) if position else ""


@lru_cache(2**14)
def letter_position(letters: str) -> int:
    """Return the position, from 1, of a spreadsheet's column."""
    position = 0
    for letter in letters.upper():
        position = 26 * position + ord(letter) - ord("A") + 1
    return position
