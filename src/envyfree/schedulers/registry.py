"""The targets by name. Every command reads this list, so a target is imported only when needed."""

import importlib
from typing import TYPE_CHECKING, NamedTuple, cast

from ..base.choices import REPORT_FORMATS
from ..base.errors import InputError
from ..base.options import option
from ..base.wording import listing

if TYPE_CHECKING:
    from ..cluster.policy import PlanPolicy
    from ..cluster.snapshot import Snapshot
    from .target import Target


class Entry(NamedTuple):
    """Where a target's class is. `kinds` has its Kubernetes objects, each with its API version.

    The first kind is the one that holds a team's quota.
    one_limit: the entry of its one limit for all teams, if it has such a thing.
    """

    module: str
    class_name: str
    kinds: dict[str, str]
    one_limit: "Entry | None" = None


_KUEUE_KINDS = ("ClusterQueue", "LocalQueue", "ResourceFlavor", "Cohort")
TABLE = ""  # the target of a plan that is for no scheduler
ENTRIES = {
    "resourcequota": Entry("kubernetes.resourcequota", "ResourceQuotas", {"ResourceQuota": "v1"}),
    "kueue": Entry(
        "kubernetes.kueue.target", "Kueue", dict.fromkeys(_KUEUE_KINDS, "kueue.x-k8s.io/v1beta2")
    ),
    "volcano": Entry("kubernetes.volcano", "Volcano", {"Queue": "scheduling.volcano.sh/v1beta1"}),
    "kai": Entry("kubernetes.kai", "Kai", {"KAI": "scheduling.run.ai/v2"}),
    "slurm": Entry("slurm.accounts", "Slurm", {}, Entry("slurm.qos_caps", "QosCaps", {})),
    TABLE: Entry("table", "Table", {}),
}
TARGETS = tuple(name for name in ENTRIES if name != TABLE)
KUBERNETES_TARGETS = tuple(name for name in TARGETS if ENTRIES[name].kinds)
API_VERSIONS = {kind: api for entry in ENTRIES.values() for kind, api in entry.kinds.items()}
QUOTA_FORMATS = ("csv", *TARGETS)
FORMATS = (*REPORT_FORMATS, *QUOTA_FORMATS)


def target_class(name: str) -> type["Target"]:
    """The class of a target, which says what it can do."""
    return _class_of(ENTRIES[name])


def _class_of(entry: Entry) -> type["Target"]:
    module = importlib.import_module(f".{entry.module}", __package__)
    return cast(type["Target"], getattr(module, entry.class_name))


def target_for(name: str, snapshot: "Snapshot", policy: "PlanPolicy") -> "Target":
    """The target of that name, on one cluster."""
    entry = ENTRIES[name]
    if entry.one_limit and (policy.qos or policy.teams == "user"):
        entry = entry.one_limit
    return _class_of(entry)(name, snapshot, policy)


def require_able(name: str, policy: "PlanPolicy") -> None:
    """Raise an error if the policy lends, and the format of that name cannot."""
    if policy.lends and name in TARGETS and not target_class(name).guarantees:
        lenders = [other for other in TARGETS if target_class(other).guarantees]
        raise InputError(
            f"limits in the format {name} are hard caps, and cannot lend; drop {option('lend')}, "
            f"or use one of {listing(lenders, last='or')}"
        )
