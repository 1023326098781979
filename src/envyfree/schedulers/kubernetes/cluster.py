"""From a dump's nodes and pods to a supply and agents, with an account of what was left out."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from fractions import Fraction
from typing import Any

from ...base.errors import InputError
from ...base.kinds import Kind, named_kind
from ...base.options import option
from ...base.quantity import Amount, quantity_text
from ...base.wording import counted, listing, unknown_name
from .dump import Dump, Pod, Shape
from .selector import label_selector

SYSTEM_NAMESPACES = "kube-*"
_FIRST = ("cpu", "memory")


@dataclass(frozen=True)
class Choices:
    selector: str = ""
    namespaces: Sequence[str] = ()
    excluded: Sequence[str] = ()
    weights: Mapping[str, Amount] = field(default_factory=dict)
    cap_factor: Amount | None = None


@dataclass(frozen=True)
class Cluster:
    """The parts of an instance document, a remark on each agent, and the account."""

    supply: dict[str, Any]
    agents: dict[str, dict[str, Any]]
    remarks: dict[str, str]
    account: list[str]


def summarise(dump: Dump, choices: Choices) -> Cluster:
    _require_known(dump, choices)
    account: list[str] = []
    usable, unselected = _usable_nodes(dump, choices.selector, account)
    supply: Counter[str] = Counter()
    for name in usable:
        supply.update(dump.nodes[name].allocatable)

    tenants = {ns for ns in {ns for ns, _ in dump.pods} if _is_tenant(ns, choices)}
    shapes: dict[str, dict[Shape, list[str]]] = defaultdict(lambda: defaultdict(list))
    left_out: dict[str, Counter[str]] = defaultdict(Counter)
    reserved: Counter[Shape] = Counter()
    for (namespace, name), pod in dump.pods.items():
        if pod.finished:
            left_out["finished"][namespace] += 1
        elif pod.per_node or namespace not in tenants:
            takes_room = not pod.node or pod.node in usable
            reserved[pod.shape] += takes_room
            left_out[_reserved_reason(pod, takes_room)][namespace] += 1
        elif pod.node in unselected:
            left_out["on nodes that are not selected"][namespace] += 1
        elif not pod.shape:
            left_out["requesting nothing, so no quota can be sized for them"][namespace] += 1
        else:
            shapes[namespace][pod.shape].append(name)

    per_pod = {"pods": 1000} if "pods" in supply else {}
    for shape, pods in reserved.items():
        supply.subtract({n: x * pods for n, x in (dict(shape) | per_pod).items() if n in supply})
    account += [
        f"left out {counted(by_namespace.total(), 'pod')} of {listing(sorted(by_namespace))}: {why}"
        for why, by_namespace in sorted(left_out.items())
    ]
    requested = {name for kinds in shapes.values() for shape in kinds for name, _ in shape}
    goods = _goods(supply, requested, account)
    account += _oddities(dump)
    agents, remarks = _agents(shapes, per_pod, choices)
    amounts = {good: _spelt(good, max(0, supply[good])) for good in goods}
    return Cluster(amounts, agents, remarks, account)


def _require_known(dump: Dump, choices: Choices) -> None:
    if not dump.nodes:
        raise InputError("the dump has no nodes; add a file from kubectl get nodes -o json")
    present = sorted({namespace for namespace, _ in dump.pods})
    patterns = {"namespaces": choices.namespaces, "exclude_namespaces": choices.excluded}
    for setting, names in (patterns | {"weights": list(choices.weights)}).items():
        for name in names:
            if not any(fnmatchcase(namespace, name) for namespace in present):
                why = (
                    unknown_name("namespace", name, present) if present else "the dump has no pods"
                )
                raise InputError(f"{option(setting)}: {why}")


def _usable_nodes(dump: Dump, selector: str, account: list[str]) -> tuple[set[str], set[str]]:
    selects = label_selector(selector)
    by_reason: dict[str | None, list[str]] = defaultdict(list)
    for name, node in sorted(dump.nodes.items()):
        by_reason[node.unusable if selects(node.labels) else "not selected"].append(name)
    usable = by_reason.pop(None, [])
    reasons = [
        f"left out {counted(len(names), 'node')} ({listing(names, 4)}): {why}"
        for why, names in by_reason.items()
    ]
    if not usable:
        fix = f"check {option('selector', selector)}" if selector else "dump the cluster again"
        raise InputError(f"no node is usable: {'; '.join(reasons)}; {fix}")
    account += [f"the supply comes from {counted(len(usable), 'usable node')}", *reasons]
    return set(usable), set(by_reason["not selected"])


def _is_tenant(namespace: str, choices: Choices) -> bool:
    if any(fnmatchcase(namespace, pattern) for pattern in choices.excluded):
        return False
    if choices.namespaces:
        return any(fnmatchcase(namespace, pattern) for pattern in choices.namespaces)
    return not fnmatchcase(namespace, SYSTEM_NAMESPACES)


def _reserved_reason(pod: Pod, takes_room: bool) -> str:
    kind = "DaemonSet or mirror pods" if pod.per_node else "in system or excluded namespaces"
    return f"{kind}, {'taken off the supply' if takes_room else 'on nodes that do not count'}"


def _goods(supply: Counter[str], requested: set[str], account: list[str]) -> list[str]:
    if missing := sorted(requested - supply.keys()):
        account.append(f"no usable node has {listing(missing)}, so the supply of that is 0")
    if overdrawn := sorted(name for name, amount in supply.items() if amount < 0):
        account.append(f"the pods left out take all {listing(overdrawn)}, so that supply is 0")
    # No pod can request a volume slot, and most nodes list huge pages that they do not have.
    idle = [
        name
        for name, amount in sorted(supply.items())
        if name not in requested
        and (
            name.startswith("attachable-volumes-") or (name.startswith("hugepages-") and not amount)
        )
    ]
    if idle:
        account.append(f"left out {listing(idle)}: no pod can request any")
    return sorted((supply.keys() | requested) - set(idle), key=_good_order)


def _good_order(name: str) -> tuple[bool, bool, str]:
    return name not in _FIRST, name == "pods", name


def _oddities(dump: Dump) -> list[str]:
    found = [f"left out {counted(n, f'{kind} object')}" for kind, n in dump.other_kinds.items()]
    if dump.repeats:
        found.append(f"counted the last copy only of {counted(dump.repeats, 'repeated object')}")
    if claiming := sum(pod.claims_devices and not pod.finished for pod in dump.pods.values()):
        found.append(f"left out the resourceClaims of {counted(claiming, 'pod')}: nodes list none")
    return found


def _agents(
    shapes: Mapping[str, Mapping[Shape, list[str]]], per_pod: dict[str, int], choices: Choices
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    agents, remarks = {}, {}
    for namespace, kinds in sorted(shapes.items()):
        given = [w for pattern, w in choices.weights.items() if fnmatchcase(namespace, pattern)]
        weight = Fraction(given[-1] if given else 1, len(kinds))
        ranked = sorted(kinds.items(), key=lambda kind: (-len(kind[1]), kind[0]))
        for number, (shape, pods) in enumerate(ranked, 1):
            needs = dict(shape) | per_pod
            agent: dict[str, Any] = {
                "demand": {
                    good: _spelt(good, needs[good]) for good in sorted(needs, key=_good_order)
                },
                "weight": weight.numerator if weight.denominator == 1 else str(weight),
                "group": namespace,
            }
            if choices.cap_factor is not None:
                agent["max_tasks"] = math.ceil(choices.cap_factor * len(pods))
            name = f"{namespace}/{number}" if len(kinds) > 1 else namespace
            agents[name] = agent
            remarks[name] = f"{counted(len(pods), 'pod')} today, such as {min(pods)}"
    return agents, remarks


def _spelt(good: str, thousandths: int) -> int | str:
    if thousandths % 1000:
        return f"{thousandths}m"
    is_bytes = named_kind(good) is Kind.BYTES
    text = quantity_text(thousandths // 1000, suffixed=is_bytes)
    return int(text) if text.isdigit() else text
