"""The `envyfree` command: arguments, notices and exit codes."""

import atexit
import gc
import importlib
import os
import warnings
from collections.abc import Sequence

from ..base.collector import collector_paused
from ..base.errors import EnvyFreeError, EnvyFreeWarning, each_error
from ..base.options import naming_flags
from .arguments import build_parser
from .output import tell

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        return _run(argv)
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        return BROKEN_PIPE
    except EnvyFreeError as error:
        messages = list(map(str, each_error(error)))
    except MemoryError:
        messages = ["out of memory; use a smaller input, fewer --threads or a larger machine"]
    except Exception as error:  # exit status 1 has a meaning, so a crash must not end with it
        messages = [
            f"{type(error).__name__}: {error}; unless a limit on memory or threads is the cause, "
            "this is a bug in envyfree: please report it with the input"
        ]
    for message in messages:
        tell("error", message)
    return BAD_INPUT


def _run(argv: Sequence[str] | None) -> int:
    # We give NumPy's OpenBLAS no work, yet it starts a thread a core, and exits if one fails.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Looking for cycles as the process ends takes up to a tenth of a small plan's time.
    atexit.register(gc.freeze)
    with warnings.catch_warnings(), naming_flags():
        warnings.simplefilter("ignore")
        warnings.simplefilter("default", EnvyFreeWarning)
        warnings.showwarning = lambda message, *_, **__: tell("notice", str(message))
        arguments = build_parser().parse_args(argv)
        module, _, function = arguments.run.partition(".")
        with collector_paused():
            command = getattr(importlib.import_module(f".{module}", __name__), function)
        return int(command(arguments))
