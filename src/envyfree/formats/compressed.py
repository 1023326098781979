"""Unpacking gzip, bzip2, xz and zip as a stream, with a stop for files made to exhaust memory."""

import io
import zlib
from collections.abc import Iterator
from typing import IO, Any

from ..base.errors import InputError

ENDINGS = (".gz", ".bz2", ".xz", ".zip")
_GZIP = b"\x1f\x8b\x08"
_BZIP2 = b"BZh"
_XZ = b"\xfd7zXZ\x00"
_ZIP = b"PK\x03\x04"
# Real dumps and logs shrink 10 to 100 times. Up to this size, any ratio is harmless.
_MOST_RATIO = 250
_HARMLESS_BYTES = 64 << 20
_MOST_ZIP_BYTES = 256 << 20  # a zip file is held whole, since its index is at its end


class _Counted(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = b""
        self.size = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or next(self._chunks, b"")
        size = min(len(buffer), len(self._rest))
        buffer[:size] = self._rest[:size]
        self._rest = self._rest[size:]
        self.size += size
        return size


def is_compressed(start: bytes) -> bool:
    """A workbook is a zip file too, and has a reader of its own."""
    if start.startswith(_ZIP):
        return not any(part in start for part in (b"[Content_Types].xml", b"xl/", b"mimetype"))
    return start.startswith((_GZIP, _XZ)) or (start.startswith(_BZIP2) and start[4:10] == b"1AY&SY")


def unpacked(chunks: Iterator[bytes], chunk_size: int, limit: int) -> Iterator[bytes]:
    """The unpacked bytes, a piece at a time."""
    import lzma
    import zipfile

    packed = _Counted(chunks)
    size = 0
    try:
        with _opened(io.BufferedReader(packed)) as file:
            while chunk := file.read(chunk_size):
                size += len(chunk)
                if size > max(_HARMLESS_BYTES, _MOST_RATIO * packed.size):
                    raise InputError(
                        f"the file unpacks to over {_MOST_RATIO} times its size, as no real input "
                        f"does; if it is real and below {limit >> 20} MiB, unpack it yourself"
                    )
                yield chunk
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(f"the file cannot be unpacked ({error}); copy or make it again") from None


def _opened(packed: io.BufferedReader) -> IO[bytes] | io.BufferedIOBase:
    import bz2
    import gzip
    import lzma
    import zipfile

    start = packed.peek(len(_XZ))
    if start.startswith(_GZIP):
        return gzip.GzipFile(fileobj=packed)
    if start.startswith(_BZIP2):
        return bz2.BZ2File(packed)
    if start.startswith(_XZ):
        return lzma.LZMAFile(packed)
    data = packed.read(_MOST_ZIP_BYTES + 1)
    if len(data) > _MOST_ZIP_BYTES:
        raise InputError(
            f"the zip file is over {_MOST_ZIP_BYTES >> 20} MiB; unpack it, or use gzip"
        )
    archive = zipfile.ZipFile(io.BytesIO(data))
    files = [
        entry
        for entry in archive.infolist()
        if not entry.is_dir() and "__MACOSX" not in entry.filename
    ]
    if len(files) != 1:
        raise InputError(f"the zip file holds {len(files)} files; unpack it, and give the folder")
    # zipfile unpacks other methods without a bound on memory.
    if files[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("the zip file is packed by an unusual method; unpack it, or use gzip")
    return archive.open(files[0])
