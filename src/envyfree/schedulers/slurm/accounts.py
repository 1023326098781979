"""The accounts of one Slurm cluster: their shares, and the limits in force."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from ...base.errors import InputError, notify
from ...base.options import option
from ...base.quantity import decimal_text
from ...base.wording import listing, printable, unknown_name
from ...planning.cluster import Amounts, Cluster, Limits, Part, Pool, added, amount_words
from ...planning.plan import Plan, cluster_of, pool_views, quotas_of
from ...planning.settings import Settings
from .reading import ASSOC
from .records import Account, SlurmState
from .tres import GPUS


def cluster_name(state: SlurmState, settings: Settings) -> str:
    """The one that is asked for, or else the input's. Empty if neither says."""
    named = {cluster for cluster, _ in state.accounts} - {""}
    if settings.cluster and named and settings.cluster not in named:
        raise InputError(f"{option('cluster')}: {unknown_name('cluster', settings.cluster, named)}")
    found = sorted([settings.cluster] if settings.cluster else state.job_clusters or named)
    if len(found) > 1:
        raise InputError(
            f"the input has the clusters {listing(found)}; "
            f"choose one with {option('cluster', found[0])}"
        )
    return found[0] if found else ""


class Accounts:
    def __init__(self, state: SlurmState, cluster: str) -> None:
        self._cluster, self._tracked = cluster, state.tracked
        self._all = {
            name: own for (where, name), own in state.accounts.items() if where in ("", cluster)
        }

    def weight(self, team: str) -> Fraction:
        """Its Fairshare. One of 0 would be no weight at all, and counts as 1."""
        shares = (
            self._all[name].share for name in (team, *self._ancestors(team)) if name in self._all
        )
        return Fraction(max(1, int(next((share for share in shares if share != "parent"), 1))))

    def applied_to(self, cluster: Cluster, settings: Settings) -> Cluster:
        tracked = sorted(n for n in self._tracked if n.startswith(f"{GPUS}:"))
        below = {
            team: [other for other in cluster.teams if team in self._ancestors(other)]
            for team in self._all
        }
        in_force, parents = {}, {"root", *(account.parent for account in self._all.values())}
        for name, account in self._all.items():
            is_team = name in cluster.teams or name not in parents
            if account.limits and is_team and settings.includes(name):
                # An account's limit covers the accounts below it.
                children = [
                    self._all[t].limits
                    for t in below[name]
                    if not set(self._ancestors(t)) & set(below[name])
                ]
                in_force[name] = _limits(
                    account, cluster, added(cluster.outside.get(name, {}), *children)
                )
        if not self._all:
            notify(
                "no shares or limits in force were read, so all accounts weigh the same; "
                f"add the output of {ASSOC}"
            )
        elif any(account.parent is None for account in self._all.values()):
            notify(f"limits on parent accounts cannot be checked without their names; run {ASSOC}")
        if zero := [
            t
            for t in cluster.teams
            if t in self._all and self._all[t].share == "0" and t not in settings.weights
        ]:
            notify(
                f"{listing(zero)} has a Fairshare of 0, and weighs 1 here; "
                f"set it with {option('weights')}"
            )
        site = {
            "cluster": self._cluster,
            "tracked": tracked,
            "below": {name: teams for name, teams in below.items() if teams},
            "limits": {
                n: {g: decimal_text(x) for g, x in own.limits.items()}
                for n, own in self._all.items()
                if own.limits
            },
            "most_jobs": {
                n: own.most_jobs for n, own in self._all.items() if own.most_jobs is not None
            },
        }
        return replace(cluster, in_force=in_force, site=site)

    def _ancestors(self, name: str) -> list[str]:
        found: list[str] = []
        while name in self._all and (name := self._all[name].parent or "") and name not in found:
            found.append(name)
        return found


def typed_pools(pools: Mapping[str, Pool]) -> dict[str, list[str]]:
    """The pools of each typed GPU, by its TRES, where no node has that type beside another."""
    types = sorted(
        {
            kind
            for pool in pools.values()
            for kind, label in pool.labels.items()
            if label == "gpu type"
        }
    )
    found = {kind: [name for name, pool in pools.items() if kind in pool.labels] for kind in types}
    return {
        f"{GPUS}:{k}": own
        for k, own in found.items()
        if all(len(pools[name].labels) == 1 for name in own)
    }


def _limits(account: Account, cluster: Cluster, extra: Amounts) -> Limits:
    typed = {} if extra.get(GPUS) else typed_pools(cluster.pools)
    parts = [
        Part(pools, {GPUS: account.limits[name]})
        for name, pools in typed.items()
        if name in account.limits
    ]
    totals = {good: x for good, x in account.limits.items() if ":" not in good}
    return Limits("Slurm", totals, parts, extra)


def undercutting_limits(plan: Plan) -> Iterator[str]:
    """Limits in force that the plan does not manage, and that would stop what it promises."""
    cluster = cluster_of(plan)
    limits, most_jobs = cluster.site.get("limits", {}), cluster.site.get("most_jobs", {})
    below = cluster.site.get("below", {})
    for account in sorted({*below, *most_jobs}):
        teams = [*below.get(account, ()), *[account] * (account in cluster.teams)]
        total = added(*(own for team in teams for own in quotas_of(plan, team).values()))
        own = {} if account in cluster.teams else limits.get(account, {})
        over = [
            (
                f"{amount_words(cluster.kinds[good], Fraction(own[good]))} {good} "
                f"against {amount_words(cluster.kinds[good], x)}"
            )
            for good, x in total.items()
            if good in own and Fraction(own[good]) < x
        ]
        jobs = sum(
            v.standings[t].runs
            for v in pool_views(plan).values()
            for t in teams
            if t in v.standings
        )
        if most_jobs.get(account, jobs) < jobs:
            over.append(f"{most_jobs[account]} GrpJobs against {jobs}")
        if over:
            yield (
                f"the account {printable(account)} has limits that "
                f"undercut the plan for {listing(teams)} "
                f"({'; '.join(over)}); raise them with sacctmgr"
            )
