"""JSON and YAML text."""

import functools
import json
import re
from typing import Any

from ..base.kinds import Kind
from ..base.quantity import quantity_text, read_amount
from ..model.instance import Instance

_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_./-]*|[0-9]+([KMGTPE]i|[mkMGTP])")
# YAML 1.1, which Kubernetes reads, takes these for booleans or null.
_KEYWORDS = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}


def json_text(data: Any) -> str:
    """The data as JSON, with exact decimals."""
    return json.dumps(data, indent=2) + "\n"


def yaml_text(data: Any, *, inline: bool = True) -> str:
    """YAML in which strings stay strings for any parser. `inline` puts leaves on one line."""
    import yaml

    style: dict[str, Any] = {
        "default_flow_style": None if inline else False,
        "allow_unicode": True,
        "width": 1000,
    }
    return str(yaml.dump(data, Dumper=_dumper(), sort_keys=False, **style))


@functools.cache
def _dumper() -> Any:
    import yaml

    def represent(dumper: Any, text: str) -> Any:
        plain = _PLAIN.fullmatch(text) and text.lower() not in _KEYWORDS
        return dumper.represent_scalar("tag:yaml.org,2002:str", text, None if plain else '"')

    fastest = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    dumper: Any = type("Dumper", (fastest,), {"ignore_aliases": lambda *_: True})
    dumper.add_representer(str, represent)
    return dumper


def instance_text(instance: Instance, language: str) -> str:
    """The instance as YAML or JSON."""
    if language == "json":
        return json_text(instance.to_dict())
    return yaml_text(instance_for_people(instance))


def instance_for_people(instance: Instance) -> dict[str, Any]:
    """`to_dict`, with sizes as quantities and only the rules that are on."""
    sizes = {
        g for g, kind in zip(instance.goods, instance.kinds, strict=True) if kind is Kind.BYTES
    }
    data = instance.to_dict()
    entries = (
        e for agent in data["agents"].values() for e in agent.get("shapes", {"": agent}).values()
    )
    demands = (entry["demand"] for entry in entries)
    for amounts in (data["supply"], data.get("units", {}), *demands):
        for good in sizes & amounts.keys():
            amounts[good] = quantity_text(read_amount(amounts[good])[0], suffixed=True)
    # A size that is one byte a copy would otherwise be read back in the unit of its suffix.
    for good, unit in zip(instance.goods, instance.units, strict=True):
        if good in sizes and unit == 1:
            data.setdefault("units", {})[good] = 1
    data["rules"] = {rule: value for rule, value in data.pop("rules").items() if value}
    return {key: value for key, value in data.items() if value}
