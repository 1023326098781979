"""YAML as text, lists and mappings.

Scalars stay text, so that an agent named `no` or `007` keeps its name and no amount passes
through a float. The tree is built from the parser's events, which also bounds nesting and aliases.
"""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import yaml

from ..base.errors import Place
from ..base.wording import quoted
from .source import MAX_DEPTH, Source

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = {"", "~", "null", "Null", "NULL"}
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{t}" for t in ("str", "int", "float", "bool", "null"))}
_TAGS |= {"tag:yaml.org,2002:map", "tag:yaml.org,2002:seq", "tag:yaml.org,2002:timestamp"}
_FREE_ALIAS_VALUES = 1_000_000
_ALIAS_GROWTH = 20
_MERGE = object()
_BARE = re.compile(r"true|false|-?(0|[1-9][0-9]{0,17})(\.[0-9]{1,18})?")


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
    key: Any = None
    merges: list[Any] | None = None


def documents(
    source: Source, stream: Any, take_item: Callable[[Any], None] | None = None
) -> Iterator[Any]:
    """Each document. `take_item` gets the entries of a top-level `items`, which stays empty."""
    try:
        yield from _Builder(source, take_item).build(yaml.parse(stream, _LOADER))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        if "nesting depth" in str(error):
            raise RecursionError from None
        tabs = "; indent with spaces, not tabs" if "token" in str(error) else ""
        raise source.error(
            f"this is not valid YAML ({error.problem}){tabs or '; check indents and brackets'}",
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
        self._source, self._take_item = source, take_item
        self._stack: list[_Open] = []
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def build(self, events: Iterator[Any]) -> Iterator[Any]:
        stack = self._stack
        for written, event in enumerate(events):
            kind = type(event)
            if kind is yaml.ScalarEvent:
                value = self._scalar(event)
            elif kind is yaml.MappingStartEvent or kind is yaml.SequenceStartEvent:
                self._begin(event, {} if kind is yaml.MappingStartEvent else [])
                continue
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                value = self._end(event)
            elif kind is yaml.AliasEvent:
                value = self._alias(event, written)
            else:
                continue
            if stack:
                self._add(value, event)
            elif value is not None:
                yield value

    def _fail(self, problem: str, event: Any) -> Exception:
        return self._source.error(problem, f"line {event.start_mark.line + 1}")

    def _count(self, event: Any) -> None:
        self._values += 1
        if event.tag not in _TAGS:
            raise self._fail(f"the tag {quoted(event.tag)} is not supported; remove it", event)

    def _scalar(self, event: Any) -> Any:
        self._count(event)
        value = event.value
        if not event.style and event.tag is None:
            top = self._stack[-1] if self._stack else None
            if top and top.key is None and type(top.value) is dict:
                value = _MERGE if value == "<<" else value
            elif value in _NULLS:
                value = None
            elif self._take_item and value[0] in "-0123456789tf" and _BARE.fullmatch(value):
                value = Bare(value)
        if event.anchor:
            self._anchors[event.anchor] = value, 1
        return value

    def _begin(self, event: Any, empty: Any) -> None:
        if len(self._stack) >= MAX_DEPTH:
            raise self._fail(f"nesting is over the limit of {MAX_DEPTH} levels; flatten it", event)
        self._stack.append(_Open(empty, event.anchor, self._values))
        self._count(event)

    def _end(self, event: Any) -> Any:
        done = self._stack.pop()
        for merged in done.merges or ():
            if not isinstance(merged, dict):
                raise self._fail("<< merges mappings only; give it a mapping's alias", event)
            done.value = merged | done.value
        if done.anchor:
            self._anchors[done.anchor] = done.value, self._values - done.values_before
        return done.value

    def _alias(self, event: Any, written: int) -> Any:
        if event.anchor not in self._anchors:
            raise self._fail(f"*{event.anchor} has no anchor before it; define or quote it", event)
        value, size = self._anchors[event.anchor]
        self._values += size
        if self._values > _FREE_ALIAS_VALUES + _ALIAS_GROWTH * written:
            raise self._fail(
                f"aliases expand to over {_ALIAS_GROWTH} times the file's size, which is the "
                "limit; write the values out",
                event,
            )
        return value

    def _add(self, value: Any, event: Any) -> None:
        top = self._stack[-1]
        if type(top.value) is list:
            is_item = len(self._stack) == 2 and self._stack[0].key == "items"
            (self._take_item if is_item and self._take_item else top.value.append)(value)
        elif top.key is None:
            if value is not _MERGE and not isinstance(value, str):
                raise self._fail("a key must be text; put it in quotes", event)
            if value in top.value:
                raise self._fail(f"{quoted(value)} is repeated; remove or rename one", event)
            top.key = value
        elif top.key is _MERGE:
            top.merges = [*(top.merges or ()), *(value if isinstance(value, list) else [value])]
            top.key = None
        else:
            top.value[top.key], top.key = value, None
