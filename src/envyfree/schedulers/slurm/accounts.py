"""Slurm's accounts as a target: their tree and limits, and what those admit."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import chain

from ...admission.rules import JOBS, AdmissionRules
from ...base.errors import InputError
from ...base.options import option
from ...base.quantity import BINARY
from ...base.wording import doing, listing, printable
from ...cluster.amounts import ZERO, Amounts
from ...cluster.quota import Edit, Quota, Scope, ScopedAmounts
from ...cluster.reasons import Why
from ...cluster.tree import (
    TOP,
    is_parent_key,
    lineage,
    name_in,
    parent_key,
    require_no_circle,
)
from ..resources import Mapped, Naming, Resource, mapping_option
from ..target import Quotas, Reserves, Target, Written
from .limits import Charging, tres_name
from .script import GRP_JOBS, NO_LIMIT, Lines, script
from .state import Account, SlurmState
from .tres import GPUS, SHARDS, is_slice

_TRES = re.compile(r"cpu|node|billing|gres/[A-Za-z][\w.-]*(:[\w.-]+)?|license/\w[\w.-]*", re.A)


def _resource(name: str) -> Resource | None:
    if name in ("memory", "mem"):
        return Resource("mem", BINARY["Mi"], is_bytes=True, per_task=True)
    if name == "pods":
        return Resource(GRP_JOBS, 1)
    return Resource(name, 1, per_task=True) if _TRES.fullmatch(name) else None


class Slurm(Target):
    title = "Slurm"
    naming = Naming("Slurm", _resource, GPUS, lambda good: good == "pods")
    writes_parents = True
    keeps_history = True
    writes_binary_sizes = True

    @cached_property
    def state(self) -> SlurmState:
        """What was read of the cluster's accounts."""
        return self.snapshot.state(SlurmState)

    @cached_property
    def mapped(self) -> dict[str, Mapped]:
        mapped = super().mapped
        if self.state.shards and GPUS in mapped:
            part = Resource(GPUS, Fraction(1, self.state.shards))
            return mapped | {GPUS: mapped[GPUS]._replace(resource=part)}
        return mapped

    def parents(self) -> dict[str, str]:
        accounts = self.state.accounts
        parents = {}
        for name in sorted(accounts.keys() - {"root"}):
            above = lineage(name, self.state.parent_of)
            require_no_circle(name, self.state.parent_of, "run the command again")
            if above[-1] not in ("root", *accounts) and name in self.snapshot.teams:
                raise InputError(
                    f"the parent {printable(above[-1])} of the account {printable(above[-2])} is "
                    "not in the input; give the output of sacctmgr for all accounts"
                )
            # Fairshare=parent removes a level.
            levels = (
                n for n in above[1:] if n != "root" and accounts.get(n, Account()).share != "parent"
            )
            parents[self._key(name)] = parent_key(next(levels, TOP))
            if self._key(name) != name:
                parents[name] = (
                    self._key(name)
                    if accounts[name].share != "parent"
                    else parents[self._key(name)]
                )
        return {name: parent for name, parent in parents.items() if parent}

    def weights(self) -> dict[str, Fraction]:
        """A Fairshare of 0 would be no weight at all, and counts as 1."""
        shares = ((self._key(name), account.share) for name, account in self.state.accounts.items())
        return {key: Fraction(max(1, int(share))) for key, share in shares if share != "parent"}

    def known_teams(self) -> list[str] | None:
        leaves = self.state.accounts.keys() - self._with_children - {"root"}
        return sorted(filter(self.policy.includes, leaves)) if self.state.accounts else None

    def held(self, quota: Quota) -> Quota:
        limit = dict(quota.limit)
        whole = Scope(GPUS)
        if whole in limit:
            limit[whole] -= sum(
                x for s, x in limit.items() if is_slice(s.good) and s.good in self.mapped
            )
            if shards := self.state.shards:
                limit[whole] += limit.get(Scope(SHARDS), ZERO) / shards
            limit[whole] = max(ZERO, limit[whole])
        return replace(quota, limit=limit)

    def scopes(self, name: str) -> list[Scope]:
        return [*super().scopes(name), *self._typed.values()]

    def scope_words(self, pools: tuple[str, ...]) -> str:
        for name, having in self.state.typed.items():
            if tuple(having) == pools:
                return f"of the type {name.partition(':')[2]}"
        return super().scope_words(pools)

    def unlimited(self, team: str) -> dict[str, Why]:
        if self._key(team) != team:
            return dict.fromkeys(self.mapped, Why.IN_PARENT)
        return {}

    def needs_figure(self, good: str) -> bool:
        # The sum over sizes of slice is limited too, so a size with no figure could not be used.
        return is_slice(good)

    def restrict(self, rules: AdmissionRules, *, chosen: bool) -> None:
        # Beside another kind of quota, that one stands for the accounts' limits.
        charging = Charging(self.state, rules, self._typed, with_accounts=chosen)
        for group, fields, lane in self._lanes(rules):
            if fields.charges:
                lane.demand = self.charged({n: x for n, x in fields.charges.items() if n != "node"})
            else:
                lane.demand |= {JOBS: Fraction(1)}
            lane.keeps_quota = False
            charging.charge(group, lane)

    def exemptions(self) -> str:
        resources = {*self.resources, *self._typed}
        exempt = {
            name: [r for r in map(tres_name, qos.limits.get("GrpTRES", ())) if r in resources]
            for name, qos in self.state.qos.items()
        }
        names = [name for name in exempt if exempt[name]]
        if not names:
            return ""
        goods = listing(list(dict.fromkeys(chain(*exempt.values()))))
        return (
            f"These limits on {goods} do not hold jobs of the QOS {listing(names)}, "
            "since a QOS's own GrpTRES displaces an account's. "
            f"To limit each account on a QOS, plan with {option('qos', 'NAME')}."
        )

    @cached_property
    def _typed(self) -> dict[str, Scope]:
        typed = self.state.typed if GPUS in self.mapped and not self.state.shards else {}
        return {name: Scope(GPUS, tuple(pools)) for name, pools in typed.items()}

    @cached_property
    def _with_children(self) -> set[str | None]:
        return {account.parent for account in self.state.accounts.values()}

    def _key(self, name: str) -> str:
        return parent_key(name) if name in self._with_children else name

    def _limits(self, account: Account) -> Amounts:
        return {tres_name(name): x for name, x in account.limits.items()}

    def _read(self) -> dict[str, Quota]:
        quotas = {}
        for name, account in self.state.accounts.items():
            limit = {self._typed.get(n, Scope(n)): x for n, x in self._limits(account).items()}
            if account.most_jobs is not None and GRP_JOBS in self.resources:
                limit[Scope(GRP_JOBS)] = Fraction(account.most_jobs)
            if name != "root" and (name in self._with_children or self.policy.includes(name)):
                quotas[self._key(name)] = Quota(limit=limit)
        return {key: quota for key, quota in quotas.items() if quota.limit}

    def _write(self, quotas: Quotas, reserves: Reserves) -> Written:
        self._require_parents_apart()
        accounts = dict(self.state.accounts)
        lines = []
        edits = {}
        before = self.parents()
        for key in sorted(quotas, key=lambda key: len(self.snapshot.tree.above(key))):
            name = name_in(key)
            parent = name_in(self.snapshot.tree.parent_of(key))
            if key == name and self._key(name) != name:
                continue  # its jobs are charged to the parent of that name
            old = accounts.get(name)
            steps = self._steps(key, quotas[key].limit)
            moves = bool(parent) and parent_key(parent) != before.get(self._key(name), TOP)
            if moves:
                edits[key] = [Edit(f"account {name}", "parent", (old and old.parent) or "", parent)]
            lines.append(Lines(name, steps, parent if moves else "", exists=old is not None))
            accounts[name] = applied(old or Account("root"), lines[-1])
        known = self.state.accounts
        undoing = [_undoing(x, known.get(x.account, Account())) for x in lines]
        undoing = [undo for undo in undoing if undo not in lines and not self.writes_only_amounts]
        cluster = self.policy.cluster or self.state.cluster
        text = script(lines, cluster, self.state.untracked, undoing)
        after = self.snapshot.with_state(replace(self.state, accounts=accounts))
        return Written(lambda: text, after, edits, list(self._notices(quotas)))

    def _steps(self, key: str, limit: ScopedAmounts) -> dict[str, int]:
        names = {scope: name for name, scope in self._typed.items()}
        amounts = {names.get(scope, scope.good): x for scope, x in limit.items()}
        if self.state.shards and GPUS in amounts:
            amounts |= self._as_cards_and_shards(key, amounts[GPUS])
        # A request that names no type passes a typed limit, so the sum over types is limited too.
        for name in [name for name in amounts if ":" in name and name in self.resources]:
            plain = name.partition(":")[0]
            adds_up = plain not in self.resources or (is_slice(name) and plain in amounts)
            if adds_up and plain not in self._dropped:
                amounts[plain] = amounts.get(plain, ZERO) + amounts[name]
        steps = {n: math.ceil(x / BINARY["Mi"] if n == "mem" else x) for n, x in amounts.items()}
        # A limit that a line does not name stays as it was.
        return steps | {name: NO_LIMIT for name in self._dropped if name not in steps}

    def _as_cards_and_shards(self, key: str, cards: Fraction) -> Amounts:
        """A team's GPUs are divided as it asks for them, so that it cannot hold a card twice."""
        state = self.state
        old = self.stored.get(key, Quota())
        if is_parent_key(key):
            return {GPUS: cards, SHARDS: cards * state.shards}
        if self.held(old).limit.get(Scope(GPUS)) == cards and Scope(SHARDS) in old.limit:
            return {name: old.limit[Scope(name)] for name in (GPUS, SHARDS)}
        whole = math.floor(cards * (1 - state.sharding.get(key, ZERO)))
        return {GPUS: Fraction(whole), SHARDS: (cards - whole) * state.shards}

    @property
    def _dropped(self) -> list[str]:
        goods = (good for good, name in self.policy.resources.items() if not name)
        return [resource.name for resource in map(_resource, goods) if resource]

    def _notices(self, quotas: Quotas) -> Iterator[str]:
        if len(self._typed) > 1 or any(":" in name for name in self.resources):
            yield (
                "a job that names no GPU type passes the limits by type, so their sum is limited "
                "too; a job_submit plugin can require a type"
            )
        if untracked := self.state.untracked:
            yield (
                f"Slurm does not track {listing(untracked)}, so the script skips those limits; "
                f"add AccountingStorageTRES={','.join(untracked)} to slurm.conf, restart, "
                "and run it again"
            )
        if GRP_JOBS in self.resources:
            yield (
                f"pods becomes {GRP_JOBS}, but a job is not a pod: one job may span many nodes; "
                f"leave it out with {mapping_option('pods', '')}"
            )
        if len(self.snapshot.pools) > 1:
            yield (
                "Slurm has one limit on cpu and mem for all pools, so an "
                "account can spend it in any of them"
            )
        accounts = self.state.accounts
        zero = [n for n in map(name_in, quotas) if accounts.get(n, Account()).share == "0"]
        if zero := [name for name in zero if name not in self.policy.weights]:
            yield (
                f"{doing(zero, 'have')} a Fairshare of 0, which counts as 1 here; "
                f"set it with {option('weights')}"
            )


