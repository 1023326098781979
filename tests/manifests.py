"""What manifests allow, and the rules of the webhooks. It imports nothing from envyfree."""

import functools
import re
from fractions import Fraction

import jsonschema
import yaml

SUFFIXES = {"": 1, "m": Fraction(1, 1000)}
SUFFIXES |= {s: 1000 ** (n + 1) for n, s in enumerate("kMGTPE")}
SUFFIXES |= {f"{s}i": 1024 ** (n + 1) for n, s in enumerate("KMGTPE")}


def amount(text):
    number, suffix = re.fullmatch(r"([0-9.]+)([A-Za-z]*)", str(text)).groups()
    return Fraction(number) * SUFFIXES[suffix]


def amounts(written):
    return {key.removeprefix("requests."): amount(x) for key, x in written.items() if x is not None}


def objects(text, kind=None):
    return [item for item in yaml.load_all(text, yaml.CSafeLoader) if kind in (None, item["kind"])]


def hard_limits(text):
    return {q["metadata"]["namespace"]: amounts(q["spec"]["hard"]) for q in objects(text)}


def nominal_quotas(text, kind="ClusterQueue"):
    """Queue -> flavor -> resource -> amount."""
    return {
        queue["metadata"]["name"]: {
            flavor["name"]: {
                entry["name"]: amount(entry["nominalQuota"]) for entry in flavor["resources"]
            }
            for group in queue["spec"].get("resourceGroups", [])
            for flavor in group["flavors"]
        }
        for queue in objects(text, kind)
    }


def strictly(schema):
    """The schema, with unknown fields forbidden."""
    if isinstance(schema, list):
        return list(map(strictly, schema))
    if not isinstance(schema, dict):
        return schema
    closed = {"additionalProperties": False} if "properties" in schema else {}
    return closed | {key: strictly(value) for key, value in schema.items()}


@functools.cache
def schemas(folder):
    found = {}
    for path in folder.glob("*.yaml"):
        if "workloads" not in path.name:
            spec = yaml.load(path.read_text(), yaml.CSafeLoader)["spec"]
            for version in spec["versions"]:
                key = f"{spec['group']}/{version['name']}", spec["names"]["kind"]
                found[key] = strictly(version["schema"]["openAPIV3Schema"])
    return found


def require_schemas(text, folder):
    for item in objects(text):
        jsonschema.validate(item, schemas(folder)[item["apiVersion"], item["kind"]])


def require_webhooks(text):
    for item in objects(text):
        spec = item.get("spec", {})
        assert re.fullmatch(r"[a-z0-9]([-a-z0-9.]{0,251}[a-z0-9])?", item["metadata"]["name"])
        if item["kind"] == "ResourceFlavor":
            assert all(
                len(spec.get(key, ())) <= 8 for key in ("nodeLabels", "nodeTaints", "tolerations")
            )
            assert all("value" not in entry for entry in spec.get("tolerations", ()))
        elif item["kind"] in ("ClusterQueue", "Cohort"):
            _kueue_rules(spec)
        elif "volcano" in item["apiVersion"]:
            floor, deserved, ceiling = map(
                amounts,
                (
                    spec.get("guarantee", {}).get("resource", {}),
                    spec.get("deserved", {}),
                    spec.get("capability", {}),
                ),
            )
            assert all(x <= deserved[name] for name, x in floor.items())
            assert all(x <= ceiling.get(name, x) for name, x in deserved.items())
            assert all(x % 1 == 0 for name, x in (deserved | ceiling).items() if "/" in name)
        elif item["kind"] == "Queue":
            for numbers in map(spec["resources"].get, ("cpu", "memory", "gpu")):
                assert numbers.keys() == {"quota", "limit", "overQuotaWeight"}
                assert numbers["limit"] == -1 or 0 <= numbers["quota"] <= numbers["limit"]


def _kueue_rules(spec):
    groups = spec.get("resourceGroups", [])
    for names in (
        [n for g in groups for n in g["coveredResources"]],
        [f["name"] for g in groups for f in g["flavors"]],
    ):
        assert len(set(names)) == len(names) <= 256
    for group in groups:
        sizes = len(group["coveredResources"]), len(group["flavors"])
        assert (min(sizes) >= 1, max(sizes) <= 64, sizes[0] * sizes[1] <= 512) == (True,) * 3
        for flavor in group["flavors"]:
            assert [entry["name"] for entry in flavor["resources"]] == group["coveredResources"]
            for entry in flavor["resources"]:
                assert amount(entry.get("lendingLimit", 0)) <= amount(entry["nominalQuota"])
                in_cohort = spec.keys() & {"cohort", "cohortName", "parentName"}
                assert in_cohort or not entry.keys() & {"lendingLimit", "borrowingLimit"}


def figures(text):
    """(name, "share" or "limit", resource, flavor) -> amount, for the last write of each object."""
    found = {}
    for name, words in re.findall(r"modify account name=(\S+) .*GrpTRES=(\S+)", text):
        for resource, x in (entry.split("=") for entry in words.split(",")):
            good, unit = ("memory", 2**20) if resource == "mem" else (resource, 1)
            found[name, "limit", good, None] = int(x) * unit
    for item in [] if text.startswith("#!") else objects(text):
        name, spec = item["metadata"]["name"], item.get("spec", {})
        if item["kind"] == "ResourceQuota":
            name, own = item["metadata"]["namespace"], {"limit": amounts(spec["hard"])}
        elif "volcano" in item["apiVersion"]:
            own = {
                "share": amounts(spec.get("deserved", {})),
                "limit": amounts(spec.get("capability", {})),
            }
            least = {"cpu": Fraction(1, 1000), "memory": 1}
            own["limit"] = {good: x * (x != least.get(good)) for good, x in own["limit"].items()}
        else:
            units = {"cpu": Fraction(1, 1000), "memory": 10**6, "gpu": 1}
            own = {
                figure: {
                    "nvidia.com/gpu" if good == "gpu" else good: Fraction(str(x[key])) * units[good]
                    for good, x in spec.get("resources", {}).items()
                    if x[key] >= 0
                }
                for figure, key in (("share", "quota"), ("limit", "limit"))
            }
        found |= {(name, f, good, None): x for f, held in own.items() for good, x in held.items()}
        for flavor in (f for group in spec.get("resourceGroups", ()) for f in group["flavors"]):
            for entry in flavor["resources"]:
                found[name, "share", entry["name"], flavor["name"]] = amount(entry["nominalQuota"])
    return found


def require_volcano_takes_each_write(in_force, text):
    """The webhook checks each queue against those that are stored."""
    stored = {item["metadata"]["name"]: item["spec"] for item in in_force}
    for item in objects(text):
        stored[name := item["metadata"]["name"]] = spec = item["spec"]
        above = []
        while (parent := stored[(above or [name])[-1]].get("parent", "root")) != "root":
            assert parent in stored
            above.append(parent)
        assert len(above) < 5
        for good, x in amounts(spec.get("capability", {})).items():
            ceilings = (amounts(stored[own].get("capability", {})).get(good) for own in above)
            assert x <= next(filter(None, ceilings), x), (name, good)
            for child in _children(stored, name):
                assert amounts(child.get("capability", {})).get(good, 0) <= x, (name, good)
        for parent in (name, *above[:1]):
            below = [amounts(child.get("deserved", {})) for child in _children(stored, parent)]
            for good in {good for own in below for good in own}:
                held = amounts(stored[parent].get("deserved", {}))[good]
                assert sum(own.get(good, 0) for own in below) <= held, (name, good)


def _children(stored, name):
    return [spec for spec in stored.values() if spec.get("parent") == name]
