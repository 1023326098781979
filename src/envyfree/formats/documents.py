"""YAML, JSON and TOML as plain data, with errors that point into the file."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from ..base.errors import InputError, Place, reworded
from ..base.options import call
from ..base.wording import quoted
from .source import MAX_DEPTH, Source

_LINE_LOOKUP_CHARS = 2 << 20
_LANGUAGES = {".json": "json", ".yaml": "yaml", ".yml": "yaml", ".toml": "toml"}
_TABLES = {".csv", ".tsv", ".tab"}


@dataclass(frozen=True)
class Document:
    """Data read from a file. `locate` words a place in the data as the file's author sees it."""

    name: str
    data: Any
    locate: Callable[[Place], str]

    @contextmanager
    def naming_places(self) -> Iterator[None]:
        """Within this, an error's keys become a place in the file."""

        def located(error: InputError) -> InputError:
            where = ", ".join(filter(None, [self.name, self.locate(error.place)]))
            return InputError(f"{where}: {error.problem}")

        try:
            yield
        except InputError as error:
            raise reworded(error, located) from None


def language_of(source: Source, text: str) -> str | None:
    """The language, from the extension or else from the first lines. None means a table."""
    if source.extension in _LANGUAGES or source.extension in _TABLES:
        return _LANGUAGES.get(source.extension)
    start = re.sub(r"(?m)^[ \t]*#.*\n", "", text[:65536]).lstrip()
    if re.match(r'\{\s*"', start):
        return "json"
    if re.match(r"\[[\w.\"' -]+\]|(supply|agents|teams|pools|rules|units)\b[\w.]*\s*=", start):
        return "toml"
    mapping = re.match(r"[{%]|---|[^\n,;\t]*:(\s|$)", start)
    header = re.search(r"(?im)(^|[,;\t])[\"' ]*(agent|team|name)s?[\"' ]*([,;\t]|$)", start)
    return None if header or not mapping else "yaml"


def parse_document(source: Source, text: str, language: str) -> Document:
    """The data of a YAML, JSON or TOML text."""
    parse = {"json": _parse_json, "yaml": _parse_yaml, "toml": _parse_toml}[language]
    with bounded_parsing(source):
        data = parse(source, text)

    def locate(place: Place) -> str:
        from .yaml_text import line_of

        findable = place and language != "toml" and len(text) <= _LINE_LOOKUP_CHARS
        line = line_of(text, place) if findable and _is_shallow(data) else None
        return ", ".join(filter(None, [f"line {line}" if line else "", ".".join(place)]))

    return Document(source.name, data, locate)


@contextmanager
def bounded_parsing(source: Source) -> Iterator[None]:
    """Turn the limits that Python's own parsers hit into messages."""
    try:
        yield
    except RecursionError:
        raise source.error(f"nesting is over the limit of {MAX_DEPTH} levels; flatten it") from None
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise source.error("a number has too many digits; write it in another unit") from None


def _is_shallow(data: Any) -> bool:
    level = [data]
    for _ in range(MAX_DEPTH):
        nested = (
            x.values() if isinstance(x, dict) else x for x in level if type(x) in (dict, list)
        )
        level = list({id(child): child for children in nested for child in children}.values())
    return not level


def _parse_json(source: Source, text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        mapping = dict(pairs)
        if len(mapping) < len(pairs):
            if len(text) <= _LINE_LOOKUP_CHARS:
                _fail_on_repeated_line(source, text)
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise source.error(f"{quoted(key)} is repeated; remove or rename one")
        return mapping

    try:
        return json.loads(
            text, object_pairs_hook=without_repeats, parse_float=Decimal, parse_constant=Decimal
        )
    except json.JSONDecodeError as error:
        raise source.error(
            f"this is not valid JSON ({error.msg}); check the commas, quotes and brackets",
            f"line {error.lineno}, column {error.colno}",
        ) from None


def _fail_on_repeated_line(source: Source, text: str) -> None:
    """The JSON parser keeps no lines, but the YAML one reads most JSON and does."""
    try:
        _parse_yaml(source, text)
    except InputError as error:
        if "is repeated" in error.problem:
            raise


def _parse_yaml(source: Source, text: str) -> Any:
    from .yaml_text import documents

    parsed = documents(source, [text])
    first = next(parsed, None)
    if next(parsed, None) is not None:
        raise source.error(
            "the file holds several YAML documents; keep one, or for a kubectl dump "
            f"run {call('plan')}"
        )
    return first


def _parse_toml(source: Source, text: str) -> Any:
    import tomllib

    # The parser's memory is quadratic in the length of a dotted key.
    if re.search(rf"(?m)^[^=\n#.]*(?:\.[^=\n#.]*){{{MAX_DEPTH}}}", text):
        raise RecursionError
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise source.error(
            f'this is not valid TOML: {error}; put quantities and names such as "16Gi" and '
            '"nvidia.com/gpu" in quotes, and give each key once'
        ) from None
