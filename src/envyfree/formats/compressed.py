"""Unpacking gzip, bzip2, xz and zip as a stream, with a stop for files made to exhaust memory."""

import io
import zlib
from collections.abc import Iterator
from typing import IO, Any

from ..base.errors import InputError

ENDINGS = (".gz", ".bz2", ".xz", ".zip")
_GZIP, _BZIP2, _XZ, _ZIP = b"\x1f\x8b\x08", b"BZh", b"\xfd7zXZ\x00", b"PK\x03\x04"
# Real dumps and logs shrink 10 to 100 times. Up to this size, any ratio is harmless.
_MOST_RATIO, _HARMLESS_BYTES = 250, 64 << 20
_MOST_ZIP_BYTES = 256 << 20  # a zip file is held whole, since its index is at its end


class _Counted(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest, self.size = chunks, b"", 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or next(self._chunks, b"")
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        self.size += size
        return size


def is_compressed(start: bytes) -> bool:
    """A workbook is a zip file too, and has a reader of its own."""
    if start.startswith(_ZIP):
        return not any(part in start for part in (b"[Content_Types].xml", b"xl/", b"mimetype"))
    return start.startswith((_GZIP, _XZ)) or (start.startswith(_BZIP2) and start[4:10] == b"1AY&SY")


def unpacked(chunks: Iterator[bytes], chunk_size: int, limit: int) -> Iterator[bytes]:
    import lzma
    import zipfile

    packed, size = _Counted(chunks), 0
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
        own for own in archive.infolist() if not own.is_dir() and "__MACOSX" not in own.filename
    ]
    if len(files) != 1:
        raise InputError(f"the zip file holds {len(files)} files; unpack it, and give the folder")
    # zipfile unpacks other methods without a bound on memory.
    if files[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("the zip file is packed by an unusual method; unpack it, or use gzip")
    return archive.open(files[0])
