"""Opening a file and decoding it, however it was saved. Every reader starts here."""

import codecs
import io
import itertools
import os
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from ..base.errors import InputError, notify
from ..base.options import option
from ..base.wording import quoted
from .compressed import ENDINGS, is_compressed, unpacked

Path = str | os.PathLike[str]

MAX_BYTES = 256 << 20
MAX_DEPTH = 100

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CHUNK = 1 << 18  # small enough for its copies to stay in the cache
_WORTH_MEASURING = 256 << 20
SNIFFED_BYTES = 1 << 16


class Source:
    """A file, or standard input for `-`."""

    def __init__(self, path: Path, encoding: str | None = None, limit: int = MAX_BYTES) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"{quoted(path)} is not a path; give a file's name, or use from_dict")
        self._path = os.fspath(path)
        self._encoding = encoding
        self._limit = limit
        self._size_on_disk = 0
        self.name = "standard input" if self._path == "-" else self._path
        self.extension = extension_of(self._path)
        self._unread = self._read_chunks()

    @property
    def limit(self) -> int:
        """The most bytes that may be read. A file that is known to be larger fails at once."""
        return self._limit

    def limit_to(self, limit: int) -> None:
        """Set the limit, once it is known what kind of file this is."""
        self._limit = limit
        self._require_size(self._size_on_disk)

    def read_whole(self) -> bytearray:
        """All unread bytes of a file that may be too large for the memory."""
        data = bytearray()
        is_measured = not os.path.isfile(self._path)
        for chunk in self._unread:
            data += chunk
            if not is_measured and len(data) > max(_WORTH_MEASURING, self._size_on_disk):
                # Only unpacking tells its size, so that is done once with nothing kept.
                deque(Source(self._path, limit=self._limit).byte_chunks(), maxlen=0)
                is_measured = True
        return data

    def error(self, problem: str, *where: str) -> InputError:
        """An error that names the file, and a place in it."""
        return InputError(f"{', '.join([self.name, *filter(None, where)])}: {problem}")

    def read(self) -> bytes:
        """All bytes that are still unread."""
        return b"".join(self._unread)

    def byte_chunks(self) -> Iterator[bytes]:
        """The unread bytes, a piece at a time."""
        return self._unread

    @property
    def is_utf_8(self) -> bool:
        """False if the user has named another encoding."""
        return self._encoding is None

    def decode(self, data: bytes) -> str:
        """The bytes as text, with plain line ends."""
        text = "".join(self._decoded(iter([data])))
        if not text.strip():
            raise self.error("the file is empty; check the path, or write its content")
        return text

    def text_chunks(self) -> Iterator[str]:
        """The text a piece at a time, for files that are too large to hold."""
        return self._decoded(self._unread)

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            if self._path == "-":
                if sys.stdin is None or sys.stdin.closed:
                    raise self.error("it is closed; name a file")
                yield sys.stdin.buffer
            else:
                with open(self._path, "rb") as file:
                    self._size_on_disk = os.fstat(file.fileno()).st_size
                    self._require_size(self._size_on_disk)
                    yield file
        except OSError as error:
            raise self.error(f"cannot be read ({error.strerror}); check the path") from None

    def start(self) -> bytes:
        """The first bytes, which stay unread: standard input cannot be opened twice."""
        first = next(self._unread, b"")
        if first:
            self._unread = itertools.chain([first], self._unread)
        return first

    def starting_text(self) -> str:
        """Enough of the text to tell what kind of file this is."""
        start = self.start()[:SNIFFED_BYTES]
        encoding = _marked_encoding(start) or "utf-8"
        return start.decode(encoding, "replace").replace("\r\n", "\n").replace("\r", "\n")

    def _read_chunks(self) -> Iterator[bytes]:
        size = 0
        with self._open() as file:
            first = file.read(_CHUNK)
            chunks = itertools.chain([first], iter(lambda: file.read(_CHUNK), b""))
            if is_compressed(first):
                chunks = itertools.chain(self._unpacked(chunks))
            for chunk in filter(None, chunks):
                size += len(chunk)
                self._require_size(size)
                yield chunk

    def _unpacked(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        try:
            yield from unpacked(chunks, _CHUNK, self.limit)
        except InputError as error:
            raise self.error(error.problem) from None

    def _require_size(self, size: int) -> None:
        if size > self.limit:
            raise self.error(f"the file is over the limit of {self.limit >> 20} MiB; split it")

    def _decoded(self, chunks: Iterator[bytes]) -> Iterator[str]:
        chunk = next(chunks, b"")
        marked = _marked_encoding(chunk) or self._encoding
        decoder = self._decoder(marked or "utf-8")
        plain_so_far = True
        line_ends = io.IncrementalNewlineDecoder(None, translate=True)
        while chunk:
            following = next(chunks, b"")
            try:
                text = decoder.decode(chunk, final=not following)
            except UnicodeError:
                if marked or not plain_so_far:
                    raise self._not_text(marked or "UTF-8") from None
                marked = "Windows-1252"
                decoder = self._decoder("cp1252")
                text = self._guess_code_page(chunk)
            if "\0" in text:
                raise self._not_text(marked or "UTF-8")
            plain_so_far &= chunk.isascii()
            yield line_ends.decode(text, final=not following)
            chunk = following

    def _decoder(self, encoding: str) -> codecs.IncrementalDecoder:
        try:
            "".encode(encoding)
            return codecs.getincrementaldecoder(encoding)()
        except (LookupError, ValueError):
            raise InputError(
                f"unknown encoding {quoted(encoding)}; give one such as utf-8 or cp1251"
            ) from None

    def _guess_code_page(self, chunk: bytes) -> str:
        try:
            text = chunk.decode("cp1252")
        except UnicodeError:
            raise self._not_text("UTF-8 or Windows-1252") from None
        if "\0" not in text:
            notify(
                f"{self.name} is not UTF-8 and was read as Windows-1252; "
                f"if names look wrong, name its code page with {option('encoding')}"
            )
        return text

    def _not_text(self, encoding: str) -> InputError:
        return self.error(
            f"the file is not {encoding} text; save it as UTF-8, or name its code page "
            f"with {option('encoding')}"
        )


def extension_of(path: str) -> str:
    """In lower case, and less that of its compression."""
    stem, extension = os.path.splitext(path.lower())
    return os.path.splitext(stem)[1] if extension in ENDINGS else extension


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # UTF-16 with no mark still shows: most of one byte in each pair is zero.
    even = start[:400:2].count(0)
    odd = start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) // 4 and min(even, odd) * 8 <= max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
