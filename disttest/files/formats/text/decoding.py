"""Bytes to text, whole or a line at a time: byte-order marks, UTF-8, and a stated guess at the rest."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import IO

from disttest.files.formats import kinds, limits
from disttest.files.messages import Origin, option, quote

# The UTF-32 marks come first: the little-endian one starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "koi8_r", "cp866"]
_CODE_PAGES += ["gb18030", "big5", "cp932", "euc_jp", "cp949"]
_SAMPLE_BYTES = 4096
_SAMPLE_RUNS = 2000
_NON_ASCII_WORD = re.compile(rb"[\x80-\xff][\x40-\xff]{0,200}")
_DENSE = re.compile(rb"[\x80-\xff]{3}|(?:[\x80-\xff].?){5}")
_STRAY = re.compile("[\udc80-\udcff]")
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")
_PIECE_BYTES = 2**16


def marked_encoding(start: bytes) -> str | None:
    """Return the wide encoding that the first bytes show, by a mark or by where their zeros fall."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    sample = start[:_SAMPLE_BYTES]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) / 8, 8 * min(even, odd), 1):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(content: bytes, encoding: str | None, origin: Origin) -> str:
    """Return the text, every line of it ended by a line feed."""
    encoding = encoding or marked_encoding(content[:_SAMPLE_BYTES])
    try:
        text = str(content, encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
        if encoding is not None:
            raise undecodable(error, origin, line) from None
        _refuse_binary(content[:_SAMPLE_BYTES].decode("latin-1"), origin)
        text = _guess(content, origin, line)
    _refuse_binary(text[:_SAMPLE_BYTES], origin)
    # Files joined end to end keep their marks, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text if text.endswith("\n") else text + "\n"


def undecodable(error: UnicodeDecodeError, origin: Origin, line: int) -> ValueError:
    """Build the error for bytes that are not in the encoding."""
    found = error.object[error.start : error.end]
    return origin.error(
        f"{found!r} is not {error.encoding}; name the encoding with {option('encoding')}", line
    )


def _refuse_binary(sample: str, origin: Origin) -> None:
    if len(_CONTROL.findall(sample)) > 2 + len(sample) / 32 or sample.count("\0") > len(sample) / 2:
        raise origin.error(
            f"this is not text, or any format that is read; if it is text, give {option('encoding')}"
        )


def _guess(content: bytes, origin: Origin, line: int) -> str:
    words = [match[0] for match in islice(_NON_ASCII_WORD.finditer(content), _SAMPLE_RUNS)]
    if _mostly_utf8(words):
        name = "UTF-8 with stray cp1252 bytes"
        text = _STRAY.sub(_western_letter, content.decode("utf-8", "surrogateescape"))
    else:
        name, text = _decode_legacy(content, words)
    shown = text.split("\n", line)[line - 1]
    first = next((index for index, letter in enumerate(shown) if not letter.isascii()), 0)
    origin.note(
        f"not UTF-8, so read as {name}, which gives {quote(shown[max(first - 20, 0) :].rstrip())}; "
        f"if that is wrong, give {option('encoding')}",
        line,
    )
    return text


def _mostly_utf8(words: list[bytes]) -> bool:
    intact = sum(not _STRAY.search(word.decode("utf-8", "surrogateescape")) for word in words)
    return 2 * intact >= len(words)


def _western_letter(stray: re.Match[str]) -> str:
    byte = stray[0].encode("utf-8", "surrogateescape")
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1")


def _decode_legacy(content: bytes, words: list[bytes]) -> tuple[str, str]:
    for encoding in [*_likely_code_pages(words), "cp1252"]:
        try:
            return encoding, content.decode(encoding)
        except UnicodeDecodeError:
            continue
    return "latin-1", content.decode("latin-1")


def _likely_code_pages(words: list[bytes]) -> list[str]:
    # Accents that stand alone among plain letters give a detector too little to tell Latin pages apart.
    if 10 * sum(bool(_DENSE.search(word)) for word in words) < len(words):
        return []
    from charset_normalizer import from_bytes

    return [match.encoding for match in from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES)]


def live_lines(file: IO[bytes], encoding: str | None, origin: Origin) -> Iterator[str]:
    """Yield each line as soon as it is complete, without its line end."""
    piece = file.readline(_PIECE_BYTES) if hasattr(file, "readline") else None
    if not isinstance(piece, bytes):
        raise TypeError("the stream must be binary, such as sys.stdin.buffer or a file opened with 'rb'")
    if kinds.is_read_whole(piece):
        raise origin.error("this format cannot be read as a live stream; give it to read_draws")
    letters = codecs.getincrementaldecoder(encoding or marked_encoding(piece) or "utf-8")()
    decoder = io.IncrementalNewlineDecoder(letters, translate=True)
    pending, count = "", 0
    while True:
        try:
            text = decoder.decode(piece, final=not piece)
        except UnicodeDecodeError as error:
            raise undecodable(error, origin, count + 1) from None
        except UnicodeError as error:
            raise origin.error(f"{error}; check {option('encoding')}", count + 1) from None
        *lines, pending = (pending + text.replace("\ufeff", "")).split("\n")
        if len(lines[0] if lines else pending) > limits.MAX_LINE:
            raise limits.long_line(origin, count + 1)
        count += len(lines)
        yield from lines
        if not piece:
            break
        # In UTF-16 the byte that ends a line is not the last of its character.
        piece = file.readline(1 if letters.getstate()[0] else _PIECE_BYTES)
    if pending:
        yield pending
