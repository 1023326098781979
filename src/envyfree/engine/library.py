"""The compiled kernel: the search, the model of admission, and the scanner of large tables."""

import ctypes
import functools
import sys
from pathlib import Path

from ..base.errors import EnvyFreeError
from ..base.options import option

PATH = Path(__file__).with_name("kernel.dll" if sys.platform == "win32" else "kernel.so")


@functools.cache
def kernel() -> ctypes.CDLL:
    try:
        return ctypes.CDLL(str(PATH))
    except OSError as error:
        raise EnvyFreeError(
            f"the compiled kernel cannot be loaded ({error}); install envyfree with pip, "
            f"which builds it, or solve with {option('method', 'ilp')}"
        ) from None
