"""YAML as text, lists and mappings.

Scalars stay text, so that an agent named `no` or `007` keeps its name and no amount passes
through a float. The tree is built from the parser's events, which also bounds nesting and aliases.
"""

import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import yaml

from ..base.errors import InputError, Place
from ..base.wording import quoted
from .source import MAX_DEPTH, Source

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "bool", "null"))}
_TAGS |= {"tag:yaml.org,2002:map", "tag:yaml.org,2002:seq", "tag:yaml.org,2002:timestamp"}
_FREE_ALIAS_VALUES = 1_000_000
_ALIAS_GROWTH = 20
_MERGE = object()
_NO_KEY = object()
_SPECIAL = {*_NULLS, "<<", "true", "false"}
_NUMBER_STARTS = "-0123456789"
_BARE = re.compile(r"true|false|-?(0|[1-9][0-9]{0,17})(\.[0-9]{1,18})?")
_STRAY_CHARACTER = "indent with spaces, not tabs, and remove any line of ``` around pasted text"
# No-break, wide and invisible spaces, which come with text that is copied from a web page.
_ODD_SPACE = re.compile("[\xa0\u2000-\u200b\u202f\u205f\u2060\u3000]")


class Bare(str):
    """Text without quotes that YAML would take for a number or a switch."""


def typed(value: Any) -> Any:
    """Plain data with the types that YAML gives it, for what has to be written back unchanged."""
    if isinstance(value, dict):
        return {str(key): typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(typed, value))
    if isinstance(value, Bare):
        return json.loads(value)
    return float(value) if isinstance(value, Decimal) else value


@dataclass(slots=True)
class _Open:
    """A mapping or a list whose end has not come yet."""

    value: Any
    anchor: str | None
    values_before: int
    key: Any  # of the value to come; None in a list
    merges: list[Any] | None = None


class _Stream:
    """Text chunks as the file that the YAML parser wants."""

    def __init__(self, chunks: Iterable[str]) -> None:
        self._chunks = filter(None, chunks)
        self._lines = 1
        self.odd_space: tuple[int, str] | None = None  # the first one, after its line

    def read(self, _size: int = 0) -> str:
        """The next piece of text, as the parser asks for it."""
        chunk = next(self._chunks, "")
        if not (self.odd_space or chunk.isascii()) and (odd := _ODD_SPACE.search(chunk)):
            self.odd_space = self._lines + chunk.count("\n", 0, odd.start()), odd[0]
        self._lines += chunk.count("\n")
        return chunk


def documents(
    source: Source, chunks: Iterable[str], take_item: Callable[[Any], None] | None = None
) -> Iterator[Any]:
    """Each document. `take_item` gets the entries of a top-level `items`, which stays empty."""
    stream = _Stream(chunks)
    try:
        yield from _parsed(source, stream, take_item)
    except InputError as error:
        if not stream.odd_space:
            raise
        line, space = stream.odd_space
        raise InputError(
            f"{error}. Line {line} has the {unicodedata.name(space).lower()}, which YAML takes for "
            "a letter; replace each with a plain space"
        ) from None


def _parsed(
    source: Source, stream: _Stream, take_item: Callable[[Any], None] | None
) -> Iterator[Any]:
    try:
        yield from _Builder(source, take_item).build(iter(_LOADER(stream).get_event, None))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        if "nesting depth" in str(error):
            raise RecursionError from None
        fix = _STRAY_CHARACTER if "token" in str(error) else "check indents and brackets"
        raise source.error(
            f"this is not valid YAML ({error.problem}); {fix}",
            f"line {mark.line + 1}" if mark else "",
        ) from None
    except yaml.YAMLError as error:
        reason = str(error).splitlines()[0]
        raise source.error(f"this is not valid YAML ({reason}); remove that character") from None


def line_of(text: str, place: Place) -> int | None:
    """The line of the deepest key along `place`. JSON is YAML enough for this too."""
    line = None
    try:
        node = next((n for n in yaml.compose_all(text, _LOADER) if n.value), None)
    except yaml.YAMLError:
        return None
    for name in place:
        pairs = node.value if isinstance(node, yaml.MappingNode) else []
        key, node = next((pair for pair in pairs if pair[0].value == name), (None, None))
        line = key.start_mark.line + 1 if key else line
    return line


