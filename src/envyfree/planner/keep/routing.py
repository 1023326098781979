"""Finding room in the pools for amounts that may lie in any of several. It is a maximum flow."""

from collections import deque
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

ByPool = dict[str, int]  # copies


class _Move(NamedTuple):
    """Up to `most` copies of one amount can go to a pool: from `source`, or else newly."""

    amount: ByPool
    source: str | None
    pool: str
    most: int


class Router:
    """Places amounts one after another, and moves earlier ones where that makes room."""

    def __init__(self, free: Mapping[str, int]) -> None:
        self.free = {pool: max(0, copies) for pool, copies in free.items()}
        self._movable: list[tuple[ByPool, Mapping[str, int]]] = []  # each with its rooms

    def place(
        self, copies: int, rooms: Mapping[str, int], preferred: Mapping[str, int]
    ) -> ByPool | None:
        """The copies in each pool, or None if they do not all fit. Later calls may change them.

        rooms: the most that each pool may take.
        preferred: where to put them, if there is a choice.
        """
        if copies > sum(rooms.values()) or copies > sum(self.free.values()):
            return None
        placed = dict.fromkeys(rooms, 0)
        done: list[tuple[ByPool, str, int]] = []

        def put(amount: ByPool, pool: str, number: int) -> None:
            amount[pool] += number
            self.free[pool] -= number
            done.append((amount, pool, number))

        for pool, bound in chain(preferred.items(), rooms.items()):
            number = min(copies, min(bound, rooms[pool]) - placed[pool], self.free[pool])
            if number > 0:
                put(placed, pool, number)
                copies -= number
        while copies and (path := self._path(placed, rooms)):
            number = min(copies, self.free[path[0].pool], *(move.most for move in path))
            for move in path:
                put(move.amount, move.pool, number)
                if move.source is not None:
                    put(move.amount, move.source, -number)
            copies -= number
        if copies:
            for amount, pool, number in list(done):
                put(amount, pool, -number)
            return None
        if len(rooms) > 1:
            self._movable.append((placed, rooms))
        return placed

    def _path(self, placed: ByPool, rooms: Mapping[str, int]) -> list[_Move]:
        """The fewest moves that end in a pool with room, the last first."""
        move_to = {
            pool: _Move(placed, None, pool, room - placed[pool])
            for pool, room in rooms.items()
            if room > placed[pool]
        }
        to_visit = deque(move_to)
        while to_visit:
            pool = to_visit.popleft()
            if self.free[pool]:
                path = [move_to[pool]]
                while path[-1].source is not None:
                    path.append(move_to[path[-1].source])
                return path
            for move in self._moves_out_of(pool):
                if move.pool not in move_to:
                    move_to[move.pool] = move
                    to_visit.append(move.pool)
        return []

    def _moves_out_of(self, source: str) -> Iterator[_Move]:
        for amount, rooms in self._movable:
            if not amount.get(source):
                continue
            for pool, room in rooms.items():
                if room > amount[pool]:
                    yield _Move(amount, source, pool, min(room - amount[pool], amount[source]))
