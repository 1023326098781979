"""The targets by name. A run imports only those that it needs."""

import importlib

from ..admission.rules import AdmissionRules, Obstacle
from ..base.errors import InputError
from ..base.options import option
from ..base.wording import listing
from ..cluster.policy import PlanPolicy
from ..cluster.snapshot import Cluster
from .site import Site
from .target import Target

TABLE = ""  # the target of a plan that is for no scheduler

# The module and the class of each, and the kind of its objects in Kubernetes.
_TARGETS = {
    "resourcequota": ("kubernetes.resourcequota", "ResourceQuotas", "ResourceQuota"),
    "kueue": ("kubernetes.kueue.target", "Kueue", "ClusterQueue"),
    "volcano": ("kubernetes.volcano", "Volcano", "Queue"),
    "kai": ("kubernetes.kai", "Kai", "KAI"),
    "slurm": ("slurm.accounts", "Slurm", ""),
    TABLE: ("table", "Table", ""),
}
_LENDERS = ("kueue", "volcano", "kai")


def target_for(name: str, cluster: Cluster, site: Site, policy: PlanPolicy) -> Target:
    module, kind, _ = _TARGETS[name]
    made: Target = getattr(importlib.import_module(f".{module}", __package__), kind)(
        cluster, site, policy
    )
    return made


def others_in_force(name: str, site: Site) -> list[str]:
    """The other kinds of quota that bind the same tasks."""
    present = [own for own, (*_, kind) in _TARGETS.items() if kind in site.kubernetes.objects]
    return [other for other in present if other != name] if _TARGETS[name][2] else []


def rules_in_force(name: str, cluster: Cluster, site: Site, policy: PlanPolicy) -> AdmissionRules:
    """All that the site's objects ask of its tasks, whether the plan manages them or not."""
    rules = AdmissionRules.open_to(site.scene.job_groups)
    for own in (name, *others_in_force(name, site)):
        try:
            target_for(own, cluster, site, policy).restrict(rules, chosen=own == name)
        except InputError:
            # Goods that another kind of quota has no name for cannot be bound by it.
            if own == name or site.is_live:
                raise
    for group, lane in zip(site.scene.job_groups, rules.lanes, strict=True):
        if unread := group.fields.unread:
            advice = "that is not modelled, so they start only if it allows"
            lane.obstacle = lane.obstacle or Obstacle(unread, advice)
    return rules


def require_able(name: str, policy: PlanPolicy) -> None:
    if policy.lends and name in _TARGETS and name not in (TABLE, *_LENDERS):
        raise InputError(
            f"limits in the format {name} are hard caps, and cannot lend; drop {option('lend')}, "
            f"or use one of {listing(_LENDERS, last='or')}"
        )
