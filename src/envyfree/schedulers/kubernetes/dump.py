"""The nodes and pods of dump files, each cut down to what an import needs."""

import itertools
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

from ...base.errors import InputError
from ...base.fields import read_at, read_count
from ...base.wording import printable, quoted
from ...formats.documents import bounded_parsing
from ...formats.source import Path, Source
from .json_items import JsonItems
from .objects import Resources, is_true, mapping, mappings, resources, word
from .requests import effective_request

MAX_DUMP_BYTES = 8 << 30
MAX_OBJECTS = 3_000_000

Shape = tuple[tuple[str, int], ...]

_UNUSABLE_TAINTS = {
    "node.kubernetes.io/unschedulable": "cordoned",
    "node.kubernetes.io/not-ready": "not ready",
    "node.kubernetes.io/unreachable": "not ready",
    "node.kubernetes.io/out-of-service": "not ready",
    "node-role.kubernetes.io/control-plane": "tainted as control plane",
    "node-role.kubernetes.io/master": "tainted as control plane",
}


class Node(NamedTuple):
    labels: dict[str, str]
    allocatable: Resources
    unusable: str | None


class Pod(NamedTuple):
    node: str
    shape: Shape
    per_node: bool  # a DaemonSet's pod or a mirror pod
    finished: bool
    claims_devices: bool


@dataclass
class Dump:
    nodes: dict[str, Node] = field(default_factory=dict)
    pods: dict[tuple[str, str], Pod] = field(default_factory=dict)  # by namespace and name
    other_kinds: Counter[str] = field(default_factory=Counter)
    repeats: int = 0
    _shapes: dict[Shape, Shape] = field(default_factory=dict)

    def read(self, path: Path, encoding: str | None) -> None:
        source, numbers = Source(path, encoding, MAX_DUMP_BYTES), itertools.count(1)

        def take(item: Any) -> None:
            number, inner = next(numbers), []
            try:
                if number > MAX_OBJECTS:
                    raise InputError(f"the limit is {MAX_OBJECTS:,} objects; dump fewer kinds")
                if isinstance(item, dict) and "items" in item:
                    inner = mappings(item, "items")
                else:
                    self._add(item)
            except InputError as error:
                where = _title(item, number), ".".join(error.place)
                raise source.error(error.problem, *where) from None
            for member in inner:
                take(member)

        chunks = source.text_chunks()
        start = next(chunks, "")
        if not start.strip():
            raise source.error("the file is empty; check that kubectl ran without an error")
        chunks = itertools.chain([start], chunks)
        with bounded_parsing(source):
            if "".join(start[:4096].split()).lstrip("[").startswith(('{"', "]")):
                JsonItems(source, chunks, take).read()
                return
            from ...formats.yaml_text import documents

            for document in documents(source, _Stream(chunks), take):
                for item in document if isinstance(document, list) else [document]:
                    take(item)

    def _add(self, item: Any) -> None:
        # The raw API's lists leave the kind off their items.
        kind = isinstance(item, dict) and (
            word(item, "kind")
            or ("Pod" if "containers" in mapping(item, "spec") else "")
            or ("Node" if mapping(item, "status").keys() & {"allocatable", "capacity"} else "")
        )
        if not kind:
            raise InputError(
                "this is not a Kubernetes object; use kubectl get nodes,pods -A -o json"
            )
        metadata = mapping(item, "metadata")
        name = word(metadata, "name") or f"({kind} {len(self.nodes) + len(self.pods) + 1})"
        if kind == "Node":
            self.repeats += name in self.nodes
            self.nodes[name] = _node(item)
        elif kind == "Pod":
            key = sys.intern(word(metadata, "namespace") or "default"), name
            self.repeats += key in self.pods
            self.pods[key] = self._pod(item)
        else:
            self.other_kinds[kind] += 1

    def _pod(self, item: dict[str, Any]) -> Pod:
        metadata, spec = mapping(item, "metadata"), mapping(item, "spec")
        if not mappings(spec, "containers"):
            raise InputError("the pod has no containers; make the dump again", ("spec",))
        # Only CPU is scheduled in thousandths; anything else is rounded up to a whole.
        shape = tuple(
            (name, amount if name == "cpu" else -(-amount // 1000) * 1000)
            for name, amount in sorted(effective_request(item).items())
            if amount
        )
        daemon = any(
            word(owner, "kind") == "DaemonSet" and is_true(owner, "controller")
            for owner in mappings(metadata, "ownerReferences")
        )
        ended = word(mapping(item, "status"), "phase") in ("Succeeded", "Failed")
        return Pod(
            node=sys.intern(word(spec, "nodeName") or (_pinned_node(spec) if daemon else "")),
            shape=self._shapes.setdefault(shape, shape),
            per_node=daemon or "kubernetes.io/config.mirror" in mapping(metadata, "annotations"),
            finished=ended or _past_grace(metadata),
            claims_devices=bool(spec.get("resourceClaims")),
        )


class _Stream:
    """Text chunks as the file that the YAML parser wants."""

    def __init__(self, chunks: Iterator[str]) -> None:
        self._chunks = filter(None, chunks)

    def read(self, _size: int) -> str:
        return next(self._chunks, "")


def _node(item: dict[str, Any]) -> Node:
    spec, status = mapping(item, "spec"), mapping(item, "status")
    reasons = ["cordoned"] * is_true(spec, "unschedulable")
    reasons += [
        "not ready"
        for condition in mappings(status, "conditions")
        if word(condition, "type") == "Ready" and not is_true(condition, "status")
    ]
    reasons += [
        _UNUSABLE_TAINTS[word(taint, "key")]
        for taint in mappings(spec, "taints")
        if word(taint, "key") in _UNUSABLE_TAINTS and word(taint, "effect") != "PreferNoSchedule"
    ]
    labels = mapping(item, "metadata", "labels")
    allocatable = resources(item, "status", "allocatable") or resources(item, "status", "capacity")
    reasons += ["without allocatable resources"] * (not allocatable)
    return Node({key: word(labels, key) for key in labels}, allocatable, next(iter(reasons), None))


def _pinned_node(spec: dict[str, Any]) -> str:
    """The node that a DaemonSet's pod is waiting for."""
    path = "affinity", "nodeAffinity", "requiredDuringSchedulingIgnoredDuringExecution"
    for term in mappings(mapping(spec, *path), "nodeSelectorTerms"):
        for match in mappings(term, "matchFields"):
            if isinstance(values := match.get("values"), list) and len(values) == 1:
                return str(values[0])
    return ""


def _past_grace(metadata: dict[str, Any]) -> bool:
    stamp, grace = word(metadata, "deletionTimestamp"), metadata.get("deletionGracePeriodSeconds")
    if not stamp or grace is None:
        return False
    try:
        deleted = datetime.fromisoformat(stamp)
    except ValueError:
        problem = f"{quoted(stamp)} is not a time; make the dump again"
        raise InputError(problem, ("metadata", "deletionTimestamp")) from None
    since = datetime.now(UTC) - deleted.replace(tzinfo=deleted.tzinfo or UTC)
    return since.total_seconds() > read_at(read_count, grace, "deletionGracePeriodSeconds")


def _title(item: Any, number: int) -> str:
    metadata = item.get("metadata") if isinstance(item, dict) else None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("name"), str):
        return f"object {number}"
    parts = (part for key in ("namespace", "name") if isinstance(part := metadata.get(key), str))
    kind = item.get("kind")
    return printable(f"{kind if isinstance(kind, str) else 'object'} {'/'.join(parts)}")
