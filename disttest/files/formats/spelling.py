"""What counts as a number, and when two names are the same."""

import re
import unicodedata

_GAPS = " '’_\u00a0\u2009\u202f"
_NOT_FINITE = re.compile(r"[-+−]?(?:inf|infinity|nan)", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"n/?a|null|none|[-–—.?]+|#[A-Z/0]+[!?]?", re.IGNORECASE)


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
    return text if text.isascii() else text.translate(_FULL_WIDTH)


def is_number(text: str) -> bool:
    """Say whether the text is a number under either decimal mark."""
    text = _narrow(text)
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text) or _NOT_FINITE.fullmatch(text))


def is_word(text: str) -> bool:
    """Say whether the text is neither empty, nor a number, nor a stand-in for one such as n/a."""
    return bool(text) and not is_number(text) and not _PLACEHOLDER.fullmatch(text)


def decimal_marks(text: str) -> list[str]:
    """Return the decimal marks under which the text is a finite number."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]


def respell(text: str, decimal: str) -> str | None:
    """Return the number as Python writes it, or None if it is none under this decimal mark."""
    text = _narrow(text)
    if isinstance(text, Stored) or _NOT_FINITE.fullmatch(text):
        return text.replace("−", "-")
    return text.translate(_TO_PYTHON[decimal]) if _NUMBER[decimal].fullmatch(text) else None


def fold(name: str) -> str:
    """Reduce a name to what matters in comparing it: not case, spacing or how accents are stored."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def letter_position(letters: str) -> int:
    """Return the position, from 1, of a spreadsheet's column."""
    position = 0
    for letter in letters.upper():
        position = 26 * position + ord(letter) - ord("A") + 1
    return position
