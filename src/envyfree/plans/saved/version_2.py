"""Reading the `basis` of a plan of version 1 or 2, as the plain data of version 3.

Those versions are frozen, and so is this file: it imports nothing of the planner.
"""

from typing import Any

Data = dict[str, Any]

_REASONS_OF_LIMITS = ("largest job", "runs now")
# What version 2 added to version 1.
_SETTINGS_OF_VERSION_2 = {"parents": {}, "window": 0, "protect": 1, "limits": "strict"}
_BASIS_OF_VERSION_2: Data = {
    "below": {},
    "target": "",
    "open": {},
    "idle": {},
    "table": {},
    "diff": {"figures": {}, "edits": {}, "new": []},
    "effects": {},
    "present": None,
    "evidence": None,
    "scene": {"hosts": [], "batches": [], "spreads": False, "elastic": []},
    "tickets": [],
    "kubernetes": {},
    "slurm": {},
}


def upgraded(old_basis: Data) -> Data:
    """The same basis, as version 3 holds it."""
    old = _BASIS_OF_VERSION_2 | old_basis
    unchanged = ("target", "kubernetes", "slurm", "table", "idle", "diff", "effects")
    return {key: old[key] for key in unchanged} | {
        "policy": _policy(_SETTINGS_OF_VERSION_2 | old["settings"]),
        "snapshot": _snapshot(old),
        "present": old["present"] and _pools(old["present"]),
        "splits": {
            parent: {pool: _split(division) for pool, division in by_pool.items()}
            for parent, by_pool in ({"": old["divisions"]} | old["below"]).items()
        },
        "unlimited": old["open"],
        "evidence": old["evidence"] and _evidence(old["evidence"]),
    }


def _snapshot(basis: Data) -> Data:
    cluster = basis["cluster"]
    scene = basis["scene"]
    return {
        "pools": _pools(cluster["pools"]),
        "kinds": cluster["kinds"],
        "steps": cluster["steps"],
        "outside": cluster["outside"],
        "tree": _tree(cluster),
        "node_groups": scene["hosts"],
        "job_groups": [_job_group(batch, basis["tickets"]) for batch in scene["batches"]],
        "spreads": scene["spreads"],
        "elastic": scene["elastic"],
    }


def _pools(pools: Data) -> Data:
    def member(old: Data) -> Data:
        return old | {"spare_only": old.get("guest", False)}

    return {
        name: pool | {"members": {team: member(old) for team, old in pool["members"].items()}}
        for name, pool in pools.items()
    }


def _evidence(evidence: Data) -> Data:
    """Version 2 knew one scheduler, and did not say how long the jobs that never start waited."""
    scores = {
        name: score | {"mean_wait_of_all": score["mean_wait"]}
        for name, score in evidence["scores"].items()
    }
    return evidence | {
        "scores": scores,
        "scheduler": "first-fit" if scores else None,
        "trial": None,
    }


def _split(division: Data) -> Data:
    shares = {}
    limits = {}
    for name, share in division["quotas"].items():
        notes = list(enumerate(division.get("reasons", {}).get(name, ())))
        of_limits = [(turn, note) for turn, note in notes if note[0] in _REASONS_OF_LIMITS]
        of_shares = [(turn, note) for turn, note in notes if note[0] not in _REASONS_OF_LIMITS]
        shares[name] = _figures(share, division["before"][name], of_shares)
        limit = division.get("limits", {}).get(name) or share
        limits[name] = _figures(limit, division.get("limits_before", {}).get(name, {}), of_limits)
    choice = division["choice"]
    counts = choice | {"without_envy": choice.get("strict")}
    return {"counts": counts, "shares": shares, "limits": limits}


def _figures(amounts: Data, before: Data, notes: list[tuple[int, Any]]) -> Data:
    figures = {}
    for good, amount in amounts.items():
        reasons = [
            {"why": why, "others": others, "numbers": {}, "turn": turn}
            for turn, (why, noted_good, others) in notes
            if noted_good == good
        ]
        figures[good] = {"amount": amount, "before": before.get(good), "reasons": reasons}
    return figures


def _policy(settings: Data) -> Data:
    return settings | {"mode": "lend" if settings["lend"] else settings["limits"] or "strict"}


def _tree(cluster: Data) -> Data:
    parents = cluster.get("parents", {})
    weights: Data = {}
    for pool in cluster["pools"].values():
        weights |= {team: member["weight"] for team, member in pool["members"].items()}
    members = [
        {"name": team, "parent": parents.get(team, ""), "weight": weight, "is_parent": False}
        for team, weight in sorted(weights.items())
    ]
    for key, weight in cluster.get("parent_weights", {}).items():
        name = key.removesuffix("/")
        members.append(
            {"name": name, "parent": parents.get(key, ""), "weight": weight, "is_parent": True}
        )
    return {"members": members}


def _job_group(group: Data, tickets: list[Data]) -> Data:
    fields = group["ticket"]
    if fields < -1:
        raise ValueError("some tasks have no ticket")
    return group | {
        "running": group["tasks"] if group["running"] else 0,
        "waiting": 0 if group["running"] else group["tasks"],
        "pod_sets": group["pieces"],
        "scheduler": None if fields == -1 else tickets[fields],
    }
