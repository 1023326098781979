"""Lines for Slurm's sacctmgr."""

import re
import shlex

from ...base.errors import InputError
from ...base.wording import quoted
from ..resources import Resource, Target
from ..rounding import Quotas

_TRES = re.compile(r"cpu|node|billing|gres/[A-Za-z][\w.-]*(:[\w.-]+)?|license/\w[\w.-]*", re.A)
_ACCOUNT = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_.-]*")
_JOBS = "GrpJobs"
_HEADER = """#!/bin/sh
# Limits hold only with AccountingStorageEnforce=limits in slurm.conf, and a gres/ or license/
# limit only if AccountingStorageTRES lists it. mem is in MiB.
"""


def _resource(name: str) -> Resource | None:
    if name in ("memory", "mem"):
        return Resource("mem", 2**20, is_bytes=True)
    if name == "pods":
        return Resource(_JOBS, 1)
    return Resource(name, 1) if _TRES.fullmatch(name) else None


TARGET = Target("Slurm", _resource, "gres/gpu")


def sacctmgr_lines(quotas: Quotas) -> str:
    accounts: dict[str, str] = {}
    lines = []
    for group, held in quotas.items():
        # Slurm folds the names of accounts to lower case.
        account = group.lower()
        if not _ACCOUNT.fullmatch(group) or account == "root":
            raise InputError(
                f"{quoted(group)} cannot name a Slurm account; give its agents a group of "
                'letters, digits, _, . and -, other than "root"'
            )
        if accounts.setdefault(account, group) != group:
            raise InputError(
                f"{quoted(accounts[account])} and {quoted(group)} would be one Slurm account, "
                "which ignores case; rename one group"
            )
        steps = {resource.name: amount // resource.step for resource, amount in held.items()}
        jobs = [f"{_JOBS}={steps.pop(_JOBS)}"] if _JOBS in steps else []
        tres = ",".join(f"{name}={amount}" for name, amount in steps.items())
        limits = [f"GrpTRES={tres}"] * bool(tres) + jobs
        lines += [
            ["sacctmgr", "-i", "add", "account", f"name={account}"],
            ["sacctmgr", "-i", "modify", "account", f"name={account}", "set", *limits],
        ]
    return _HEADER + "".join(f"{shlex.join(words)}\n" for words in lines)
