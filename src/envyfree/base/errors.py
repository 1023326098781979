"""Errors and notices."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Place = tuple[str, ...]


class EnvyFreeError(Exception):
    """The root of every error that envyfree raises. `str` gives the whole message."""


class InputError(EnvyFreeError, ValueError):
    """Input that cannot be used. The message names the place and the fix.

    `problem` is the message without its place, and `place` the keys that lead to the fault.
    """

    def __init__(self, problem: str, place: Place = ()) -> None:
        super().__init__(f"{'.'.join(place)}: {problem}" if place else problem)
        self.problem = problem
        self.place = place

    def under(self, *parents: str) -> "InputError":
        """The same error, for input that lies under the keys `parents`."""
        return InputError(self.problem, parents + self.place)


class UnsupportedError(EnvyFreeError):
    """A valid instance that the chosen method cannot take, or that is past a limit."""


class EnvyFreeWarning(UserWarning):
    """A notice: something to know that does not stop the work. Filter it with `warnings`."""


_RECORDED = ContextVar[list[str] | None]("recorded", default=None)


def notify(message: str) -> None:
    if (recorded := _RECORDED.get()) is not None:
        recorded.append(message)
    warnings.warn(message, EnvyFreeWarning, stacklevel=2)


@contextmanager
def recorded_notices() -> Iterator[list[str]]:
    """They are still given as warnings."""
    notices: list[str] = []
    token = _RECORDED.set(notices)
    try:
        yield notices
    finally:
        _RECORDED.reset(token)
