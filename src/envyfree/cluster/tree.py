"""The tree of teams and their parents.

A parent may have the name of a team, as a Slurm account with jobs and children does. So each
has a key: a team's is its name, and a parent's is its name and a slash. Only this file knows that.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from ..base.errors import InputError
from ..base.wording import printable

TOP = ""  # the parent of those that have none

ParentOf = Callable[[str], str]  # gives TOP for a name with no parent


@dataclass(frozen=True)
class Team:
    """A team, or a parent of teams. `parent` is a key, and `weight` counts among its siblings."""

    name: str
    parent: str = TOP
    weight: Fraction = Fraction(1)
    is_parent: bool = False

    @property
    def key(self) -> str:
        """What tells it from a team or a parent of the same name."""
        return parent_key(self.name) if self.is_parent else self.name


@dataclass(frozen=True)
class Tree:
    """All teams of a plan and the parents above them. Its methods take and give keys."""

    members: tuple[Team, ...] = ()

    @cached_property
    def by_key(self) -> dict[str, Team]:
        """Each team and parent."""
        return {member.key: member for member in self.members}

    @cached_property
    def parents(self) -> list[str]:
        """The parents, in order of their keys."""
        return sorted(member.key for member in self.members if member.is_parent)

    @cached_property
    def children(self) -> dict[str, list[str]]:
        """The children of `TOP` and of each parent, from the top down."""
        from_the_top = sorted(self.parents, key=lambda parent: len(self.above(parent)))
        children: dict[str, list[str]] = {parent: [] for parent in (TOP, *from_the_top)}
        for key in sorted(self.by_key):
            children[self.parent_of(key)].append(key)
        return children

    @cached_property
    def has_branches(self) -> bool:
        """Whether its teams have different parents."""
        return len({member.parent for member in self.members if not member.is_parent}) > 1

    def only(self, teams: Collection[str]) -> "Tree":
        """The tree of these teams alone, with the parents that are above them."""
        kept = {key for team in teams for key in lineage(team, self.parent_of)}
        return Tree(tuple(member for member in self.members if member.key in kept))

    def parent_of(self, key: str) -> str:
        """The parent's key, or `TOP`."""
        return self.by_key[key].parent if key in self.by_key else TOP

    def weight_of(self, key: str) -> Fraction:
        """Its weight among its siblings. One that is not in the tree weighs 1."""
        return self.by_key[key].weight if key in self.by_key else Fraction(1)

    def above(self, key: str) -> list[str]:
        """Its parent, that one's parent, and so on."""
        return lineage(key, self.parent_of)[1:]

    def teams_of(self, key: str) -> Iterator[str]:
        """A team itself, or all teams below a parent."""
        if key in self.children:
            for child in self.children[key]:
                yield from self.teams_of(child)
        else:
            yield key


def parent_key(name: str) -> str:
    """The key of the parent of that name. No name is `TOP`."""
    return f"{name}/" if name else TOP


def name_in(key: str) -> str:
    """The name that a scheduler knows a team or a parent by."""
    return key.removesuffix("/")


def is_parent_key(key: str) -> bool:
    """Whether the key has the form of a parent's."""
    return key.endswith("/")


def lineage(start: str, parent_of: ParentOf) -> list[str]:
    """`start` and those above it, the nearest first. In a circle it ends before any repeats."""
    path: list[str] = []
    current = start
    while current and current not in path:
        path.append(current)
        current = parent_of(current)
    return path


def circle_above(start: str, parent_of: ParentOf) -> list[str]:
    """The circle that `start` is in or below, with its first at both ends; or else nothing."""
    path = lineage(start, parent_of)
    repeated = parent_of(path[-1]) if path else TOP
    return [*path[path.index(repeated) :], repeated] if repeated else []


def require_no_circle(start: str, parent_of: ParentOf, fix: str) -> None:
    """Raise an error that shows the circle of parents above `start`, if there is one."""
    if circle := circle_above(start, parent_of):
        names = printable(" -> ".join(map(name_in, circle)))
        raise InputError(f"the parents form a circle ({names}); {fix}")
