"""Reading accounts and their users: from sacctmgr's table or dump, sshare, or a plan's script.

Each reader of a text yields the line of a record before it reads it, for an error to name.
"""

import re
from collections.abc import Iterator

from ...base.errors import InputError
from ...base.fields import read_at, read_count
from .columns import title_of
from .commands import ASSOC, SSHARE
from .records import SlurmOutput, tres_of
from .script import GRP_JOBS, NO_LIMIT, CapLines, Lines
from .site_reading import USER_LIMITS, Values, add_qos, limits_in, note_unmodelled_limits
from .state import Account, User

_SHARE_OF_PARENT = "2147483647"


def add_association(state: SlurmOutput, row: Values) -> None:
    """One row of sacctmgr show assoc."""
    if "grptresmins" in row:
        state.seen.add(ASSOC)
    cluster = row.get("cluster", "")
    if row["user"]:
        _add_user(state, cluster, row["account"], row["user"], row)
    else:
        _add_account(state, cluster, row["account"], row.get("parentname"), row)


def add_shares(state: SlurmOutput, row: Values, indent: int) -> None:
    """One row of sshare, which indents each account by its depth."""
    name = row["account"]
    share = _share(row["rawshares"])
    if not name:
        raise InputError(f"the account has no name; run {SSHARE}", ("Account",))
    if row.get("user"):
        account = state.shares.setdefault(name, Account())
        account.users[row["user"]] = User(share)
        return
    path = state.shares_path
    del path[indent:]
    parent = "" if name == "root" else next(reversed(path), None)
    state.shares[name] = Account(parent, share)
    path.append(name)


def read_dump(state: SlurmOutput, text: str) -> Iterator[int]:
    """The file that sacctmgr dump writes."""
    state.seen.add(ASSOC)
    cluster = ""
    parent = "root"
    for number, line in enumerate(text.split("\n"), 1):
        yield number
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        match = re.fullmatch(r"\s*(Cluster|Parent|Account|User|QOS) - '?([^':]+)'?(.*)", line)
        if not match:
            raise InputError("this is no line of sacctmgr dump; make the dump again")
        kind, name, rest = match.groups()
        values = _dumped_values(rest)
        if kind == "Cluster":
            cluster = name
            parent = "root"
            _add_account(state, cluster, "root", "", values | {"share": ""})
        elif kind == "Parent":
            parent = name
        elif kind == "Account":
            _add_account(state, cluster, name, parent, values)
        elif kind == "User":
            _add_user(state, cluster, parent, name, values)
        else:
            add_qos(state, name, values)


def read_script(state: SlurmOutput, text: str) -> Iterator[int]:
    """A script that a plan wrote, as the changes that it makes."""
    for number, line in enumerate(text.split("\n"), 1):
        yield number
        match = re.search(
            r"sacctmgr -i \w+ (account|qos) name=(\S+) (?:cluster=\S+ )?(?:set (.*))?", line
        )
        if not match or line.startswith("#"):
            continue
        settings = dict(_pair(word.strip("'")) for word in (match[3] or "").split())
        kind = next((key for key in settings if "TRES" in key), "")
        amounts = dict(_pair(entry) for entry in settings.get(kind, "").split(",") if entry)
        if GRP_JOBS in settings:
            amounts[GRP_JOBS] = settings[GRP_JOBS]
        steps = {
            name: NO_LIMIT if amount == "-1" else read_at(read_count, amount, name)
            for name, amount in amounts.items()
        }
        if match[1] == "qos":
            state.scripted_caps.append(CapLines(match[2], kind, steps))
        else:
            state.scripted.append(Lines(match[2], steps, settings.get("parent", ""), exists=True))


def _pair(text: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    return key, value


def _dumped_values(text: str) -> dict[str, str]:
    # Free text is in quotes, and may imitate fields. A name in quotes has no colon.
    plain = re.sub("'([^']*)'", lambda quote: "" if ":" in quote[1] else quote[1], text)
    # A typed GPU has a colon too, but only a field starts with a capital.
    entries = re.split(r"(?<!gres/gpu):(?=[A-Z]\w*=)", plain.strip())
    return {title_of(key): value for key, value in map(_pair, entries)}


def _share(text: str) -> str:
    if text in ("parent", _SHARE_OF_PARENT):
        return "parent"
    return str(read_at(read_count, text or "1", "Share"))


def _add_account(
    state: SlurmOutput, cluster: str, name: str, parent: str | None, values: Values
) -> None:
    if not name:
        raise InputError(f"the account has no name; run {ASSOC}", ("Account",))
    earlier = state.accounts.get((cluster, name), Account())
    jobs = read_at(read_count, values["grpjobs"], "GrpJobs") if values.get("grpjobs") else None
    state.track(values.get("grptres", ""))
    note_unmodelled_limits(state, f"the account {name}", values)
    state.accounts[cluster, name] = Account(
        earlier.parent if parent is None else parent,
        _share(values.get("share", "")),
        tres_of(values.get("grptres", "")),
        jobs,
        values.get("defaultqos", ""),
    )


def _add_user(state: SlurmOutput, cluster: str, account: str, name: str, values: Values) -> None:
    note_unmodelled_limits(state, f"the user {name}", values)
    limits = limits_in(values, USER_LIMITS)
    if limits and values.get("partition"):
        state.unmodelled.append(f"the limits of the user {name} in one partition")
        limits = {}
    user = User(_share(values.get("share", "")), limits, values.get("defaultqos", ""))
    users = state.users.setdefault((cluster, account), {})
    if name not in users or not values.get("partition"):
        users[name] = user
