"""Manifests for ResourceQuota, Kueue and Volcano."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from ...base.errors import InputError, notify
from ...base.options import option
from ...base.quantity import LARGEST_BINARY, Amount, quantity_text
from ...base.wording import listing, quoted
from ...formats.serialise import yaml_text
from ..resources import Resource, Target, mapping_option
from ..rounding import Quotas

NAME = "envyfree"
_KUEUE = "kueue.x-k8s.io/v1beta2"
_KUEUE_RESOURCES = 64
_LABEL = r"[a-z0-9]([-a-z0-9]*[a-z0-9])?"
_SUBDOMAIN = rf"(?=[^/]{{1,253}}(/|$)){_LABEL}(\.{_LABEL})*"
_EXTENDED = re.compile(rf"{_SUBDOMAIN}/[A-Za-z0-9]([-A-Za-z0-9_.]{{0,61}}[A-Za-z0-9])?")
_BYTES = re.compile(r"memory|ephemeral-storage|hugepages-[1-9][0-9]*[KMG]i")


def _resource(name: str) -> Resource | None:
    name = name.removeprefix("requests.")
    if name == "cpu":
        return Resource(name, Fraction(1, 1000))
    if _BYTES.fullmatch(name):
        return Resource(name, 1, is_bytes=True)
    reserved = "kubernetes.io/" in name or name.startswith(
        ("requests.", "limits.", "count/", "gres/")
    )
    return (
        Resource(name, 1)
        if name == "pods" or (_EXTENDED.fullmatch(name) and not reserved)
        else None
    )


TARGET = Target("Kubernetes", _resource, "nvidia.com/gpu")


def resource_quotas(quotas: Quotas) -> str:
    _require_namespaces(quotas)
    objects = []
    for group, held in quotas.items():
        # Without the prefix, a quota on a GPU is accepted and limits nothing.
        hard = {n if n == "pods" else f"requests.{n}": x for n, x in _spelt(held).items()}
        metadata = {"name": NAME, "namespace": group}
        objects.append(_object("v1", "ResourceQuota", metadata, {"hard": hard}))
    return _manifests(objects)


def kueue_queues(quotas: Quotas) -> str:
    _require_namespaces(quotas)
    covered = [resource.name for resource in next(iter(quotas.values()))]
    if len(covered) > _KUEUE_RESOURCES:
        raise InputError(
            f"Kueue takes {_KUEUE_RESOURCES} resources in a group, not {len(covered)}; "
            f"leave some out with {mapping_option('GOOD', '')}"
        )
    if missing := [name for name in ("cpu", "memory") if name not in covered]:
        notify(f"Kueue admits no job that requests {listing(missing)}, which these queues lack")
    objects = [{"apiVersion": _KUEUE, "kind": "ResourceFlavor", "metadata": {"name": NAME}}]
    for group, held in quotas.items():
        amounts = [{"name": name, "nominalQuota": x} for name, x in _spelt(held).items()]
        spec = {
            "namespaceSelector": {"matchLabels": {"kubernetes.io/metadata.name": group}},
            "resourceGroups": [
                {"coveredResources": covered, "flavors": [{"name": NAME, "resources": amounts}]}
            ],
        }
        objects += [
            _object(_KUEUE, "ClusterQueue", {"name": group}, spec),
            _object(
                _KUEUE, "LocalQueue", {"name": NAME, "namespace": group}, {"clusterQueue": group}
            ),
        ]
    return _manifests(objects)


def volcano_queues(quotas: Quotas) -> str:
    for group in quotas:
        if not re.fullmatch(_SUBDOMAIN, group) or group == "root":
            raise _forbidden(
                group, "a Volcano queue", 'up to 253 of a-z, 0-9, - and ., other than "root"'
            )
    unlimited = [
        group
        for group, held in quotas.items()
        if not all({r.name: x for r, x in held.items()}.get(name, 1) for name in ("cpu", "memory"))
    ]
    if unlimited:
        notify(
            f"Volcano reads a cpu or memory capability of 0 as no ceiling; close the queue of "
            f"{listing(unlimited)}, or solve with {option('guarantee_share', True)}"
        )
    return _manifests(
        # A default install heeds only capability; the capacity plugin also heeds deserved.
        _object(
            "scheduling.volcano.sh/v1beta1",
            "Queue",
            {"name": group},
            {"reclaimable": True, "deserved": _spelt(held), "capability": _spelt(held)},
        )
        for group, held in quotas.items()
    )


def _object(version: str, kind: str, metadata: dict[str, str], spec: Any) -> dict[str, Any]:
    return {"apiVersion": version, "kind": kind, "metadata": metadata, "spec": spec}


def _manifests(objects: Iterable[dict[str, Any]]) -> str:
    return "---\n".join(yaml_text(item, inline=False) for item in objects)


def _spelt(held: dict[Resource, Amount]) -> dict[str, str]:
    for resource, amount in held.items():
        if amount > LARGEST_BINARY:
            raise InputError(
                f"a quota of {resource.name} is above 2^63 - 1, the most that Kubernetes takes; "
                f"check its unit, or leave it out with {mapping_option('GOOD', '')}"
            )
    return {
        resource.name: quantity_text(amount, suffixed=resource.is_bytes)
        if amount.denominator == 1
        else f"{amount * 1000}m"
        for resource, amount in held.items()
    }


def _require_namespaces(groups: Iterable[str]) -> None:
    for group in groups:
        if len(group) > 63 or not re.fullmatch(_LABEL, group):
            raise _forbidden(group, "a namespace", "up to 63 of a-z, 0-9 and -")


def _forbidden(group: str, thing: str, rule: str) -> InputError:
    return InputError(
        f"{quoted(group)} cannot name {thing}; give its agents a group of {rule}, "
        "with a letter or a digit at each end"
    )