def applied(account: Account, lines: Lines) -> Account:
    """The account once a script's lines for it have run."""
    tres = {name: steps for name, steps in lines.limits.items() if name != GRP_JOBS}
    jobs = lines.limits.get(GRP_JOBS, account.most_jobs)
    return replace(
        account,
        parent=lines.parent or account.parent,
        limits=amounts_after(account.limits, tres),
        most_jobs=None if jobs == NO_LIMIT else jobs,
    )


def amounts_after(amounts: Amounts, limits: Mapping[str, int]) -> Amounts:
    """Some limits, once a script has set these."""
    after = dict(amounts)
    for name, steps in limits.items():
        good, unit = _good_and_unit(name)
        if steps == NO_LIMIT:
            after.pop(good, None)
        else:
            after[good] = Fraction(steps * unit)
    return after


def steps_in(amounts: Amounts, names: Iterable[str]) -> dict[str, int]:
    """What a script must set for these TRES to have their amounts again."""
    steps = {}
    for name in names:
        good, unit = _good_and_unit(name)
        steps[name] = math.ceil(amounts[good] / unit) if good in amounts else NO_LIMIT
    return steps


def _undoing(lines: Lines, old: Account) -> Lines:
    amounts = old.limits | ({} if old.most_jobs is None else {GRP_JOBS: Fraction(old.most_jobs)})
    parent = (old.parent or "") if lines.parent else ""
    return Lines(lines.account, steps_in(amounts, lines.limits), parent, exists=True)


def _good_and_unit(tres: str) -> tuple[str, int]:
    return ("memory", BINARY["Mi"]) if tres == "mem" else (tres, 1)
