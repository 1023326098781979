"""Naming a setting as its reader would type it: a Python argument, or the command's flag."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from .wording import printable

_ON_COMMAND_LINE = ContextVar("on_command_line", default=False)
# A flag that is repeated for each entry is named in the singular.
_FLAGS = {
    "resources": "resource",
    "weights": "weight",
    "namespaces": "namespace",
    "exclude_namespaces": "exclude-namespace",
}


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this, messages name the command's flags and not Python's arguments."""
    token = _ON_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _ON_COMMAND_LINE.reset(token)


def option(name: str, value: object = None) -> str:
    """The setting, with `value` if there is one, ready to be pasted."""
    return (_flag if _ON_COMMAND_LINE.get() else _argument)(name, value)


def saved_option(name: str, value: object = None) -> str:
    """Both spellings, for text in a result, which Python and the command both read."""
    return f"{_argument(name, value)} ({_flag(name, value)})"


def call(name: str) -> str:
    """A public function, or the command of the same name."""
    return f"envyfree {name.replace('_', ' ')}" if _ON_COMMAND_LINE.get() else f"envyfree.{name}"


def _argument(name: str, value: object) -> str:
    return f"`{name}`" if value is None else f"{name}={value!r}"


def _flag(name: str, value: object) -> str:
    flag = _FLAGS.get(name, name.replace("_", "-"))
    if value is None or isinstance(value, bool):
        return f"--no-{flag}" if value is False else f"--{flag}"
    if isinstance(value, Mapping):
        value = ",".join(f"{key}={item}" for key, item in value.items())
    elif isinstance(value, list):
        value = ",".join(value)
    return f"--{flag} {shlex.quote(printable(str(value)))}"
