"""The counts whose smallest is largest, then their second smallest, and so on.

That is the same as the most agents with one task or more, then the most with two or more,
and so on.
"""

from typing import TYPE_CHECKING

from ..counts.boxes import Box, affordable, least_within
from ..counts.start import largest_true
from ..counts.types import Types, require_searchable
from ..run import Run
from .counts import fair_totals

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import IntVar

    from .program import Program


def best_leximin(types: Types, box: Box, start: list[int], run: Run) -> tuple[list[int], bool]:
    """The best totals in a box whose lows are fair and fit, and whether that is proven."""

    def raised_to(level: int) -> list[int] | None:
        wanted = map(min, types.totals([level] * len(types)), box.high)
        return least_within(types, Box(list(map(max, box.low, wanted)), box.high))

    # Up to some level, all can rise together. Little is then spare, which makes the model small.
    settled = largest_true(lambda level: raised_to(level) is not None, 0, max(box.high))
    narrow = affordable(types, Box(raised_to(settled) or box.low, box.high))
    if narrow.low == narrow.high:
        return narrow.low, True
    require_searchable(sum(narrow.high), [])
    best, is_proven = _by_levels(types, narrow, settled, run)
    return max(best, start, key=lambda totals: sorted(types.tasks(totals))), is_proven


def _by_levels(types: Types, box: Box, settled: int, run: Run) -> tuple[list[int], bool]:
    """Up to the level `settled`, the lows already have as many agents as can be at each."""
    from .program import MAX_ROWS, Program

    best = box.low
    program = Program(run)
    totals = fair_totals(program, types, *box) if len(types) ** 2 <= MAX_ROWS else None
    if totals is None:
        return best, False

    def count_at(level: int, counts: list[int]) -> int:
        return sum(tasks >= level for tasks in types.tasks(counts))

    leading = count_at(settled, best)  # the agents at the settled level or above
    stride = 1
    while True:
        level = settled + stride
        reaching = _agents_reaching(program, types, box, totals, level)
        answer = program.best_values([(1, x) for x in reaching], totals)
        if answer is None:
            return best, False
        count = count_at(level, answer)
        if count < leading and stride > 1:
            stride //= 2
            continue
        if not count:
            return best, True
        # Where the same number go on rising, longer strides find the end sooner.
        stride = 2 * stride if count == leading else 1
        best, leading = answer, count
        settled = sorted(types.tasks(best))[-leading]
        if settled > level:
            reaching = _agents_reaching(program, types, box, totals, settled)
        program.require([(-1, x) for x in reaching], -leading)


def _agents_reaching(
    program: "Program", types: Types, box: Box, totals: "list[IntVar]", level: int
) -> "list[IntVar]":
    """For each type, a variable that is at most its members with this many tasks or more."""
    variables = []
    for agents, low, high, total in zip(types.members, *box, totals, strict=True):
        size = len(agents)
        just_below = size * (level - 1)
        if low >= just_below + size:
            variables.append(program.integer(size, size))
        elif high > just_below:
            members, some = program.integer(0, size), program.integer(0, 1)
            program.require([(1, members), (-size, some)], 0)
            program.require([(1, members), (just_below - low, some), (-1, total)], -low)
            variables.append(members)
    return variables
