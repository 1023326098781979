"""All counts that reach some gain, one after another."""

from collections.abc import Callable, Iterator

from ..counts.boxes import Box
from ..run import Run
from .levels import Levels
from .native import Kernel


def counts_reaching(
    kernel: Kernel, levels: Levels, whole: Box, needed: Callable[[], int], run: Run
) -> Iterator[list[int]]:
    """The totals in a box of levels that reach the `needed` gain, which may rise meanwhile.

    A box that holds some is split around them, as in Lawler's method.
    The list ends early if `run` is over.
    """
    boxes = [whole]
    while boxes and not run.over():
        box = boxes.pop()
        state = kernel.begin(box.low, box.high, None, needed())
        while not (state.totals or state.finished or run.over()):
            state = kernel.advance(run.remaining())
        if state.totals:
            boxes += box.without(levels.of(state.totals))
            yield state.totals
