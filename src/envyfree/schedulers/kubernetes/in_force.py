"""The quotas in force in a dump, team by team."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...base.errors import InputError, notify
from ...base.wording import listing, printable
from ...planning.cluster import Cluster, Limits
from ...planning.settings import Settings
from . import kai, kueue, resourcequota, volcano
from .dump import Dump
from .teams import is_tenant

# By target: the kind of its objects, and their reader. An earlier one goes before a later.
_READERS = {
    "kueue": ("ClusterQueue", kueue.find, kueue.limits),
    "volcano": ("Queue", volcano.find, volcano.limits),
    "kai": ("KAI", kai.find, kai.limits),
    "resourcequota": ("ResourceQuota", resourcequota.find, resourcequota.limits),
}


def with_quotas_in_force(
    cluster: Cluster,
    dump: Dump,
    settings: Settings,
    matching: Callable[[Mapping[str, str]], list[str]],
) -> Cluster:
    """`matching` gives the pools whose nodes have some labels."""
    cluster = replace(cluster, site=cluster.site | kueue.flavor_site(dump, cluster, matching))
    in_force: dict[str, Limits] = {}
    objects: dict[str, dict[str, list[dict[str, Any]]]] = {}
    doubled = defaultdict(list)
    for target in sorted(_READERS, key=lambda target: target != settings.target):
        kind, find, read = _READERS[target]
        for team, own in find(dump, cluster).items():
            if not cluster.site.get("by_queue") and not is_tenant(team, settings):
                continue
            objects.setdefault(kind, {})[team] = own
            try:
                limits = read(team, own, cluster, settings)
            except InputError as error:
                title = printable(f"{own[0]['kind']} {own[0]['metadata'].get('name')} of {team}")
                raise InputError(f"{title}, {error}") from None
            if in_force.setdefault(team, limits) is not limits and team in cluster.teams:
                doubled[limits.source].append(team)
    for source, teams in doubled.items():
        notify(
            f"{listing(teams)} also has a {source} quota, which still binds; "
            "write that format too, or delete it"
        )
    return replace(cluster, in_force=in_force, site=cluster.site | {"objects": objects})
