"""A script of lines for Slurm's sacctmgr."""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction

from ...base.errors import InputError, notify
from ...base.quantity import BINARY
from ...base.wording import quoted
from ..resources import Resource, Target, mapping_option
from ..sheet import Sheet
from .accounts import typed_pools
from .tres import GPUS

_TRES = re.compile(r"cpu|node|billing|gres/[A-Za-z][\w.-]*(:[\w.-]+)?|license/\w[\w.-]*", re.A)
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
_JOBS = "GrpJobs"
_NO_LIMIT = -1
_HEADER = """#!/bin/sh
# Limits hold only with AccountingStorageEnforce=limits in slurm.conf, and a gres/ or license/
# limit only if AccountingStorageTRES lists it. mem is in MiB, and -1 removes a limit.
# A QOS with its own group limit on a resource displaces these limits on it for its jobs.
set -eu
"""
_THIS_CLUSTER = """cluster=$(scontrol show config | sed -n 's/^ClusterName *= *//p')
: "${cluster:?scontrol names no cluster}"
"""
# sacctmgr fails when it has nothing to add.
_EXISTS = """exists() {{
  [ -n "$(sacctmgr -nP show assoc account="$1" cluster={cluster} format=account)" ]
}}
"""


def _resource(name: str) -> Resource | None:
    if name in ("memory", "mem"):
        return Resource("mem", BINARY["Mi"], is_bytes=True, per_task=True)
    if name == "pods":
        return Resource(_JOBS, 1)
    return Resource(name, 1, per_task=True) if _TRES.fullmatch(name) else None


TARGET = Target("Slurm", _resource, GPUS, lambda good: good == "pods")


def write(sheet: Sheet) -> str:
    cluster = sheet.settings.cluster or sheet.site.get("cluster", "")
    if cluster and not _NAME.fullmatch(cluster):
        raise InputError(
            f"{quoted(cluster)} cannot name a Slurm cluster; give letters, digits, _, . and -"
        )
    where = cluster or '"$cluster"'
    lines = [_HEADER, "" if cluster else _THIS_CLUSTER, _EXISTS.format(cluster=where)]
    for team, account in _accounts(sheet.teams).items():
        steps = _limits(sheet, team)
        jobs = [f"{_JOBS}={steps.pop(_JOBS)}"] if _JOBS in steps else []
        tres = ",".join(f"{name}={amount}" for name, amount in steps.items())
        limits = shlex.join([f"GrpTRES={tres}"] * bool(tres) + jobs)
        lines.append(
            f"sacctmgr -i add account name={account} cluster={where} || exists {account}\n"
        )
        lines.append(f"sacctmgr -i modify account name={account} cluster={where} set {limits}\n")
    for notice in _notices(sheet):
        notify(notice)
    return "".join(lines)


def _accounts(teams: Iterable[str]) -> dict[str, str]:
    owners: dict[str, str] = {}
    for team in teams:
        # Slurm folds the names of accounts to lower case.
        if not _NAME.fullmatch(team) or team.lower() == "root":
            raise InputError(
                f"{quoted(team)} cannot name a Slurm account; give its agents a group of "
                'letters, digits, _, . and -, other than "root"'
            )
        if (first := owners.setdefault(team.lower(), team)) != team:
            raise InputError(
                f"{quoted(first)} and {quoted(team)} would be one Slurm account, "
                "which ignores case; rename one group"
            )
    return {team: account for account, team in owners.items()}


def _limits(sheet: Sheet, team: str) -> dict[str, int]:
    # An account's limit covers the accounts below it.
    quotas = [sheet.teams[name] for name in (team, *sheet.site.get("below", {}).get(team, ()))]
    totals = [quota.total(sheet.resources) for quota in quotas]
    steps = {
        name: -(-sum(t[name] for t in totals) // own.step) for name, own in sheet.resources.items()
    }
    for name, typed in _untyped_sums(sheet).items():
        steps[name] = sum(steps[own] for own in typed)
    in_force = {
        name: Fraction(text) for name, text in sheet.site.get("limits", {}).get(team, {}).items()
    }
    by_type = _typed_limits(sheet) if not any(q.outside.get(GPUS) for q in quotas) else {}
    for name, pools in by_type.items():
        steps[name] = int(sum(q.pools.get(pool, {}).get(GPUS, 0) for q in quotas for pool in pools))
    # A limit that a line does not name stays as it was.
    asked = sheet.teams[team].asked or {}
    stale = [n for n, x in in_force.items() if n.startswith(f"{GPUS}:") or x < asked.get(n, 0)]
    for resource in filter(None, map(_resource, [*sheet.dropped, *stale])):
        steps.setdefault(resource.name, _NO_LIMIT)
    return steps


def _untyped_sums(sheet: Sheet) -> dict[str, list[str]]:
    """A request that names no type passes a typed limit, so the sum over types is limited too."""
    sums = defaultdict(list)
    for name in sheet.resources:
        if ":" in name and (plain := name.partition(":")[0]) not in (
            *sheet.resources,
            *sheet.dropped,
        ):
            sums[plain].append(name)
    return sums


def _typed_limits(sheet: Sheet) -> dict[str, list[str]]:
    pools = typed_pools(sheet.pools) if GPUS in sheet.resources else {}
    return {name: own for name, own in pools.items() if name in sheet.site.get("tracked", ())}


def _notices(sheet: Sheet) -> Iterator[str]:
    if _untyped_sums(sheet) or len(_typed_limits(sheet)) > 1:
        yield (
            "a job that names no GPU type passes the limits by type, so their sum is limited too; "
            "a job_submit plugin can require a type"
        )
    if _JOBS in sheet.resources:
        yield (
            f"pods becomes {_JOBS}, but a job is not a pod: one job may span many nodes; "
            f"leave it out with {mapping_option('pods', '')}"
        )
    if len(sheet.pools) > 1:
        yield (
            "Slurm has one limit on cpu and mem for all pools, so an "
            "account can spend it in any of them"
        )
