"""Nodes, and the rules by which one admits a pod."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from ....base.errors import InputError
from ....base.options import option
from ....base.wording import counted, listing
from ..objects import Resources, is_true, mapping, mappings, resources, word, words_of
from .selector import label_selector

Taint = tuple[str, str, str]  # key, value, effect
Requirement = tuple[str, str, tuple[str, ...]]  # key, operator, values

NODE_NAME = "metadata.name"
_UNUSABLE_TAINTS = {
    "node.kubernetes.io/unschedulable": "cordoned",
    "node.kubernetes.io/not-ready": "not ready",
    "node.kubernetes.io/unreachable": "not ready",
    "node.kubernetes.io/out-of-service": "not ready",
    "node-role.kubernetes.io/control-plane": "tainted as control plane",
    "node-role.kubernetes.io/master": "tainted as control plane",
    "virtual-kubelet.io/provider": "virtual, with no real capacity",
    "ToBeDeletedByClusterAutoscaler": "being removed",
    "karpenter.sh/disrupted": "being removed",
}


class Node(NamedTuple):
    labels: dict[str, str]  # with its name under NODE_NAME
    allocatable: Resources
    unusable: str | None
    taints: tuple[Taint, ...]  # those that block


class Placement(NamedTuple):
    """Where a pod may run. One of `terms` must hold, and each has the node selector in it."""

    terms: tuple[tuple[Requirement, ...], ...] = ((),)
    tolerations: tuple[tuple[str, str, str, str], ...] = ()  # key, operator, value, effect

    @property
    def keys(self) -> set[str]:
        """The labels that it selects by."""
        return {key for term in self.terms for key, _, _ in term}

    def tolerates(self, taints: Iterable[Taint]) -> bool:
        """Whether it gets past all these taints."""
        return all(
            any(
                effect in ("", taint[2])
                and (key == taint[0] or (not key and operator == "Exists"))
                and (operator == "Exists" or (operator in ("", "Equal") and value == taint[1]))
                for key, operator, value, effect in self.tolerations
            )
            for taint in taints
        )

    def admitted_by(self, node: Node) -> bool:
        """Whether the node's labels and taints allow it."""
        selected = any(all(holds(need, node.labels) for need in term) for term in self.terms)
        return selected and self.tolerates(node.taints)

    def tolerating(self, keys: Iterable[str]) -> "Placement":
        """The same, with a toleration for each of these keys."""
        more = tuple((key, "Exists", "", "NoSchedule") for key in sorted(keys))
        return self._replace(tolerations=self.tolerations + more)


def holds(requirement: Requirement, labels: Mapping[str, str]) -> bool:
    """Whether some labels meet one requirement of a selector."""
    key, operator, values = requirement
    label = labels.get(key)
    if operator in ("Gt", "Lt"):
        if len(values) != 1 or not all(
            re.fullmatch("[+-]?[0-9]{1,18}", x or "") for x in (label, *values)
        ):
            return False
        return (int(label or 0) - int(values[0])) * (1 if operator == "Gt" else -1) > 0
    outcomes = {
        "In": label in values,
        "NotIn": bool(values) and label not in values,
        "Exists": label is not None,
        "DoesNotExist": label is None,
    }
    return outcomes.get(operator, False)


def read_node(name: str, item: dict[str, Any]) -> Node:
    """What a plan needs of a Node."""
    spec = mapping(item, "spec")
    status = mapping(item, "status")
    labels = words_of(item, "metadata", "labels")
    taints = sorted(
        (word(taint, "key"), word(taint, "value"), word(taint, "effect"))
        for taint in mappings(spec, "taints")
        if word(taint, "effect") != "PreferNoSchedule"
    )
    allocatable = resources(item, "status", "allocatable") or resources(item, "status", "capacity")
    reasons = ["cordoned"] if is_true(spec, "unschedulable") else []
    reasons += [
        "not ready"
        for condition in mappings(status, "conditions")
        if word(condition, "type") == "Ready" and not is_true(condition, "status")
    ]
    reasons += [_UNUSABLE_TAINTS[key] for key, _, _ in taints if key in _UNUSABLE_TAINTS]
    reasons += ["virtual, with no real capacity"] * (labels.get("type") == "virtual-kubelet")
    reasons += ["without allocatable resources"] * (not allocatable)
    return Node(labels | {NODE_NAME: name}, allocatable, next(iter(reasons), None), tuple(taints))


def read_placement(spec: dict[str, Any]) -> Placement:
    """Where a pod with this spec may run."""
    selector = tuple((key, "In", (value,)) for key, value in words_of(spec, "nodeSelector").items())
    path = "affinity", "nodeAffinity", "requiredDuringSchedulingIgnoredDuringExecution"
    terms: list[tuple[Requirement, ...]] = [selector]
    if required := mapping(spec, *path):
        written = (
            mappings(term, "matchExpressions") + mappings(term, "matchFields")
            for term in mappings(required, "nodeSelectorTerms")
        )
        terms = [selector + tuple(map(_requirement, term)) for term in written if term]
    tolerations = tuple(
        (word(entry, "key"), word(entry, "operator"), word(entry, "value"), word(entry, "effect"))
        for entry in mappings(spec, "tolerations")
    )
    return Placement(tuple(terms), tolerations)


def usable_nodes(
    nodes: Mapping[str, Node], selector: str, account: list[str]
) -> tuple[set[str], set[str]]:
    """Those that count, and those that the selector rejects. `account` is told of the rest."""
    if not nodes:
        raise InputError("the dump has no nodes; add a file from kubectl get nodes -o json")
    needs = label_selector(selector)
    by_reason: dict[str | None, list[str]] = defaultdict(list)
    for name, node in sorted(nodes.items()):
        selected = all(holds(need, node.labels) for need in needs)
        by_reason[node.unusable if selected else "not selected"].append(name)
    usable = by_reason.pop(None, [])
    reasons = [nodes_left_out(names, str(why)) for why, names in by_reason.items()]
    if not usable:
        fix = f"check {option('selector', selector)}" if selector else "dump the cluster again"
        raise InputError(f"no node is usable: {'; '.join(reasons)}; {fix}")
    account += reasons
    return set(usable), set(by_reason["not selected"])


def tolerated_nodes(
    nodes: Mapping[str, Node],
    names: set[str],
    tasks: Collection[tuple[str, Placement]],
    account: list[str],
) -> set[str]:
    """Less those whose taints keep out all `tasks`, which are the teams' nodes and placements."""
    hosts = {host for host, _ in tasks}
    placements = {placement for _, placement in tasks}
    open_to_teams = {nodes[name].taints for name in hosts & names}
    for taints in {nodes[name].taints for name in names} - open_to_teams:
        if not placements or any(placement.tolerates(taints) for placement in placements):
            open_to_teams.add(taints)
    if closed := sorted(name for name in names if nodes[name].taints not in open_to_teams):
        keys = listing(sorted({key for name in closed for key, _, _ in nodes[name].taints}))
        account.append(nodes_left_out(closed, f"no team's task tolerates the taint {keys}"))
    return names - set(closed)


def nodes_left_out(names: Sequence[str], why: str) -> str:
    """The notice that some nodes do not count."""
    return f"left out {counted(len(names), 'node')} ({listing(names, 4)}): {why}"


def _requirement(entry: dict[str, Any]) -> Requirement:
    values = entry.get("values")
    listed = tuple(map(str, values)) if isinstance(values, list) else ()
    return word(entry, "key"), word(entry, "operator"), listed
