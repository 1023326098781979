"""Whose demand a series is, where it names a queue and teams are namespaces, or the reverse."""

from collections import defaultdict
from functools import cached_property

from ..base.errors import InputError
from ..base.options import option
from ..base.wording import listing, printable
from ..cluster.policy import PlanPolicy
from ..formats.history.logs import Samples
from ..formats.history.prometheus import NAMESPACE_LABELS, QUEUE_LABELS
from ..schedulers.kubernetes.applying import name_of
from ..schedulers.kubernetes.dump.reading import Dump
from ..schedulers.kubernetes.kueue.queues import Queues
from ..schedulers.kubernetes.objects import word
from ..schedulers.kubernetes.snapshot.reading import objects_of
from ..schedulers.kubernetes.snapshot.tasks import Census
from ..schedulers.kubernetes.teams import is_tenant


class SeriesTeams:
    """A dump says which namespaces submit to which queues."""

    def __init__(self, dump: Dump, policy: PlanPolicy) -> None:
        self._dump = dump
        self._policy = policy
        self._objects = objects_of(dump)
        queues = [*self._objects.get("Queue", ()), *self._objects.get("KAI", ())]
        parents = {word(q["spec"], key) for q in queues for key in ("parent", "parentQueue")}
        self._parents = parents | {"root"}

    def team_of(self, series: Samples) -> str | None:
        """Its team, or None if it is no team's: a parent's series repeats its children's."""
        name = series.team
        by_queue = self._policy.teams == "queue"
        if series.team_label in QUEUE_LABELS:
            if series.team_label == "queue_name" and name in self._parents:
                return None
            return name if by_queue else self._only(name, self._users.get(name), "queue") or name
        if series.team_label not in NAMESPACE_LABELS or not by_queue:
            return name
        if not is_tenant(name, self._policy):
            return None
        if not self._users:
            return name
        queues = {queue for queue, namespaces in self._users.items() if name in namespaces}
        return self._only(name, queues, "namespace")

    @property
    def has_shared_queue(self) -> bool:
        """Whether several namespaces use one queue."""
        return any(len(namespaces) > 1 for namespaces in self._users.values())

    @cached_property
    def _users(self) -> dict[str, set[str]]:
        """Queue -> the namespaces that use it."""
        kueue = Queues(self._objects, by_queue=False)
        users = defaultdict(set)
        for team, queue in kueue.owned.items():
            users[name_of(queue)].add(team)
        for namespace, local_queue in kueue.local:
            users[kueue.behind(namespace, local_queue)].add(namespace)
        if not kueue.local:
            for task in Census(self._dump, kueue).tasks:
                if task.queueing.queue and is_tenant(task.namespace, self._policy):
                    users[task.queueing.queue].add(task.namespace)
        return users

    @staticmethod
    def _only(name: str, teams: set[str] | None, kind: str) -> str | None:
        if teams and len(teams) > 1:
            raise InputError(
                f"the series of the {kind} {printable(name)} cannot be split between "
                f"{listing(sorted(teams))}; use {option('teams', kind)}, or collect the history "
                "with envyfree query and the same flags"
            )
        return min(teams) if teams else None
