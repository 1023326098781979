"""All that binds a cluster's tasks: the target's own objects, and other kinds of quota in force."""

from ..admission.rules import AdmissionRules, Obstacle
from ..base.errors import InputError
from .registry import target_for
from .target import Target

_NOT_MODELLED = "that is not modelled, so they start only if it allows"


def others_in_force(target: Target) -> list[Target]:
    """The other kinds of quota that bind the same tasks."""
    others = []
    for name in target.other_kinds():
        other = target_for(name, target.snapshot, target.policy)
        try:
            _ = other.quotas
        except InputError:
            # Goods that another kind of quota has no name for cannot be bound by it.
            if target.snapshot.is_live:
                raise
        else:
            others.append(other)
    return others


def rules_in_force(target: Target) -> AdmissionRules:
    """All that the cluster's objects ask of its tasks, whether the plan manages them or not."""
    groups = target.snapshot.job_groups
    rules = AdmissionRules.open_to(groups)
    target.restrict(rules, chosen=True)
    for other in others_in_force(target):
        other.restrict(rules, chosen=False)
    for group, lane in zip(groups, rules.lanes, strict=True):
        if group.scheduler and group.scheduler.unread and not lane.obstacle:
            lane.obstacle = Obstacle(group.scheduler.unread, _NOT_MODELLED)
    return rules
