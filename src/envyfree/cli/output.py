"""Where results, notices and progress go."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from ..base.errors import InputError
from ..base.wording import listing, printable
from ..engine.run import Progress
from ..formats.saving import replace_file

TEXT_EXTENSIONS = {".txt": "table", ".json": "json"}
REPORT_EXTENSIONS = TEXT_EXTENSIONS | {".html": "html", ".htm": "html"}
RESULT_EXTENSIONS = REPORT_EXTENSIONS | {".csv": "csv", ".sh": "slurm"}
_REDRAW_SECONDS = 0.2
_CLEAR_LINE = "\r\x1b[K"


def tell(kind: str, message: str) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def choose_format(
    given: str | None, path: str | None, extensions: Mapping[str, str], default: str | None
) -> str:
    """The format that was asked for, or else the one that the output's extension implies."""
    extension = os.path.splitext(path or "")[1].lower()
    chosen = given or (extensions.get(extension) if extension else default)
    if not chosen:
        raise InputError(
            f"{path or 'standard output'}: the format is not clear; give --format, "
            f"or end the name of -o in one of {listing(list(extensions))}"
        )
    return chosen


def require_writable(path: str | None, inputs: Sequence[str | None]) -> None:
    """Fail before the work, not after it."""
    if path is None or path == "-":
        return
    if os.path.isdir(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise InputError(f"{path}: cannot be written; name a file in a folder that exists")
    for source in inputs:
        both_exist = source and os.path.isfile(source) and os.path.isfile(path)
        if source and both_exist and os.path.samefile(source, path):
            raise InputError(f"{path}: -o would replace this input; choose another name")


def emit(text: str, path: str | None) -> None:
    if path is not None and path != "-":
        replace_file(path, text)
        return
    # A terminal gets what it can show; a pipe gets UTF-8, as a file would.
    encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
    try:
        sys.stdout.buffer.write(text.encode(encoding, "backslashreplace"))
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"standard output cannot be written ({error.strerror})") from None


@contextmanager
def progress_line() -> Iterator[Callable[[Progress], None] | None]:
    """A line that redraws itself, where standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    drawn = time.monotonic()

    def draw(progress: Progress) -> None:
        nonlocal drawn
        if time.monotonic() - drawn >= _REDRAW_SECONDS:
            drawn = time.monotonic()
            kept = f"kept {progress.kept} of at most {progress.kept_bound}  "
            sys.stderr.write(
                f"{_CLEAR_LINE}{kept * bool(progress.kept_bound)}"
                f"welfare {progress.welfare}  bound {progress.bound}  "
                f"gap {progress.gap:.2%}  {progress.seconds:.1f} s  (Ctrl-C keeps the best)"
            )
            sys.stderr.flush()

    try:
        yield draw
    finally:
        sys.stderr.write(_CLEAR_LINE)
        sys.stderr.flush()
