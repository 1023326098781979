"""The objects of dump files, each cut down to what an import or a plan needs."""

import itertools
import re
import sys
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from ....base.collector import collector_paused
from ....base.errors import InputError, notify
from ....base.wording import printable, quoted
from ....formats.documents import bounded_parsing
from ....formats.source import Source
from ...registry import API_VERSIONS
from ..objects import count, mapping, mappings, resources, word, word_list, words_of
from .json_items import JsonItems
from .nodes import Node, read_node
from .pods import YUNIKORN, Pod, PodReader
from .stray_lines import LOGS, without_logs, without_stray_lines, without_stray_start
from .workloads import OLDER_KINDS, WORKLOAD_KINDS, Workload, is_unread, read_workload

MAX_DUMP_BYTES = 8 << 30
MAX_OBJECTS = 3_000_000
KUBECTL_GET = (
    "kubectl get nodes,pods,namespaces,deployments,statefulsets,jobs,cronjobs,hpa,"
    "resourcequotas,limitranges -A -o json"
)

Key = tuple[str, str]  # a namespace and a name

_OF_A_WORKLOAD = re.compile("'(containers|image|replicas|instances|cpu|memory|cores)':")
USED_KINDS = {
    "Pod",
    "Node",
    "Namespace",
    "LimitRange",
    "HorizontalPodAutoscaler",
    *API_VERSIONS,
    *WORKLOAD_KINDS,
}
_CLUSTER_WIDE = ("Node", "Namespace", "ClusterQueue", "ResourceFlavor", "Cohort", "Queue")
_FOR_PEOPLE = re.compile(
    r"\s*(Name: +\S+\n(Roles|Namespace|Labels):|(NAMESPACE|NAME) {2,}[A-Z]{3})"
)
_SET_BY_SERVER = (
    "managedFields",
    "resourceVersion",
    "uid",
    "creationTimestamp",
    "generation",
    "selfLink",
)


@dataclass
class Dump:
    nodes: dict[str, Node] = field(default_factory=dict)
    pods: dict[Key, Pod] = field(default_factory=dict)
    # These are by kind, and then by namespace and name. Quotas are kept whole, to be edited.
    workloads: dict[str, dict[Key, Workload]] = field(default_factory=dict)
    quotas: dict[str, dict[Key, dict[str, Any]]] = field(default_factory=dict)
    default_requests: dict[str, dict[str, Any]] = field(default_factory=dict)  # by namespace
    default_limits: dict[str, dict[str, Any]] = field(default_factory=dict)
    namespaces: set[str] = field(default_factory=set)
    most_replicas: dict[tuple[str, str, str], int] = field(default_factory=dict)  # by workload
    closed_queues: set[str] = field(default_factory=set)
    other_kinds: Counter[str] = field(default_factory=Counter)  # those that an import leaves out
    unread: Counter[str] = field(default_factory=Counter)  # kinds that may hold or limit resources
    unread_workloads: set[str] = field(default_factory=set)  # the namespaces that have any
    unread_limits: dict[str, str] = field(default_factory=dict)  # by namespace; "" is all
    repeats: int = 0
    latest: str = ""  # when its newest object was made
    _pod_reader: PodReader = field(default_factory=PodReader)

    def read(self, source: Source, namespace: str = "") -> None:
        """A `namespace` overrides that of each object which has one, as kustomize does."""
        source.limit_to(MAX_DUMP_BYTES)
        numbers = itertools.count(1)

        def take(item: Any, list_kind: str = "") -> None:
            number = next(numbers)
            inner = []
            try:
                if number > MAX_OBJECTS:
                    raise InputError(f"the limit is {MAX_OBJECTS:,} objects; dump fewer kinds")
                if isinstance(item, dict) and "items" in item:
                    inner = mappings(item, "items")
                else:
                    self._add(item, list_kind.removesuffix("List"), namespace)
            except InputError as error:
                where = _title(item, number), ".".join(error.place)
                raise source.error(error.problem, *where) from None
            for member in inner:
                take(member, str(item.get("kind", "")))

        start = without_stray_start(source.starting_text(), source)
        if not start.strip():
            raise source.error("the file is empty; check that kubectl ran without an error")
        if is_for_people(start):
            raise source.error(f"this is kubectl's output for people; run {KUBECTL_GET}")
        chunks = without_logs(source.text_chunks())
        with bounded_parsing(source), collector_paused():
            if "".join(start[:4096].split()).lstrip("[").startswith(('{"', "]")):
                JsonItems(source, chunks, take).read()
                return
            from ....formats.yaml_text import documents

            for document in documents(source, without_stray_lines(chunks, source), take):
                # kubectl writes a list's kind after its items.
                if isinstance(document, dict) and list(document) == ["apiVersion", "items"]:
                    notify(
                        f"{source.name} looks cut short, since its list has no end; dump it again"
                    )
                for item in document if isinstance(document, list) else [document]:
                    take(item)

    def _add(self, item: Any, listed_as: str, namespace: str) -> None:
        # The raw API's lists leave the kind off their items.
        kind = isinstance(item, dict) and (word(item, "kind") or _likely_kind(item, listed_as))
        if isinstance(item, str):
            raise InputError(f"{quoted(item)} is stray text; remove it, or run {KUBECTL_GET}")
        if not kind:
            raise InputError(f"this is not a Kubernetes object; run {KUBECTL_GET}")
        metadata = mapping(item, "metadata")
        if namespace and kind not in _CLUSTER_WIDE:
            item["metadata"] = metadata = metadata | {"namespace": namespace}
        self.latest = max(self.latest, word(metadata, "creationTimestamp"))
        name = word(metadata, "name") or f"({kind} {len(self.nodes) + len(self.pods) + 1})"
        key = sys.intern(word(metadata, "namespace") or "default"), name
        if kind == "Pod":
            self._keep(self.pods, key, self._pod_reader.read(item))
        elif kind == "Node":
            self._keep(self.nodes, name, read_node(name, item))
        elif workload := read_workload(kind, item):
            self._keep(self.workloads.setdefault(kind, {}), key, workload)
            self.other_kinds.update([] if kind in OLDER_KINDS else [kind])
        elif kind in API_VERSIONS:
            kind = "KAI" if kind == "Queue" and "resources" in mapping(item, "spec") else kind
            self._keep(self.quotas.setdefault(kind, {}), key, _as_applied(kind, item))
            if word(mapping(item, "status"), "state") in ("Closed", "Closing"):
                self.closed_queues.add(name)
        elif kind == "LimitRange":
            for limit in mappings(mapping(item, "spec"), "limits"):
                most = mapping(limit, "max") | mapping(limit, "default")
                least = mapping(limit, "min") | most | mapping(limit, "defaultRequest")
                if word(limit, "type") == "Container":
                    resources({"default": most | least}, "default")
                    self.default_limits.setdefault(key[0], {}).update(most)
                    self.default_requests.setdefault(key[0], {}).update(least)
        else:
            self.other_kinds[kind] += 1
            self._add_other(kind, key, item)

    def _add_other(self, kind: str, key: Key, item: dict[str, Any]) -> None:
        if kind == "Namespace":
            self.namespaces.add(key[1])
            if any("yunikorn" in note for note in mapping(item, "metadata", "annotations")):
                self.unread_limits[key[1]] = YUNIKORN
        elif kind == "HorizontalPodAutoscaler":
            scaled = mapping(item, "spec", "scaleTargetRef")
            workload = key[0], word(scaled, "kind"), word(scaled, "name")
            self.most_replicas[workload] = count(mapping(item, "spec"), "maxReplicas")
        elif is_unread(kind, item):
            self.unread[kind] += 1
            if kind == "ConfigMap":
                self.unread_limits[""] = YUNIKORN
            elif "quota" in kind.lower() or kind == "Tenant":
                self.unread_limits[word(mapping(item, "metadata"), "namespace")] = f"a {kind}"
            elif _OF_A_WORKLOAD.search(repr(item.get("spec"))):
                self.unread_workloads.add(key[0])

    def _keep(self, objects: dict[Any, Any], key: object, value: object) -> None:
        self.repeats += key in objects
        objects[key] = value


