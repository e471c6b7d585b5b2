"""The bytes of a file or pipe: read once, unpacked, and within the limits."""

import contextlib
import gzip
import io
import lzma
import os
import stat
import zipfile
import zlib
from collections.abc import Iterator

from disttest.files.formats import kinds, limits
from disttest.files.messages import Origin, quote
from disttest.files.options import FilePath

# A character takes at most four bytes, so a full block with no line end is past the limit.
_BLOCK_BYTES = 4 * (limits.MAX_LINE + 1)
# zipfile raises RuntimeError for a member that is encrypted, or packed in a way that it does not know.
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


def origin_of(path: FilePath) -> Origin:
    """Name a path or an open file for messages."""
    if isinstance(path, str | os.PathLike):
        return Origin(os.fsdecode(path))
    name = getattr(path, "name", None)
    return Origin(name if isinstance(name, str) else "<stream>")


def read_content(path: FilePath) -> bytes:
    """Return what a path holds, unpacked. The format is told by the first bytes."""
    origin = origin_of(path)
    if isinstance(path, io.BufferedIOBase):
        content = _drain(path, origin)
    elif isinstance(path, str | os.PathLike):
        with open(origin.name, "rb") as file:
            content = file.read() if stat.S_ISREG(os.fstat(file.fileno()).st_mode) else _drain(file, origin)
    else:
        raise TypeError(f"path must be a string, a path or a file opened with 'rb', not {quote(path)}")
    if content.startswith(kinds.GZIP):
        with reading("gzip data", origin), gzip.GzipFile(fileobj=io.BytesIO(content)) as packed:
            content = _drain(packed, origin)
    kinds.refuse_unread(content, origin)
    return content


def open_archive(content: bytes, origin: Origin) -> zipfile.ZipFile:
    """Open a zip archive whose stated size is within the limit. zipfile reads no more than is stated."""
    with reading("npz file or workbook", origin, ValueError):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if any(member.header_offset < 0 for member in archive.infolist()):
            raise zipfile.BadZipFile("a member starts before the file does")
    limits.check_bytes(sum(member.file_size for member in archive.infolist()), origin)
    return archive


@contextlib.contextmanager
def reading(what: str, origin: Origin, *faults: type[Exception]) -> Iterator[None]:
    """Turn a library's complaint about a file into an error that names the file."""
    try:
        yield
    except BaseException as error:
        # A panic in Rust code is no Exception, and its class cannot be imported.
        is_fault = isinstance(error, (*_DAMAGE, *faults)) or type(error).__name__ == "PanicException"
        if not is_fault or isinstance(error, MemoryError):
            raise
        raise origin.error(f"the {what} is damaged or cut short ({quote(str(error))})") from None


def _drain(file: io.BufferedIOBase, origin: Origin) -> bytes:
    """Read something of unknown length, and stop as soon as it is past a limit."""
    content = io.BytesIO()
    lines = values = 0
    block = file.read(_BLOCK_BYTES)
    is_text, is_marked_up = not block.startswith(kinds.BINARY), kinds.MARKUP.match(block)
    while block:
        if is_marked_up:
            values += sum(map(block.count, (b",", b"[", b"{", b"<")))
        elif is_text and len(block) == _BLOCK_BYTES and b"\n" not in block and b"\r" not in block:
            raise limits.long_line(origin, lines + 1)
        content.write(block)
        lines += block.count(b"\n") or block.count(b"\r")
        limits.check_count(lines, "lines", origin)
        limits.check_count(values, "values", origin)
        limits.check_bytes(content.tell(), origin)
        block = file.read(_BLOCK_BYTES)
    return content.getvalue()
