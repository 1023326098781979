"""Errors and notices."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum
from typing import Any, TypeVar

Place = tuple[str, ...]
Value = TypeVar("Value")

_MOST_ERRORS = 20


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
        return reworded(self, lambda error: InputError(error.problem, parents + error.place))


class _Several(InputError):
    def __init__(self, errors: Sequence[InputError]) -> None:
        super().__init__(errors[0].problem, errors[0].place)
        self.errors = list(errors)
        self.args = ("\n".join(map(str, errors)),)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.errors,)


def each_error(error: EnvyFreeError) -> Sequence[EnvyFreeError]:
    """The errors that one stands for, which are several if they were collected."""
    return error.errors if isinstance(error, _Several) else [error]


def reworded(error: InputError, reword: Callable[[InputError], InputError]) -> InputError:
    """The error, with each of those that it stands for reworded."""
    return (
        _Several(list(map(reword, error.errors))) if isinstance(error, _Several) else reword(error)
    )


class Faults:
    """Collects the errors of parts that can be read apart, so that one run lists them all."""

    def __init__(self) -> None:
        self._errors: list[InputError] = []

    def attempt(self, read: Callable[..., Value], *arguments: Any) -> Value | None:
        """What `read` returns, or None if it raises an error, which is kept."""
        try:
            return read(*arguments)
        except InputError as error:
            self.add(error)
            return None

    def add(self, error: InputError) -> None:
        """Keep an error. Past a screenful, all are raised at once."""
        self._errors += error.errors if isinstance(error, _Several) else [error]
        if len(self._errors) >= _MOST_ERRORS:
            self.require_none()

    def require_none(self) -> None:
        """Raise the errors that were kept, if there are any."""
        if errors := self._errors[:_MOST_ERRORS]:
            raise (_Several(errors) if errors[1:] else errors[0]) from None


class UnsupportedError(EnvyFreeError):
    """A valid instance that the chosen method cannot take, or that is past a limit."""


class EnvyFreeWarning(UserWarning):
    """A notice: something to know that does not stop the work. Filter it with `warnings`."""


class Urgency(IntEnum):
    """The order of a plan's notices."""

    WHAT_WAS_READ = 0
    MAY_CHANGE_THE_DECISION = 1
    USUAL = 2


_RECORDED = ContextVar[dict[str, Urgency] | None]("recorded", default=None)


def notify(message: str, urgency: Urgency = Urgency.USUAL) -> None:
    """Give the user a notice."""
    if (recorded := _RECORDED.get()) is not None:
        recorded.setdefault(message, urgency)
    else:
        warnings.warn(message, EnvyFreeWarning, stacklevel=2)


def caution(message: str) -> None:
    """Give a notice that can change what the user decides."""
    notify(message, Urgency.MAY_CHANGE_THE_DECISION)


@contextmanager
def recorded_notices() -> Iterator[list[str]]:
    """At the end, the list has each notice once, the most urgent first, and they are given."""
    notices: list[str] = []
    recorded: dict[str, Urgency] = {}
    token = _RECORDED.set(recorded)
    try:
        yield notices
    finally:
        _RECORDED.reset(token)
        notices += sorted(recorded, key=recorded.__getitem__)
        for notice in notices:
            warnings.warn(notice, EnvyFreeWarning, stacklevel=4)
