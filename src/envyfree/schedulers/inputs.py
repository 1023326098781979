"""The inputs of a plan, told apart by content, as one cluster."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import Any, cast

from ..base.errors import InputError, notify
from ..base.fields import read_at, reject_unknown
from ..base.options import option
from ..base.units import read_amount_of
from ..base.wording import listing
from ..formats.documents import Document
from ..formats.files import given_supply, instance_in, open_content
from ..formats.pools import DEFAULT_POOL, is_quota_table, pool_instances, table_limits
from ..formats.source import MAX_BYTES, Path, Source
from ..formats.tables.grid import Grid
from ..model.instance import Instance
from ..planning.cluster import Cluster
from ..planning.instances import cluster_of_instances
from ..planning.settings import Settings
from .kubernetes.cluster import cluster_of_dump
from .kubernetes.dump import MAX_DUMP_BYTES, Dump, is_dump, is_for_people
from .kubernetes.in_force import with_quotas_in_force
from .slurm.accounts import Accounts, cluster_name
from .slurm.cluster import cluster_of_slurm
from .slurm.reading import SINFO, SQUEUE, read_slurm, slurm_form
from .slurm.records import SlurmState

_Supply = Mapping[str, Any] | Path | None
_TABLE_EXTENSIONS = (".csv", ".tsv", ".xlsx", ".yaml", ".yml", ".json", ".toml")


class Inputs:
    def __init__(self, encoding: str | None, sheet: str | None) -> None:
        self._encoding, self._sheet = encoding, sheet
        self._dump, self._slurm = Dump(), SlurmState()
        self._documents: list[Document | Grid] = []
        self._instances: list[Instance] = []

    def add(self, item: Instance | Path, policy: Path | None) -> None:
        if isinstance(item, Instance):
            self._instances.append(item)
        elif isinstance(item, str | os.PathLike) and os.path.isdir(item):
            self._add_folder(item, policy)
        elif not self._read_output(source := Source(item, self._encoding)):
            self._documents.append(open_content(source, self._sheet))

    def cluster(self, settings: Settings, supply: _Supply) -> tuple[Cluster, Settings]:
        """With the settings, to which an instance adds its envy rule."""
        dump, slurm = self._dump, self._slurm
        kinds = {
            "a Kubernetes dump": bool(dump.nodes or dump.pods or dump.workloads),
            "Slurm's output": bool(slurm.nodes or slurm.has_jobs),
        }
        others = len(self._documents) + len(self._instances) + sum(kinds.values()) > 1
        tables = [d for d in self._documents if others and is_quota_table(d)][-1:]
        documents = [d for d in self._documents if d not in tables]
        found = [kind for kind, present in kinds.items() if present]
        found += [document.name for document in documents] + ["an Instance"] * len(self._instances)
        if len(found) > 1:
            raise InputError(f"{listing(found)} each describe a cluster; plan one at a time")
        if kinds["Slurm's output"] or (slurm.accounts and not found):
            _refuse_for("Slurm", settings, ("selector", "pool_by"))
            cluster = _with_supply(cluster_of_slurm(slurm, settings), supply)
        elif documents or self._instances:
            _refuse_for("an instance", settings, ("selector", "pool_by"))
            cluster, settings = self._of_instances(documents, settings, supply)
        else:
            cluster = _with_supply(cluster_of_dump(dump, settings), supply)
        for table in tables:
            cluster = replace(
                cluster, in_force=cluster.in_force | table_limits(cast(Grid, table), cluster)
            )
        return cluster, settings

    def names(self, cluster: Cluster) -> set[str]:
        """All that a pattern of namespaces could mean."""
        keys = chain(self._dump.pods, *self._dump.workloads.values())
        spaces = (namespace for namespace, _ in keys)
        accounts = (job.account for job in self._slurm.jobs.values())
        groups = (group for instance in self._instances for group in instance.groups)
        return {*spaces, *accounts, *groups, *cluster.in_force, *cluster.teams}

    def _of_instances(
        self, documents: list[Document | Grid], settings: Settings, supply: _Supply
    ) -> tuple[Cluster, Settings]:
        if documents:
            pools = pool_instances(documents[0], supply)
        else:
            given = Document("the instance", self._instances[0].to_dict(), ".".join)
            pools = {DEFAULT_POOL: instance_in(given, supply) if supply else self._instances[0]}
        self._instances = list(pools.values())
        if settings.envy is None and (envy := max(own.rules.envy for own in pools.values())):
            settings = replace(settings, envy=envy)
        cluster = cluster_of_instances(pools, settings)
        if not cluster.teams:
            raise InputError(
                "no team has a task, so there is nothing to plan; give running or waiting"
            )
        if self._slurm.accounts:
            return Accounts(self._slurm, cluster_name(self._slurm, settings)).applied_to(
                cluster, settings
            ), settings
        return with_quotas_in_force(cluster, self._dump, settings, lambda _: list(pools)), settings

    def _read_output(self, source: Source) -> bool:
        """Read the file if a scheduler printed it."""
        source.limit = MAX_DUMP_BYTES
        start = source.starting_text()
        if form := slurm_form(start):
            read_slurm(self._slurm, source, form)
        elif is_dump(start):
            self._dump.read(source)
        else:
            source.limit = MAX_BYTES
            return False
        return True

    def _add_folder(self, folder: Path, policy: Path | None) -> None:
        """Files that are no input may lie in it too, such as the policy or an earlier plan."""
        paths = []
        for parent, folders, names in os.walk(folder):
            folders[:] = [name for name in folders if not name.startswith(".")]
            paths += [os.path.join(parent, name) for name in names if not name.startswith(".")]
        if policy is not None:
            paths = [path for path in paths if os.path.realpath(path) != os.path.realpath(policy)]
        skipped = []
        for path in sorted(paths):
            source = Source(path, self._encoding)
            start = source.starting_text() if os.path.isfile(path) else ""
            useless = not start.strip() or '"plan_version"' in start[:100] or _is_for_people(start)
            if useless or not self._read_output(source):
                if (
                    not useless
                    and source.extension in _TABLE_EXTENSIONS
                    and re.search(r"(?im)^\W*(supply|pools)\b", start)
                ):
                    self._documents.append(open_content(source, self._sheet))
                else:
                    skipped.append(os.path.relpath(path, folder))
        if len(skipped) == len(paths):
            raise InputError(
                f"{os.fspath(folder)}: the folder has no dump or Slurm output; check the path"
            )
        if skipped:
            notify(
                f"skipped {listing(skipped)} in {os.fspath(folder)}; "
                "name a file as an input to learn why"
            )


def _refuse_for(kind: str, settings: Settings, keys: Sequence[str]) -> None:
    unused = [key for key in keys if getattr(settings, key)] + ["teams"] * (
        settings.teams == "queue"
    )
    if unused:
        raise InputError(
            f"{listing(list(map(option, unused)))} is for Kubernetes, not {kind}; drop it"
        )


def _with_supply(cluster: Cluster, supply: _Supply) -> Cluster:
    given = given_supply(supply)[0]
    if not given:
        return cluster
    if len(cluster.pools) > 1:
        raise InputError(
            f"{option('supply')} is for one pool, and there are {listing(list(cluster.pools))}; "
            f"choose one with {option('selector')}"
        )
    ((name, pool),) = cluster.pools.items()
    reject_unknown(given, cluster.kinds, "good", (option("supply"),))
    amounts = {
        good: Fraction(read_at(partial(read_amount_of, good), x, option("supply"), good)[0])
        for good, x in given.items()
    }
    return replace(cluster, pools={name: replace(pool, supply=pool.supply | amounts)})


def _is_for_people(start: str) -> bool:
    """Such output lacks columns, and its complete form may lie beside it."""
    return is_for_people(start) or (slurm_form(start) in (SINFO, SQUEUE) and "|" not in start)
