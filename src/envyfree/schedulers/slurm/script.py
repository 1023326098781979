"""A script of lines for Slurm's sacctmgr."""

import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ...base.errors import InputError
from ...base.wording import printable, quoted

GRP_JOBS = "GrpJobs"
NO_LIMIT = -1
_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
_HEADER = """#!/bin/sh
# Limits hold only with AccountingStorageEnforce=limits in slurm.conf, and a gres/ or license/
# limit only if AccountingStorageTRES lists it. mem is in MiB, and -1 removes a limit.
"""
_ON_ACCOUNTS = (
    "# A QOS with its own group limit on a resource displaces these limits on it for its jobs.\n"
)
_ON_A_QOS = "# A QOS is the same on all clusters that share this Slurm's database.\n"
_UNDO = "# To undo this, as far as the input showed the limits in force:\n"
_NO_QOS = "{ echo 'there is no such QOS' >&2; exit 1; }"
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


class CapLines(NamedTuple):
    """What to set on a QOS. `kind` is MaxTRESPerAccount or MaxTRESPerUser."""

    qos: str
    kind: str
    limits: dict[str, int]


def cap_script(cap: CapLines, undoing: CapLines, untracked: Collection[str]) -> str:
    """A script that sets one limit of a QOS."""
    if not _NAME.fullmatch(cap.qos):
        raise InputError(f"{quoted(cap.qos)} cannot name a QOS; give letters, digits, _, . and -")
    target = f"qos name={cap.qos}"
    tracked = {name: x for name, x in undoing.limits.items() if name not in untracked}
    undo = _settings(target, cap.kind, tracked, ())
    commands = _settings(target, cap.kind, cap.limits, untracked)
    lines = [_HEADER, _ON_A_QOS, *_as_comments(undo), "set -eu\n", _TRACKS if untracked else ""]
    lines.append(f"sacctmgr -nP show {target} format=name | grep -q . || {_NO_QOS}\n")
    return "".join([*lines, *commands])


def script(
    accounts: Sequence[Lines], cluster: str, untracked: Collection[str], undoing: Sequence[Lines]
) -> str:
    """The limits on `untracked` are set only if Slurm tracks those by then."""
    if cluster and not _NAME.fullmatch(cluster):
        raise InputError(
            f"{quoted(cluster)} cannot name a Slurm cluster; give letters, digits, _, . and -"
        )
    where = cluster or '"$cluster"'
    undo = [] if cluster or not undoing else _THIS_CLUSTER.splitlines(keepends=True)[:1]
    for change in undoing:
        target = f"account name={change.account.lower()} cluster={where}"
        undo += [f"sacctmgr -i modify {target} set parent={change.parent}\n"] * bool(change.parent)
        tracked = {name: x for name, x in change.limits.items() if name not in untracked}
        undo += _settings(target, "GrpTRES", tracked, ())
    lines = [_HEADER, _ON_ACCOUNTS, *_as_comments(undo), "set -eu\n"]
    lines += ["" if cluster else _THIS_CLUSTER, _EXISTS.format(cluster=where)]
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
        lines += _settings(target, "GrpTRES", change.limits, untracked)
    return "".join(lines)


def _settings(
    target: str, kind: str, limits: Mapping[str, int], untracked: Collection[str]
) -> list[str]:
    modify = f"sacctmgr -i modify {target} set"
    tres = ",".join(
        f"{name}={x}" for name, x in limits.items() if name not in (GRP_JOBS, *untracked)
    )
    settings = [f"{kind}={tres}"] if tres else []
    settings += [f"{GRP_JOBS}={limits[GRP_JOBS]}"] if GRP_JOBS in limits else []
    commands = [f"{modify} {shlex.join(settings)}\n"] if settings else []
    for name in (name for name in untracked if name in limits):
        commands.append(f"! tracks {name} || {modify} {kind}={name}={limits[name]}\n")
    return commands


def _as_comments(commands: Sequence[str]) -> list[str]:
    return [_UNDO, *(f"#   {printable(x.rstrip())}\n" for x in commands)] if commands else []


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
