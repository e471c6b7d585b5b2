"""The bytes of a file or pipe: read once, unpacked, and within the limits."""

import contextlib
import gzip
import io
import mmap
import os
import re
import stat
import zlib

from disttest.files.formats import limits
from disttest.files.messages import Origin, quote
from disttest.files.options import FilePath

GZIP = b"\x1f\x8b"
ZIP = b"PK\x03\x04"
PARQUET = b"PAR1\x15"

_BINARY = (GZIP, ZIP, PARQUET)
# A character takes at most four bytes, so a full block with no line end is past the limit.
_BLOCK_BYTES = 4 * (limits.MAX_LINE + 1)
_UNREAD = {
    rb"BZh\d1AY&SY": "a bzip2 file; unpack it first",
    rb"\xfd7zXZ\x00": "an xz file; unpack it first",
    rb"\x28\xb5\x2f\xfd": "a zstd file; unpack it first",
    rb"\xd0\xcf\x11\xe0": "an xls or password-protected workbook; save it as plain xlsx or CSV",
    rb"\x93NUMPY": "a NumPy file; load it and call from_weights",
    rb"%PDF-": "a PDF document, not a table",
}


def origin_of(path: FilePath) -> Origin:
    """Name a path for messages."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a string or a path, not {quote(path)}")
    return Origin(os.fsdecode(path))


def read_content(path: FilePath) -> bytes | mmap.mmap:
    """Return what a path holds, mapped if it is large and plain. The format is told by the first bytes."""
    origin = origin_of(path)
    with io.FileIO(origin.name) as file:
        is_on_disk = stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        content = _read_whole(file, origin) if is_on_disk else _drain(io.BufferedReader(file), origin)
    if isinstance(content, bytes) and content.startswith(GZIP):
        content = _unpack(content, origin)
    for signature, kind in _UNREAD.items():
        if re.match(signature, content):
            raise origin.error(f"this is {kind}")
    return content


def _unpack(content: bytes, origin: Origin) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            return _drain(file, origin)
    except (OSError, EOFError, zlib.error) as error:
        raise origin.error(f"the gzip data is damaged or cut short ({error})") from None


def _read_whole(file: io.FileIO, origin: Origin) -> bytes | mmap.mmap:
    start = file.tell()
    block = file.read(_BLOCK_BYTES)
    if not block.startswith(_BINARY) and _is_one_line(block):
        raise limits.long_line(origin, 1)
    if len(block) == _BLOCK_BYTES and not block.startswith(_BINARY) and start == 0:
        # Decoding from a map saves a copy of the whole file. Some file systems have no maps.
        with contextlib.suppress(OSError):
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    file.seek(start)
    return file.readall()


def _drain(file: io.BufferedIOBase, origin: Origin) -> bytes:
    """Read something of unknown length, and stop as soon as it is past a limit."""
    content = io.BytesIO()
    lines, is_text = 0, True
    while block := file.read(_BLOCK_BYTES):
        if not content.tell():
            is_text = not block.startswith(_BINARY)
        if is_text and _is_one_line(block):
            raise limits.long_line(origin, lines + 1)
        content.write(block)
        lines += block.count(b"\n") or block.count(b"\r")
        limits.check_count(lines, "lines", origin)
        limits.check_bytes(content.tell(), origin)
    return content.getvalue()


def _is_one_line(block: bytes) -> bool:
    return len(block) == _BLOCK_BYTES and b"\n" not in block and b"\r" not in block
