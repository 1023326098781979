"""Putting the teams into a tree, by the scheduler's own parents and by the policy."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache

from .policy import PlanPolicy, entry_for
from .tree import TOP, Team, Tree, lineage, name_in, parent_key, require_no_circle


def tree_of(
    teams: Mapping[str, Fraction],
    parents: Mapping[str, str],
    weights: Mapping[str, Fraction],
    policy: PlanPolicy,
) -> Tree:
    """The tree above some teams, which come with their weights.

    parents, weights: what the scheduler says, by key. The policy overrides both.
    """

    @cache
    def parent_of(key: str) -> str:
        is_team = key in teams
        name = key if is_team else name_in(key)
        if is_team and parents.get(key) == parent_key(key):
            return parent_key(key)  # its tasks go straight to the parent of that name
        given = entry_for(name, policy.parents)
        # A pattern such as "*" also matches the parent that it names.
        matches_itself = given == name and not is_team and name not in policy.parents
        if given is None or matches_itself:
            return parents.get(key, TOP)
        return parent_key(given)

    members = []
    above: set[str] = set()
    for team, weight in teams.items():
        fix = "mend it in the scheduler, or under parents in the policy"
        require_no_circle(team, parent_of, fix)
        members.append(Team(team, parent_of(team), weight))
        above.update(lineage(team, parent_of)[1:])
    for key in sorted(above):
        weight = policy.weight_of(name_in(key), weights.get(key) or Fraction(1))
        members.append(Team(name_in(key), parent_of(key), weight, is_parent=True))
    return Tree(tuple(members))