class _Builder:
    def __init__(self, source: Source, take_item: Callable[[Any], None] | None) -> None:
        self._source = source
        self._take_item = take_item
        self._stack: list[_Open] = []
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._surplus = 0  # of the values so far, with aliases expanded, over the events

    def build(self, events: Iterator[Any]) -> Iterator[Any]:
        """A dump has millions of events, so ordinary keys and values pass with no call."""
        stack = self._stack
        scalar = yaml.ScalarEvent
        top = None
        for written, event in enumerate(events):
            kind = type(event)
            if kind is scalar:
                value = event.value
                if not value.isascii():
                    value = event.value = self._as_seen(event)
                if value in _SPECIAL or value[0] in _NUMBER_STARTS or event.tag or event.anchor:
                    value = self._scalar(event)
            elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
                top = self._begin(event, {} if kind is yaml.MappingStartEvent else [], written)
                continue
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                value = self._end(event, written)
                top = stack[-1] if stack else None
            elif kind is yaml.AliasEvent:
                value = self._alias(event, written)
            else:
                continue
            if top is None:
                if value is not None:
                    yield value
            elif type(key := top.key) is str:
                top.value[key] = value
                top.key = _NO_KEY
            elif key is _NO_KEY and type(value) is str and value not in top.value:
                top.key = value
            else:
                self._add(value, event)

    def _fail(self, problem: str, event: Any) -> Exception:
        return self._source.error(problem, f"line {event.start_mark.line + 1}")

    def _as_seen(self, event: Any) -> str:
        """An indent can pass for a new agent's name, and a dump's unknown keys are skipped."""
        text: str = event.value
        if event.style or (self._stack and self._stack[-1].key is not _NO_KEY):
            return text
        if (_ODD_SPACE.search if self._take_item else _ODD_SPACE.match)(text):
            raise self._fail(f"{quoted(text)} is not a key", event)
        if not self._take_item:
            return text
        # Marks that take no room, such as those of direction and byte order.
        return "".join(c for c in text if unicodedata.category(c) != "Cf")

    def _require_known_tag(self, event: Any) -> None:
        if event.tag not in _TAGS:
            raise self._fail(f"the tag {quoted(event.tag)} is not supported; remove it", event)

    def _scalar(self, event: Any) -> Any:
        self._require_known_tag(event)
        value = event.value
        if not event.style and event.tag is None:
            if self._stack and self._stack[-1].key is _NO_KEY:
                value = _MERGE if value == "<<" else value
            elif value in _NULLS:
                value = None
            elif self._take_item and _BARE.fullmatch(value):
                value = Bare(value)
        if event.anchor:
            self._anchors[event.anchor] = value, 1
        return value

    def _begin(self, event: Any, empty: Any, written: int) -> _Open:
        if len(self._stack) >= MAX_DEPTH:
            raise self._fail(f"nesting is over the limit of {MAX_DEPTH} levels; flatten it", event)
        self._require_known_tag(event)
        key = _NO_KEY if type(empty) is dict else None
        self._stack.append(opened := _Open(empty, event.anchor, written + self._surplus, key))
        return opened

    def _end(self, event: Any, written: int) -> Any:
        done = self._stack.pop()
        for merged in done.merges or ():
            if not isinstance(merged, dict):
                raise self._fail("<< merges mappings only; give it a mapping's alias", event)
            done.value = merged | done.value
        if done.anchor:
            self._anchors[done.anchor] = done.value, written + self._surplus - done.values_before
        self._surplus -= 1
        return done.value

    def _alias(self, event: Any, written: int) -> Any:
        if event.anchor not in self._anchors:
            raise self._fail(f"*{event.anchor} has no anchor before it; define or quote it", event)
        value, size = self._anchors[event.anchor]
        self._surplus += size - 1
        if written + self._surplus > _FREE_ALIAS_VALUES + _ALIAS_GROWTH * written:
            raise self._fail(
                f"aliases expand to over {_ALIAS_GROWTH} times the file's size, which is the "
                "limit; write the values out",
                event,
            )
        return value

    def _add(self, value: Any, event: Any) -> None:
        """Whatever is not an ordinary key of a mapping, or the value of one."""
        top = self._stack[-1]
        if type(top.value) is list:
            is_item = len(self._stack) == 2 and self._stack[0].key == "items"
            (self._take_item if is_item and self._take_item else top.value.append)(value)
        elif top.key is _MERGE:
            top.merges = [*(top.merges or ()), *(value if isinstance(value, list) else [value])]
            top.key = _NO_KEY
        elif value is not _MERGE and not isinstance(value, str):
            raise self._fail("a key must be text; put it in quotes", event)
        elif value in top.value:
            raise self._fail(f"{quoted(value)} is repeated; remove or rename one", event)
        else:
            top.key = value if value is _MERGE else str(value)
