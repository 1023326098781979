"""The teams that a plan covers though they have no work."""

from dataclasses import replace

from ..cluster.policy import entry_for
from ..cluster.snapshot import Member, Pool
from ..cluster.tree import is_parent_key, name_in
from ..inputs.reading import with_tree
from ..schedulers.target import Target
from .in_force import quotas_in_force


def with_idle_teams(target: Target) -> Target:
    """Where limits overlap, all of them. Else those for which the policy has bounds."""
    snapshot = target.snapshot
    policy = target.policy
    known = target.known_teams()
    if known is None:
        # Nothing lists the teams, so the policy may name new ones.
        known = (
            policy.named_teams
            if policy.overlaps
            else list(policy.minimum.keys() & policy.named_teams)
        )
    in_force = [name for name in quotas_in_force(target) if not is_parent_key(name)]
    # One with a quota that the scheduler does not list is gone, as when its namespace was deleted.
    existing = {*known, *(in_force if target.known_teams() is None else ())}
    parents = {*map(name_in, snapshot.tree.parents), *policy.parents.values()}

    def is_planned(name: str) -> bool:
        has_bounds = entry_for(name, policy.minimum) or entry_for(name, policy.maximum)
        return bool(has_bounds) or (
            policy.overlaps
            and name in existing
            and name not in busy_elsewhere
            and not target.only_lends(name)
        )

    # The planned pools say nothing of what these need.
    busy_elsewhere = {*snapshot.outside, *(group.fields.queue for group in snapshot.job_groups)}
    idle = sorted(filter(is_planned, {*known, *in_force} - snapshot.teams.keys() - parents))
    if not idle or (target.has_one_limit and not policy.maximum):
        return target
    members = {team: Member(policy.weight_of(team), []) for team in idle}
    pools = {
        name: Pool(pool.supply, pool.members | members) for name, pool in snapshot.pools.items()
    }
    return with_tree(target.on(replace(snapshot, pools=pools)))
