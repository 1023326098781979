"""What all manifests share: names, amounts and objects."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from ...base.errors import InputError
from ...base.quantity import LARGEST_BINARY, Amount, parse_quantity, quantity_text, simplest
from ...base.wording import quoted
from ...formats.serialise import yaml_text
from ..registry import API_VERSIONS
from ..resources import Resource, mapping_option
from .objects import exact, resources

NAME = "envyfree"
_LABEL = r"[a-z0-9]([-a-z0-9]*[a-z0-9])?"
_SUBDOMAIN = rf"(?=[^/]{{1,253}}(/|$)){_LABEL}(\.{_LABEL})*"
_EXTENDED = re.compile(rf"{_SUBDOMAIN}/[A-Za-z0-9]([-A-Za-z0-9_.]{{0,61}}[A-Za-z0-9])?")
_BYTES = re.compile(r"memory|ephemeral-storage|hugepages-[1-9][0-9]*[KMG]i")


def kubernetes_resource(name: str) -> Resource | None:
    """The resource of that name, if a quota can limit it."""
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


def new_object(kind: str, name: str, namespace: str = "", **spec: Any) -> dict[str, Any]:
    """An object that is not yet in force."""
    metadata = {"name": name} | ({"namespace": namespace} if namespace else {})
    made = {"apiVersion": API_VERSIONS[kind], "kind": "Queue" if kind == "KAI" else kind}
    return made | {"metadata": metadata, "spec": spec}


def manifests_text(objects: Iterable[dict[str, Any]]) -> str:
    """The objects as one YAML file."""
    # Only the spec of a ResourceFlavor can be empty.
    filled = ({key: value for key, value in item.items() if value} for item in objects)
    return "---\n".join(yaml_text(item, inline=False) for item in filled)


def spelt(name: str, amount: Amount) -> str:
    """Devices are whole: a fraction of one is not requested as a resource, and so not charged."""
    resource = kubernetes_resource(name) or Resource(name, 1)
    if amount > LARGEST_BINARY:
        raise InputError(
            f"a quota of {name} is above 2^63 - 1, the most that Kubernetes takes; "
            f"check its unit, or leave it out with {mapping_option('GOOD', '')}"
        )
    amount = simplest(amount // resource.step * resource.step)
    return (
        quantity_text(amount, suffixed=resource.is_bytes)
        if amount.denominator == 1
        else f"{amount * 1000}m"
    )


def set_amounts(written: dict[str, Any], amounts: Mapping[str, Amount], prefix: str = "") -> None:
    """An amount that does not change keeps its spelling."""
    for name, amount in amounts.items():
        text = spelt(name, amount)
        if (
            prefix + name not in written
            or amount_in(written, prefix + name) != parse_quantity(text)[0]
        ):
            written[prefix + name] = text


def amount_in(written: Mapping[str, Any], key: str) -> Fraction:
    """The amount under a key, in base units."""
    return exact(resources({"amounts": {key: written[key]}}, "amounts"))[key]


def require_namespaces(groups: Iterable[str]) -> None:
    """Raise an error for a name that no namespace may have."""
    for group in groups:
        if len(group) > 63 or not re.fullmatch(_LABEL, group):
            raise _forbidden(group, "a namespace", "up to 63 of a-z, 0-9 and -")


def require_queue_names(groups: Iterable[str], thing: str) -> None:
    """Raise an error for a name that no queue may have."""
    for group in groups:
        if not re.fullmatch(_SUBDOMAIN, group) or group == "root":
            raise _forbidden(group, thing, 'up to 253 of a-z, 0-9, - and ., other than "root"')


def _forbidden(group: str, thing: str, rule: str) -> InputError:
    return InputError(
        f"{quoted(group)} cannot name {thing}; give its agents a group of {rule}, "
        "with a letter or a digit at each end"
    )
