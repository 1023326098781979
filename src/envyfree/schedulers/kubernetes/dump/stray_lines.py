"""What kubectl prints beside its objects: logs, warnings and errors."""

import itertools
import re
from collections.abc import Iterator

from ....base.wording import printable
from ....formats.source import Source

MAX_LINE = 4000
LOGS = re.compile(r"^==== (START|END) logs for container .*$", re.M)

_REMARK = (
    r"Warning: |[IWE][0-9]{4} [0-9:.]{8,} |Cluster info dumped to |No resources found"
    r"|Flag --\S+ has been deprecated|Unable to use a TTY|WARNING: "
)
_ERROR = r"Error from server\b|error: |The connection to the server |Unable to connect to "
_STRAY = re.compile(rf"^(?:{_REMARK}|({_ERROR})).*", re.M)


def is_stray(line: str, source: Source) -> bool:
    """An error means that the dump lacks objects, and is raised."""
    match = _STRAY.match(line)
    if match and match[1]:
        raise source.error(
            f"kubectl failed, so the dump lacks objects: {printable(line[:400])}; "
            "mend that and dump again"
        )
    return bool(match)


def without_stray_start(start: str, source: Source) -> str:
    """The text, less any warnings above its objects."""
    while is_stray(start.partition("\n")[0], source):
        start = start.partition("\n")[2]
    return start


def without_stray_lines(chunks: Iterator[str], source: Source) -> Iterator[str]:
    """For chunks that end with a line. Lines keep their numbers."""
    for chunk in chunks:
        yield _STRAY.sub(lambda match: "" if is_stray(match[0], source) else match[0], chunk)


def without_logs(chunks: Iterator[str]) -> Iterator[str]:
    """kubectl cluster-info dump puts each container's log between the lists. Lines keep count."""
    in_log = False
    rest = ""
    for chunk in itertools.chain(chunks, ["\n"]):
        text = rest + chunk
        # A mark may be cut in two, but not if the last line is longer than any.
        end = text.rfind("\n") + 1
        text, rest = (text[:end], text[end:]) if len(text) - end < MAX_LINE else (text, "")
        done = 0
        # Looking for one character is much faster, and nearly always settles it.
        may_have_marks = "=" in text and "==== " in text
        marks = list(LOGS.finditer(text)) if may_have_marks else []
        for mark in marks:
            yield (
                "\n" * text.count("\n", done, mark.start()) if in_log else text[done : mark.start()]
            )
            in_log = mark[1] == "START"
            done = mark.end()
        yield "\n" * text.count("\n", done) if in_log else text[done:]
