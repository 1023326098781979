"""From a dump's nodes and pods to a supply and agents, with an account of what was left out."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ....base.errors import InputError
from ....base.kinds import Kind, named_kind
from ....base.options import option
from ....base.quantity import Amount, quantity_text
from ....base.wording import counted, listing
from ....cluster.amounts import good_order
from ....cluster.policy import PlanPolicy, unmatched
from ..dump.nodes import tolerated_nodes, usable_nodes
from ..dump.pods import Pod, Request
from ..dump.reading import Dump
from ..teams import GPU_RESERVATIONS, is_tenant


@dataclass(frozen=True)
class Imported:
    """The parts of an instance document, a remark on each agent, and the account."""

    supply: dict[str, Any]
    agents: dict[str, dict[str, Any]]
    remarks: dict[str, str]
    account: list[str]


def summarise(dump: Dump, policy: PlanPolicy, cap_factor: Amount | None) -> Imported:
    """The supply and the agents that a dump makes."""
    account: list[str] = []
    usable, unselected = usable_nodes(dump.nodes, policy.selector, account)
    present = {namespace for namespace, _ in dump.pods}
    for why, (key, _) in unmatched(policy, present).items():
        raise InputError(f"{option(key)}: {why}")
    tenants = {namespace for namespace in present if is_tenant(namespace, policy)}
    uses = {
        (pod.node, pod.needs.placement)
        for (namespace, _), pod in dump.pods.items()
        if namespace in tenants and not pod.per_node and not pod.finished
    }
    usable = tolerated_nodes(dump.nodes, usable, uses, account)
    account.insert(0, f"the supply comes from {counted(len(usable), 'usable node')}")
    supply: Counter[str] = Counter()
    for name in usable:
        supply.update(dump.nodes[name].allocatable)

    shapes: dict[str, dict[Request, list[str]]] = defaultdict(lambda: defaultdict(list))
    left_out: dict[str, Counter[str]] = defaultdict(Counter)
    reserved: Counter[Request] = Counter()
    for (namespace, name), pod in dump.pods.items():
        if pod.finished:
            left_out["finished"][namespace] += 1
        elif pod.per_node or namespace not in tenants:
            takes_room = (not pod.node or pod.node in usable) and namespace not in GPU_RESERVATIONS
            reserved[pod.needs.request] += takes_room
            left_out[_reserved_reason(pod, takes_room)][namespace] += 1
        elif pod.node in unselected:
            left_out["on nodes that are not selected"][namespace] += 1
        elif not pod.needs.request:
            left_out["requesting nothing, so no quota can be sized for them"][namespace] += 1
        else:
            shapes[namespace][pod.needs.request].append(name)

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
    agents, remarks = _agents(shapes, per_pod, policy, cap_factor)
    amounts = {good: _spelt(good, max(0, supply[good])) for good in goods}
    return Imported(amounts, agents, remarks, account)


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
    return sorted((supply.keys() | requested) - set(idle), key=good_order)


def _oddities(dump: Dump) -> list[str]:
    unused = dump.other_kinds.copy()
    unused.update(
        {k: len(objects) for k, objects in dump.workloads.items() if k not in dump.other_kinds}
    )
    unused.update({kind: len(objects) for kind, objects in dump.quotas.items()})
    lines = [f"left out {counted(n, f'{kind} object')}" for kind, n in unused.items()]
    if dump.repeats:
        lines.append(f"counted the last copy only of {counted(dump.repeats, 'repeated object')}")
    if claiming := sum(pod.needs.unseen_devices and not pod.finished for pod in dump.pods.values()):
        lines.append(f"left out the resourceClaims of {counted(claiming, 'pod')}: nodes list none")
    return lines


def _agents(
    shapes: Mapping[str, Mapping[Request, list[str]]],
    per_pod: dict[str, int],
    policy: PlanPolicy,
    cap_factor: Amount | None,
) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    agents = {}
    remarks = {}
    for namespace, kinds in sorted(shapes.items()):
        weight = policy.weight_of(namespace) / len(kinds)
        ranked = sorted(kinds.items(), key=lambda kind: (-len(kind[1]), kind[0]))
        for number, (shape, pods) in enumerate(ranked, 1):
            needs = dict(shape) | per_pod
            agent: dict[str, Any] = {
                "demand": {
                    good: _spelt(good, needs[good]) for good in sorted(needs, key=good_order)
                },
                "weight": weight.numerator if weight.denominator == 1 else str(weight),
                "group": namespace,
            }
            if cap_factor is not None:
                agent["max_tasks"] = math.ceil(cap_factor * len(pods))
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
