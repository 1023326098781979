"""A script of lines for Slurm's sacctmgr."""

import re
import shlex
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from ...base.errors import InputError
from ...base.wording import quoted

GRP_JOBS = "GrpJobs"
NO_LIMIT = -1
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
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
  [ -n "$(sacctmgr -nP show assoc account="$1" ${{2:-}} cluster={cluster} format=account)" ]
}}
"""
_TRACKS = """tracks() {
  sacctmgr -nP show tres format=type,name | tr '|' / | grep -qxF "$1"
}
"""


class Lines(NamedTuple):
    """What to set for one account. `parent` is given only if that changes."""

    account: str
    limits: dict[str, int]
    parent: str
    exists: bool


def script(accounts: Sequence[Lines], cluster: str, untracked: Collection[str] = ()) -> str:
    """The limits on `untracked` are set only if Slurm tracks those by then."""
    if cluster and not _NAME.fullmatch(cluster):
        raise InputError(
            f"{quoted(cluster)} cannot name a Slurm cluster; give letters, digits, _, . and -"
        )
    where = cluster or '"$cluster"'
    lines = [_HEADER, "" if cluster else _THIS_CLUSTER, _EXISTS.format(cluster=where)]
    lines += [_TRACKS] if untracked else []
    names = _accounts(
        [*(change.account for change in accounts), *(a.parent for a in accounts if a.parent)]
    )
    for change in accounts:
        account = names[change.account]
        parent = names.get(change.parent)
        target = f"account name={account} cluster={where}"
        below = f" parent={parent}" if parent and not change.exists else ""
        lines.append(f"sacctmgr -i add {target}{below} || exists {account}\n")
        if parent:
            # Naming the parent that it has already is an error in newer versions.
            lines.append(f"exists {account} parent={parent} || ")
            lines.append(f"sacctmgr -i modify {target} set parent={parent}\n")
        tres = ",".join(
            f"{name}={x}" for name, x in change.limits.items() if name not in (GRP_JOBS, *untracked)
        )
        limits = [f"GrpTRES={tres}"] if tres else []
        limits += [f"{GRP_JOBS}={change.limits[GRP_JOBS]}"] if GRP_JOBS in change.limits else []
        if limits:
            lines.append(f"sacctmgr -i modify {target} set {shlex.join(limits)}\n")
        for name in (name for name in untracked if name in change.limits):
            lines.append(f"! tracks {name} || ")
            lines.append(f"sacctmgr -i modify {target} set GrpTRES={name}={change.limits[name]}\n")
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
