"""Sorting nodes into pools, and finding the pools that admit a pod."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ....base.errors import InputError
from ....base.options import option
from ....base.wording import unknown_name
from ....cluster.amounts import Amounts, good_order
from ....cluster.policy import PlanPolicy
from ....fairness.dominance import group_equal
from ...placement import unique_name
from ..dump.nodes import NODE_NAME, Node, Placement
from ..dump.pods import Needs, Request
from ..dump.selector import label_selector
from ..objects import exact

MODEL_LABELS = (
    "nvidia.com/gpu.product",
    "cloud.google.com/gke-accelerator",
    "k8s.amazonaws.com/accelerator",
    "karpenter.k8s.aws/instance-gpu-name",
    "karpenter.azure.com/sku-gpu-name",
    "alibabacloud.com/gpu-card-model",
    "amd.com/gpu.product-name",
)
_POOL_LABELS = (
    "cloud.google.com/gke-nodepool",
    "eks.amazonaws.com/nodegroup",
    "kubernetes.azure.com/agentpool",
    "karpenter.sh/nodepool",
    "volcano.sh/nodegroup-name",
    "kai.scheduler/node-pool",
)
_ONE_NODE_OR_ZONE = re.compile(
    r"hostname$|zone(-id)?$|^topology\.|^failure-domain\.|^metadata\.name$"
)
_FEW_NODES = 8  # so few may each be a pool of their own


def metric_label(key: str) -> str:
    """The name that kube-state-metrics gives a node's label."""
    snake_case = re.sub("([a-z0-9])([A-Z])", r"\1_\2", re.sub(r"\W", "_", key, flags=re.A))
    return f"label_{snake_case.lower()}"


