"""Where results, notices and progress go."""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO, TypeVar

from ..base.errors import InputError, notify
from ..base.wording import listing, printable
from ..formats.saving import replace_file
from ..report.text.screen import for_screen, showing_on, width_of
from ..schedulers.registry import KUBERNETES_TARGETS

if TYPE_CHECKING:
    from ..engine.run import Progress

State = TypeVar("State")

TEXT_EXTENSIONS = {".txt": "table", ".json": "json"}
REPORT_EXTENSIONS = TEXT_EXTENSIONS | {".html": "html", ".htm": "html"}
RESULT_EXTENSIONS = REPORT_EXTENSIONS | {".csv": "csv", ".sh": "slurm"}
MARKDOWN_EXTENSION = {".md": "markdown"}
_NAMED_BY: dict[str, Sequence[str]] = {
    ext: (form,) for ext, form in RESULT_EXTENSIONS.items() if ext != ".txt"
}
_NAMED_BY[".csv"] = ("csv", "jobs")
_NAMED_BY |= dict.fromkeys((".yaml", ".yml"), ("yaml", "json", *KUBERNETES_TARGETS))
_NAMED_BY |= dict.fromkeys((".toml", ".tsv", ".xlsx", ".pdf"), ())
_BAR_WIDTH = 30
_REDRAW_SECONDS = 0.2
_CLEAR_LINE = "\r\x1b[K"


def tell(kind: str, message: str) -> None:
    """With standard error closed or full, the work goes on in silence."""
    with suppress(OSError):
        _write_all(sys.stderr, for_screen(f"{kind}: {printable(message)}", sys.stderr) + "\n")


def choose_format(
    given: str | None, path: str | None, extensions: Mapping[str, str], default: str | None
) -> str:
    """The format that was asked for, or else the one that the output's extension implies."""
    extension = os.path.splitext(path or "")[1].lower()
    if given and extension in _NAMED_BY and given not in _NAMED_BY[extension]:
        notify(f"{path} gets the format {given}, which its name does not suggest; rename it")
    chosen = given or (extensions.get(extension) if extension else default)
    if not chosen:
        raise InputError(
            f"{path or 'standard output'}: the format is not clear; give --format, "
            f"or end the name of -o in one of {listing(list(extensions))}"
        )
    return chosen


def require_writable(path: str | None, inputs: Sequence[str | None], flag: str = "-o") -> None:
    """Fail before the work, not after it."""
    if path is None or path == "-":
        return
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise InputError(f"{path}: cannot be written; name a file in a folder that exists")
    for source in inputs:
        both_exist = source and os.path.isfile(source) and os.path.isfile(path)
        if source and both_exist and os.path.samefile(source, path):
            raise InputError(f"{path}: {flag} would replace this input; choose another name")


def show(write: Callable[[], str], form: str, path: str | None) -> None:
    """Emit what `write` gives, fitted to the terminal if it is a table for one."""
    screen = sys.stdout if form == "table" and path in (None, "-") else None
    with showing_on(screen):
        emit(for_screen(write(), screen), path)


def emit(text: str, path: str | None) -> None:
    """Write the text to a file, or else to standard output."""
    if path is not None and path != "-":
        replace_file(path, text)
        return
    try:
        _write_all(sys.stdout, text)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"standard output cannot be written ({error.strerror}); what it has is incomplete"
        ) from None


def _write_all(stream: TextIO | None, text: str) -> None:
    if stream is None or stream.closed:
        raise OSError(errno.EBADF, "it is closed")
    # A terminal gets what it can show; a pipe gets UTF-8, as a file would.
    data = memoryview(
        text.encode(stream.encoding if stream.isatty() else "utf-8", "backslashreplace")
    )
    try:
        stream.flush()
        # An unbuffered stream may take only a part, and a non-blocking one nothing yet.
        while data:
            data = data[stream.buffer.write(data) or 0 :]
        stream.buffer.flush()
    except OSError:
        # Python flushes again as it exits, and would change the exit status.
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


@contextmanager
def progress_line() -> Iterator[Callable[["Progress"], None] | None]:
    """What draws a search's progress, or None where there is no terminal."""

    def line(progress: "Progress") -> str:
        kept = f"kept {progress.kept} of at most {progress.kept_bound}  "
        return (
            f"{kept if progress.kept_bound else ''}welfare {progress.welfare}  bound "
            f"{progress.bound}  "
            f"gap {progress.gap:.2%}  {progress.seconds:.1f} s  (Ctrl-C keeps the best)"
        )

    with _redrawn(line) as draw:
        yield draw


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None] | None]:
    """What draws a replay's progress, or None where there is no terminal."""

    def line(part: float) -> str:
        return f"replaying [{'#' * int(part * _BAR_WIDTH):<{_BAR_WIDTH}}] {part:.0%}"

    with _redrawn(line) as draw:
        yield draw


@contextmanager
def _redrawn(line: Callable[[State], str]) -> Iterator[Callable[[State], None] | None]:
    """A line that redraws itself, where standard error is a terminal."""
    if (width := width_of(sys.stderr)) is None:
        yield None
        return
    drawn = time.monotonic()

    def draw(state: State) -> None:
        nonlocal drawn
        if time.monotonic() - drawn >= _REDRAW_SECONDS:
            drawn = time.monotonic()
            sys.stderr.write(_CLEAR_LINE + line(state)[: width - 1])
            sys.stderr.flush()

    try:
        yield draw
    finally:
        sys.stderr.write(_CLEAR_LINE)
        sys.stderr.flush()
