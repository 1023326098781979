"""Python's cycle collector, kept out of steps that make many objects and no cycles."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Looking for cycles takes a tenth to a third of such a step. It serves as a decorator too."""
    if not gc.isenabled():
        # Another thread may be about to turn it on again.
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
