"""What the Kubernetes targets share: their objects in force, and applying new ones in memory."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, Self

from ...base.errors import InputError
from ...base.wording import printable
from ...cluster.amounts import Amounts
from ...cluster.quota import Edit, Quota
from ...cluster.reasons import Why
from ...cluster.snapshot import Snapshot
from ...cluster.tree import is_parent_key
from ..registry import ENTRIES, KUBERNETES_TARGETS
from ..target import Target, Written
from .manifests import manifests_text
from .objects import mapping
from .state import KubernetesState, Object
from .teams import is_tenant

# These hold the figures, whose changes are listed on their own.
_FIGURES = ("hard", "resourceGroups", "deserved", "capability", "quota", "limit")


class KubernetesTarget(Target):
    """A kind of quota that lies in Kubernetes objects. The registry lists their kinds."""

    is_pruned = True

    @classmethod
    def is_used_by(cls, state: KubernetesState, teams: Collection[str], named: set[str]) -> bool:
        """Whether the teams have this kind of quota. `named` has the queues that tasks name."""
        return not state.by_queue

    @staticmethod
    def counted(amounts: Amounts) -> Amounts:
        """What nodes list and pods request, as this kind of quota counts it."""
        return amounts

    @cached_property
    def state(self) -> KubernetesState:
        """What was read of the cluster's objects."""
        return self.snapshot.state(KubernetesState)

    def other_kinds(self) -> list[str]:
        others = (name for name in KUBERNETES_TARGETS if name != self.name)
        return [name for name in others if next(iter(ENTRIES[name].kinds)) in self.state.objects]

    def alone(self) -> Self:
        kinds = ENTRIES[self.name].kinds
        objects = {kind: items for kind, items in self.state.objects.items() if kind in kinds}
        return self.on(self.snapshot.with_state(replace(self.state, objects=objects)))

    def objects(self, kind: str) -> list[Object]:
        """The objects in force of one kind."""
        return self.state.objects.get(kind, [])

    @cached_property
    def stored(self) -> dict[str, Quota]:
        """Less those of namespaces that are not planned for."""
        return {
            name: quota
            for name, quota in self._read().items()
            if self.state.by_queue
            or is_parent_key(name)
            or is_tenant(name, self.policy)
            or name in self.snapshot.teams
        }

    def known_teams(self) -> list[str] | None:
        return None if self.state.by_queue else self.state.empty_namespaces

    def unlimited(self, team: str) -> dict[str, Why]:
        asked = self.charged(self.snapshot.asked(team))
        unrequested = {
            good: Why.NO_REQUESTS
            for good, mapped in self.mapped.items()
            if asked
            and mapped.resource.name in ("cpu", "memory")
            and not asked.get(mapped.resource.name)
        }
        return unrequested | dict.fromkeys(self.state.unread.get(team, ()), Why.UNREAD)

    def _written(self, owned: Sequence[tuple[str, Object]], notices: Iterable[str]) -> Written:
        """`owned` has each object in the order of writing, with its team or parent."""
        stored = {identity(o): o for items in self.state.objects.values() for o in items}
        final = {identity(item): (owner, item) for owner, item in owned}
        edits: dict[str, list[Edit]] = {}
        for key, (owner, item) in final.items():
            if changed_fields := list(_edits(stored.get(key), item)):
                edits.setdefault(owner, []).extend(changed_fields)
        items = [item for _, item in owned]
        if not self.writes_only_amounts:
            items = [_with_removals(stored.get(identity(item), {}), item) for item in items]
        text = partial(manifests_text, items)
        return Written(
            text, applied(self.snapshot, [o for _, o in final.values()]), edits, [*notices]
        )


def name_of(item: Object) -> str:
    """The object's name."""
    return str(item["metadata"].get("name", ""))


def namespace_of(item: Object) -> str:
    """The object's namespace, which may be left to default."""
    return str(item["metadata"].get("namespace") or "default")


def kind_of(item: Object) -> str:
    """The object's kind. KAI's Queue is called KAI, to tell it from Volcano's."""
    is_kai = item["kind"] == "Queue" and "resources" in item["spec"]
    return "KAI" if is_kai else str(item["kind"])


def identity(item: Object) -> tuple[str, str, str]:
    """What makes two objects one and the same."""
    return kind_of(item), namespace_of(item), name_of(item)


def title_of(item: Object) -> str:
    """The object as a message names it."""
    namespace = item["metadata"].get("namespace")
    return f"{item['kind']} {f'{namespace}/' if namespace else ''}{name_of(item)}"


def naming_object(item: Object, error: InputError) -> InputError:
    """The same error, with the object that it is about."""
    return InputError(f"{printable(title_of(item))}, {error}")


def applied(snapshot: Snapshot, written: Sequence[Object]) -> Snapshot:
    """The cluster with these objects in force, in place of any of the same names."""
    state = snapshot.state(KubernetesState)
    by_kind: dict[str, dict[tuple[str, str, str], Object]] = defaultdict(dict)
    for item in chain(*state.objects.values(), written):
        by_kind[kind_of(item)][identity(item)] = item
    objects = {kind: [items[key] for key in sorted(items)] for kind, items in by_kind.items()}
    return snapshot.with_state(replace(state, objects=objects))


def _with_removals(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    """kubectl apply keeps a field that is left out, unless it set that. A null removes it."""
    written = dict(new)
    for key, value in old.items():
        if isinstance(value, dict) and isinstance(new.get(key, {}), dict) and value:
            written[key] = _with_removals(value, new.get(key, {}))
        elif key not in new and not isinstance(value, dict):
            written[key] = None
    return written


def _edits(old: Object | None, new: Object) -> Iterator[Edit]:
    if old is None:
        yield Edit(title_of(new))
        return
    before, after = (dict(_fields(mapping(item, "spec"), "")) for item in (old, new))
    for path in after | before:
        if before.get(path) != after.get(path):
            yield Edit(title_of(new), path, before.get(path, ""), after.get(path, ""))


def _fields(spec: dict[str, Any], path: str) -> Iterator[tuple[str, str]]:
    for key, value in spec.items():
        if key == "resourceGroups":
            yield from (
                (f"lendingLimit of {entry['name']} in {flavor['name']}", str(entry["lendingLimit"]))
                for group in value or ()
                for flavor in group.get("flavors") or ()
                for entry in flavor.get("resources") or ()
                if "lendingLimit" in entry
            )
        elif key not in _FIGURES and isinstance(value, dict):
            yield from _fields(value, f"{path}{key}.")
        elif key not in _FIGURES:
            yield path + key, str(value).lower() if isinstance(value, bool) else str(value)