def is_for_people(start: str) -> bool:
    """Whether a text that starts so is kubectl's table or description."""
    return bool(_FOR_PEOPLE.match(start))


def is_dump(start: str) -> bool:
    """Whether a file that starts so has Kubernetes objects, and no instance."""
    first = re.search(
        r"""\b(?:(apiVersion|kind|items|metadata)|supply|agents|pools|teams)["']?\s*:""", start
    )
    return bool(first and first[1]) or is_for_people(start) or bool(LOGS.match(start))


def _likely_kind(item: dict[str, Any], listed_as: str) -> str:
    if listed_as not in ("", "Pod", "Node"):
        return listed_as
    if "containers" in mapping(item, "spec"):
        return "Pod"
    if mapping(item, "status").keys() & {"allocatable", "capacity"}:
        return "Node"
    return listed_as or ("kindless" if "metadata" in item else "")


def _as_applied(kind: str, item: dict[str, Any]) -> dict[str, Any]:
    """Without what the server sets, so that it can be applied again."""
    from ....formats.yaml_text import typed

    metadata = {k: v for k, v in mapping(item, "metadata").items() if k not in _SET_BY_SERVER}
    notes = words_of(metadata, "annotations")
    notes.pop("kubectl.kubernetes.io/last-applied-configuration", None)
    metadata |= {"annotations": notes, "labels": words_of(metadata, "labels")}
    metadata |= {key: word(metadata, key) for key in ("name", "namespace")}
    # A fault in these is found here, where its file is still known.
    word_list(mapping(item, "spec"), "scopes")
    for group in mappings(mapping(item, "spec"), "resourceGroups"):
        word_list(group, "coveredResources")
    spec = _without_nulls(mapping(item, "spec"))
    # Applying this default again would lift a hold that was set since the dump.
    if spec.get("stopPolicy") == "None":
        del spec["stopPolicy"]
    applied: dict[str, Any] = typed(
        {
            "apiVersion": word(item, "apiVersion") or API_VERSIONS[kind],
            "kind": "Queue" if kind == "KAI" else kind,
            "metadata": {key: value for key, value in metadata.items() if value},
            "spec": spec,
        }
    )
    return applied


def _without_nulls(value: Any) -> Any:
    """To the API server, a null is a field that is not set."""
    if isinstance(value, dict):
        return {key: _without_nulls(inner) for key, inner in value.items() if inner is not None}
    return list(map(_without_nulls, value)) if isinstance(value, list) else value


def _title(item: Any, number: int) -> str:
    metadata = item.get("metadata") if isinstance(item, dict) else None
    if not isinstance(metadata, dict) or not isinstance(metadata.get("name"), str):
        return f"object {number}"
    parts = (part for key in ("namespace", "name") if isinstance(part := metadata.get(key), str))
    kind = item.get("kind")
    return printable(f"{kind if isinstance(kind, str) else 'object'} {'/'.join(parts)}")
