"""The `envyfree` command: arguments, notices and exit codes."""

import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from ..base.errors import EnvyFreeError, EnvyFreeWarning
from ..base.options import naming_flags
from .arguments import build_parser
from .output import tell

BAD_INPUT = 2
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(argv: Sequence[str] | None = None) -> int:
    arguments = build_parser().parse_args(argv)
    with warnings.catch_warnings(), naming_flags():
        warnings.simplefilter("ignore")
        warnings.simplefilter("default", EnvyFreeWarning)
        warnings.showwarning = lambda message, *_, **__: tell("notice", str(message))
        try:
            module, _, function = arguments.run.partition(".")
            status: int = getattr(importlib.import_module(f".{module}", __name__), function)(
                arguments
            )
            return status
        except EnvyFreeError as error:
            tell("error", str(error))
            return BAD_INPUT
        except MemoryError:
            tell("error", "out of memory; use a smaller input or a larger machine")
            return BAD_INPUT
        except KeyboardInterrupt:
            return INTERRUPTED
        except BrokenPipeError:
            # Python flushes standard output again as it exits, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return BROKEN_PIPE