class NodePools:
    def __init__(
        self,
        nodes: Mapping[str, Node],
        needs: Collection[Needs],
        policy: PlanPolicy,
        flavor_keys: Iterable[str] = (),
    ) -> None:
        """`needs` are those of the teams' tasks. `flavor_keys` are labels that flavors select."""
        self._selected = sorted(
            {*flavor_keys, *(k for of_pod in needs for k in of_pod.placement.keys)}
        )
        self._nodes = nodes
        requested = {name for of_pod in needs for name, _ in of_pod.request}
        keys = self._keys(policy)
        by_labels_alone = bool(policy.pool_by)

        def signature(node: Node) -> tuple[Any, ...]:
            labels = tuple((key, node.labels[key]) for key in keys if key in node.labels)
            devices = tuple(
                name
                for name, amount in sorted(node.allocatable.items())
                if amount and "/" in name and (name in requested or "gpu" in name)
            )
            return ((), (), labels) if by_labels_alone else (devices, node.taints, labels)

        names = sorted(nodes)
        groups = dict(sorted(group_equal(signature(nodes[name]) for name in names).items()))
        # A label with one value everywhere says nothing in a name, unless the user chose it.
        telling = {
            key for key in keys if len({node.labels.get(key) for node in nodes.values()}) > 1
        }
        telling |= {key for key, _, _ in label_selector(policy.selector)} | set(policy.pool_by)
        self.nodes: dict[str, list[str]] = {}
        self.labels: dict[str, dict[str, str]] = {}
        for (devices, taints, labels), positions in groups.items():
            words = [value or key for key, value in labels if key in telling]
            if not words and len(groups) > 1:
                words = [name.rpartition("/")[2] for name in devices or [t[0] for t in taints]]
            name = unique_name(words, self.nodes)
            self.nodes[name] = [names[position] for position in positions]
            self.labels[name] = dict(sorted(labels, key=lambda label: label[0] not in telling))
        self.pool_of = {node: name for name, members in self.nodes.items() for node in members}
        for name, labels in self.labels.items():
            labels.update(self._distinguishing(name))
        # Nodes are of one kind if no task could tell them apart.
        alike = group_equal(map(self._kind, names)).values()
        self._samples = [names[positions[0]] for positions in alike]
        self.kind_of = {names[at]: kind for kind, positions in enumerate(alike) for at in positions}
        self._listed = {
            name for node in nodes.values() for name, x in node.allocatable.items() if x
        }
        self._admitting: dict[tuple[Request, Placement], tuple[int, ...]] = {}

    def supply(self, pool: str) -> Amounts:
        """What the pool's nodes can hold together."""
        total = Counter[str]()
        for name in self.nodes[pool]:
            total.update(self._nodes[name].allocatable)
        return exact({name: total[name] for name in sorted(+total, key=good_order)})

    def taints(self, pool: str) -> list[dict[str, str]]:
        """Those that all of its nodes have."""
        shared = set.intersection(*(set(self._nodes[name].taints) for name in self.nodes[pool]))
        rows = (zip(("key", "value", "effect"), taint, strict=True) for taint in sorted(shared))
        return [{key: value for key, value in row if value} for row in rows]

    def admitting(self, needs: Needs) -> list[str]:
        """The pools with a node that admits the pod and is large enough for it."""
        pools = {self.pool_of[self._samples[kind]] for kind in self.kinds_admitting(needs)}
        return [pool for pool in self.nodes if pool in pools]

    def kinds_admitting(self, needs: Needs) -> tuple[int, ...]:
        """The kinds of node that admit the pod and are large enough for it."""
        if (key := (needs.request, needs.placement)) not in self._admitting:
            sizes = [(name, amount) for name, amount in needs.request if name in self._listed]
            self._admitting[key] = tuple(
                kind
                for kind, node in enumerate(map(self._nodes.__getitem__, self._samples))
                if all(node.allocatable.get(name, 0) >= amount for name, amount in sizes)
                and needs.placement.admitted_by(node)
            )
        return self._admitting[key]

    def having(self, hint: str, text: str) -> list[str]:
        """The pools of a node, a GPU type, or a node label as Prometheus spells it."""
        if hint.startswith("label_"):
            values = ((pool, labels.items()) for pool, labels in self.labels.items())
            return [
                p for p, pairs in values if (hint, text) in ((metric_label(k), x) for k, x in pairs)
            ]
        if hint == "node":
            return [self.pool_of[text]] if text in self.pool_of else []
        models = {
            p: " ".join(labels.get(k, "") for k in MODEL_LABELS)
            for p, labels in self.labels.items()
        }
        return [
            p for p, model in models.items() if hint == "gpu type" and text.lower() in model.lower()
        ]

    def matching(self, labels: Mapping[str, str]) -> list[str]:
        """The pools with a node that has these labels."""
        nodes = (
            name for name, node in self._nodes.items() if labels.items() <= node.labels.items()
        )
        return sorted({self.pool_of[name] for name in nodes})

    def _keys(self, policy: PlanPolicy) -> list[str]:
        present = {key for node in self._nodes.values() for key in node.labels} - {NODE_NAME}
        for key in policy.pool_by:
            if key not in present:
                why = (
                    unknown_name("node label", key, sorted(present))
                    if present
                    else "no node has labels"
                )
                raise InputError(f"{option('pool_by')}: {why}")
        chosen = [key for key, _, _ in label_selector(policy.selector) if key in present]
        if policy.pool_by:
            return list(dict.fromkeys([*policy.pool_by, *self._uniform(chosen)]))
        selected = [key for key in self._selected if not self._is_local(key)]
        models = [key for key in MODEL_LABELS if key in present]
        return list(dict.fromkeys([*selected, *models, *self._uniform(chosen)]))

    def _is_local(self, key: str) -> bool:
        """Whether a label names one zone, or each node."""
        values = [node.labels[key] for node in self._nodes.values() if key in node.labels]
        return bool(_ONE_NODE_OR_ZONE.search(key)) or _FEW_NODES < len(values) == len(set(values))

    def _uniform(self, keys: Iterable[str]) -> list[str]:
        return [k for k in keys if len({node.labels.get(k) for node in self._nodes.values()}) == 1]

    def _distinguishing(self, pool: str) -> dict[str, str]:
        """One more label that only this pool's nodes have, if its own labels match others too."""
        node_labels = [self._nodes[name].labels.items() for name in self.nodes[pool]]
        shared = {
            k: v for k, v in node_labels[0] if all((k, v) in labels for labels in node_labels)
        }
        if self.matching(self.labels[pool]) == [pool]:
            return {}
        for key in sorted(shared, key=lambda key: (key not in _POOL_LABELS, key)):
            more = {key: shared[key]}
            if not _ONE_NODE_OR_ZONE.search(key) and self.matching(self.labels[pool] | more) == [
                pool
            ]:
                return more
        return {}

    def _kind(self, name: str) -> tuple[Any, ...]:
        node = self._nodes[name]
        labels = tuple(map(node.labels.get, self._selected))
        return self.pool_of[name], labels, node.taints, tuple(node.allocatable.items())
