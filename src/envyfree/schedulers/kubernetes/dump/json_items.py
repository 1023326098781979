"""JSON documents whose `items` are read a batch at a time, so that a dump never sits in memory."""

import json
import re
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any

import msgspec
import numpy as np

from ....formats.source import Source
from .pods import POD_VIEW
from .stray_lines import MAX_LINE, is_stray

MAX_ITEM_CHARS = 64 << 20

_NOT_SPACE = re.compile(r"\S")
_DECODER = json.JSONDecoder(parse_float=Decimal)
_WHOLE = msgspec.json.Decoder(list[Any], float_hook=Decimal)
_PODS = msgspec.json.Decoder(list[POD_VIEW], float_hook=Decimal)
# What stands between two items, up to the first key of the second.
_JOINT = re.compile(r'\s*,\s*\{\s*"\w+"')


def _is_pod(item: dict[str, Any], list_kind: str) -> bool:
    return item.get("kind", list_kind) in ("Pod", "PodList") and "containers" in item.get(
        "spec", ()
    )


def _line_ends(text: str) -> int:
    """Several times faster than str.count."""
    data = np.frombuffer(text.encode(errors="replace"), np.uint8)
    return int(np.count_nonzero(data == ord("\n")))


class JsonItems:
    def __init__(
        self, source: Source, chunks: Iterator[str], take: Callable[[Any, str], None]
    ) -> None:
        self._source = source
        self._chunks = chunks
        self._take = take
        self._text = ""
        self._at = 0
        self._lines_dropped = 0
        self._batched = False  # whether that has been tried on the text in hand

    def read(self) -> None:
        """Pass `take` every item with its list's kind, and then the document less its items."""
        while mark := self._peek():
            if mark not in "[{" and self._skip_stray_line():
                continue
            if mark == "[":
                self._items("")
                continue
            document: dict[str, Any] = {}
            for _ in self._members("{", "}"):
                key = self._value()
                self._expect(":")
                if key == "items" and self._peek() == "[":
                    self._items(str(document.get("kind", "")))
                    document[key] = []
                else:
                    document[str(key)] = self._value()
            self._take(document, "")

    def _skip_stray_line(self) -> bool:
        while "\n" not in self._text[self._at : self._at + MAX_LINE] and (
            len(self._text) - self._at < MAX_LINE and self._fill()
        ):
            pass
        line = self._text[self._at : self._at + MAX_LINE].partition("\n")[0]
        stray = is_stray(line, self._source)
        self._at += len(line) if stray else 0
        return stray

    def _items(self, list_kind: str) -> None:
        for _ in self._members("[", "]"):
            self._take(self._value(), list_kind)
            while not self._batched and (items := self._batch(list_kind)):
                for item in items:
                    self._take(item, list_kind)
                self._fill()

    def _batch(self, list_kind: str) -> list[Any]:
        """All further items that end within the text in hand.

        Their end is guessed from how the last two were joined. A wrong guess is no valid list, and
        the items are then read one by one, which also finds the place of any fault.
        """
        self._batched = True
        joint = _JOINT.match(self._text, self._at)
        end = self._text.rfind("}" + joint[0], joint.end()) + 1 if joint else 0
        if not end:
            return []
        text = f"[{self._text[self._text.index(',', self._at) + 1 : end]}]"
        try:
            items: list[Any] = _PODS.decode(text)
            if any(not _is_pod(item, list_kind) for item in items):
                items = _WHOLE.decode(text)
        except (msgspec.MsgspecError, UnicodeError):
            return []
        self._at = end
        return items

    def _members(self, opening: str, closing: str) -> Iterator[None]:
        self._expect(opening)
        if self._peek() != closing:
            yield
            while self._peek() == ",":
                self._at += 1
                yield
        self._expect(closing)

    def _fill(self) -> bool:
        """Drop what has been read, and at least double the rest."""
        rest = self._text[self._at :]
        more = ""
        for chunk in self._chunks:
            more += chunk
            if len(more) > len(rest):
                break
        if more:
            self._lines_dropped += _line_ends(self._text) - rest.count("\n")
            self._text = rest + more
            self._at = 0
            self._batched = False
        return bool(more)

    def _peek(self) -> str:
        while not (match := _NOT_SPACE.search(self._text, self._at)):
            self._at = len(self._text)
            if not self._fill():
                return ""
        self._at = match.start()
        return match[0]

    def _expect(self, mark: str) -> None:
        if self._peek() != mark:
            raise self._invalid(f"expected {mark}", self._at)
        self._at += 1

    def _value(self) -> Any:
        self._peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError as error:
                if len(self._text) - self._at > MAX_ITEM_CHARS:
                    limit = f"{error.msg}, or one object is over {MAX_ITEM_CHARS >> 20} MiB"
                    raise self._invalid(limit, error.pos) from None
                if not self._fill():
                    raise self._invalid(error.msg, error.pos) from None
                continue
            # A number that touches the end of the text may go on.
            if end < len(self._text) - 2 or not self._fill():
                self._at = end
                return value

    def _invalid(self, reason: str, position: int) -> Exception:
        line = self._lines_dropped + self._text.count("\n", 0, position) + 1
        fix = "mend that line, or make the dump again if it was cut short"
        return self._source.error(f"this is not valid JSON ({reason}); {fix}", f"line {line}")
