"""Records that stay as they were made."""

from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar

Public = TypeVar("Public")


class Frozen:
    """Hands out a copy of each public dict, so that a caller's edits never reach the record."""

    if not TYPE_CHECKING:  # a type checker would take this to allow any attribute

        def __getattribute__(self, name):
            value = object.__getattribute__(self, name)
            return _copy(value) if type(value) is dict and name[0] != "_" else value


def _copy(mapping: dict[Any, Any]) -> dict[Any, Any]:
    nested = type(next(iter(mapping.values()), None)) is dict
    return {key: _copy(inner) for key, inner in mapping.items()} if nested else mapping.copy()


def public_fields(record: Any) -> dict[str, Any]:
    """A record's fields, less the private ones."""
    return {f.name: getattr(record, f.name) for f in fields(record) if f.name[0] != "_"}


def recast(record: Any, kind: Callable[..., Public], **changes: Any) -> Public:
    """The same fields, in a subclass that adds conveniences."""
    return kind(**{f.name: getattr(record, f.name) for f in fields(record)} | changes)
