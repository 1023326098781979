"""Finding room in the pools for amounts that may lie in any of several. It is a maximum flow."""

from collections import deque
from collections.abc import Mapping

Shares = dict[str, int]  # copies by pool


class Router:
    """Places amounts one after another, and moves earlier ones where that makes room."""

    def __init__(self, free: Mapping[str, int]) -> None:
        self.free = {pool: max(0, copies) for pool, copies in free.items()}
        self._movable: list[tuple[Shares, Mapping[str, int]]] = []

    def place(
        self, copies: int, rooms: Mapping[str, int], first: Mapping[str, int]
    ) -> Shares | None:
        """The copies in each pool, or None if they do not all fit. Later calls may change them.

        rooms: the most that each pool may take. first: where to put them, if there is a choice.
        """
        if copies > sum(rooms.values()) or copies > sum(self.free.values()):
            return None
        shares, moves = dict.fromkeys(rooms, 0), list[tuple[Shares, str, int]]()

        def move(owner: Shares, pool: str, amount: int) -> None:
            owner[pool] += amount
            self.free[pool] -= amount
            moves.append((owner, pool, amount))

        for bounds in (first, rooms):
            for pool, bound in bounds.items():
                most = min(copies, min(bound, rooms[pool]) - shares[pool], self.free[pool])
                if most > 0:
                    move(shares, pool, most)
                    copies -= most
        while copies and (path := self._path(shares, rooms)):
            most = min(copies, self.free[path[0][2]], *(room for *_, room in path))
            for owner, source, pool, _ in path:
                move(owner, pool, most)
                if source is not None:
                    move(owner, source, -most)
            copies -= most
        if copies:
            for owner, pool, amount in list(moves):
                move(owner, pool, -amount)
            return None
        if len(rooms) > 1:
            self._movable.append((shares, rooms))
        return shares

    def _path(
        self, shares: Shares, rooms: Mapping[str, int]
    ) -> list[tuple[Shares, str | None, str, int]]:
        """Moves that end in a pool with room, the last first: whose, from, to, and the most."""
        reached: dict[str, tuple[Shares, str | None, str, int]] = {
            pool: (shares, None, pool, room - shares[pool])
            for pool, room in rooms.items()
            if room > shares[pool]
        }
        waiting = deque(reached)
        while waiting:
            if self.free[pool := waiting.popleft()]:
                path = [reached[pool]]
                while (source := path[-1][1]) is not None:
                    path.append(reached[source])
                return path
            for owner, own_rooms in self._movable:
                for other in own_rooms if owner.get(pool) else ():
                    if other not in reached and (room := own_rooms[other] - owner[other]) > 0:
                        reached[other] = owner, pool, other, min(room, owner[pool])
                        waiting.append(other)
        return []
