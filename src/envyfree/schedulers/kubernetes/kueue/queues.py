"""Kueue's objects: whose queue a ClusterQueue is, and what it lists."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from ....base.errors import InputError
from ...placement import unique_name
from ..applying import name_of, namespace_of, naming_object
from ..manifests import NAME, amount_in
from ..objects import mappings, word, word_list, words_of
from ..state import Object

Entries = dict[tuple[str, str], dict[str, Any]]  # by flavor and resource

NAMESPACE_LABEL = "kubernetes.io/metadata.name"


class Group(NamedTuple):
    """Resources that a job gets from one of these flavors, which are tried in order."""

    covered: list[str]
    flavors: list[str]


class Queues:
    """`owned` has each team's ClusterQueue, and `shared` those that are not one team's only one."""

    def __init__(self, objects: Mapping[str, Sequence[Object]], by_queue: bool) -> None:
        self.all = {name_of(item): item for item in objects.get("ClusterQueue", ())}
        self.cohorts = {name_of(item): item for item in objects.get("Cohort", ())}
        self.flavors = {name_of(item): item for item in objects.get("ResourceFlavor", ())}
        self.local = {(namespace_of(o), name_of(o)): o for o in objects.get("LocalQueue", ())}
        self.leading: dict[str, list[Object]] = defaultdict(list)
        for item in self.local.values():
            self.leading[word(item["spec"], "clusterQueue")].append(item)
        users = defaultdict(list)
        for name, item in self.all.items():
            selected = words_of(item, "spec", "namespaceSelector", "matchLabels")
            namespaces = set(map(namespace_of, self.leading[name]))
            owners = {name} if by_queue else namespaces or {selected.get(NAMESPACE_LABEL, name)}
            if len(owners) == 1:
                users[owners.pop()].append(item)
        self.owned = {team: queues[0] for team, queues in users.items() if len(queues) == 1}
        names = set(map(name_of, self.owned.values()))
        self.shared = {name: item for name, item in self.all.items() if name not in names}

    def behind(self, namespace: str, local_queue: str) -> str:
        """The ClusterQueue of a job. If it names no LocalQueue, the one called default counts."""
        local = self.local.get((namespace, local_queue or "default"))
        return word(local["spec"], "clusterQueue") if local else ""

    def stopped(self, namespace: str, local_queue: str) -> str:
        """The queue on a job's way that admits nothing, if there is one."""
        local = self.local.get((namespace, local_queue or "default"))
        for item in filter(None, [local, self.all.get(self.behind(namespace, local_queue))]):
            if word(item["spec"], "stopPolicy") not in ("", "None"):
                return f"the {item['kind']} {name_of(item)}"
        return ""


def groups_of(queue: Object) -> list[Group]:
    """The resource groups of a ClusterQueue or a Cohort."""
    return [
        Group(
            word_list(group, "coveredResources"),
            [word(flavor, "name") for flavor in mappings(group, "flavors")],
        )
        for group in mappings(queue["spec"], "resourceGroups")
    ]


def entries_of(queue: Object) -> Entries:
    """Each entry of amounts, by its flavor and resource."""
    return {
        (word(flavor, "name"), word(entry, "name")): entry
        for group in mappings(queue["spec"], "resourceGroups")
        for flavor in mappings(group, "flavors")
        for entry in mappings(flavor, "resources")
    }


def amounts_of(queue: Object, key: str) -> dict[tuple[str, str], Fraction]:
    """One field of each entry that has it."""
    try:
        entries = entries_of(queue).items()
        return {
            cell: amount_in(entry, key) for cell, entry in entries if entry.get(key) is not None
        }
    except InputError as error:
        raise naming_object(queue, error) from None


def cohort_of(item: Object) -> str:
    """The name of the Cohort above a ClusterQueue or a Cohort, if any."""
    return word(item["spec"], cohort_key(item))


def cohort_key(item: Object) -> str:
    """The field that names that Cohort, in the object's version of the API."""
    version = item["apiVersion"].rpartition("/")[2]
    if item["kind"] == "Cohort":
        return "parent" if version == "v1alpha1" else "parentName"
    return "cohort" if version == "v1beta1" else "cohortName"


def flavor_name(pool: str) -> str:
    """The name of the flavor that a plan makes for a pool."""
    return f"{NAME}-{unique_name([pool], ())}" if pool else NAME
