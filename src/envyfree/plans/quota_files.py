"""The files of quotas that a replay is asked to try."""

import os
from dataclasses import replace
from itertools import chain

from ..base.errors import InputError, notify
from ..base.wording import doing, listing
from ..cluster.policy import Mode
from ..cluster.snapshot import Snapshot
from ..formats.documents import Document
from ..formats.results import is_plan
from ..formats.source import Path
from ..formats.tables.grid import Grid
from ..inputs.files import Inputs
from ..inputs.quota_tables import table_quotas
from ..schedulers.kubernetes.applying import applied
from ..schedulers.kubernetes.dump.reading import Dump
from ..schedulers.kubernetes.snapshot.reading import objects_of, shown_target
from ..schedulers.kubernetes.state import KubernetesState
from ..schedulers.registry import ENTRIES, TABLE, target_for
from ..schedulers.slurm.records import SlurmOutput
from ..schedulers.slurm.snapshot import SlurmReading, slurm_accounts
from ..schedulers.slurm.state import SlurmAccounts
from ..schedulers.table import QuotaTable
from ..schedulers.target import Target
from .exports import manifests_of
from .runs import most_of


def quotas_in(path: Path, in_force: Target, encoding: str | None, *, lends: bool) -> Target:
    """A table, a saved plan, or manifests as they would be once applied to the input's objects."""
    name = os.fspath(path)
    inputs = Inputs(encoding, None)
    inputs.add(path)
    content = next(iter(inputs.documents), None)
    if isinstance(content, Document) and is_plan(content.data):
        quotas = _of_plan(content, in_force.snapshot)
    elif isinstance(content, Grid):
        quotas = _of_table(content, in_force, lends=lends)
    elif inputs.slurm.accounts or inputs.slurm.scripted:
        quotas = _of_slurm(inputs.slurm, in_force)
    else:
        quotas = _of_objects(name, inputs.dump, in_force)

    teams = list(in_force.snapshot.teams)
    limited = most_of(quotas)
    unnamed = [team for team in teams if team not in limited]
    if unnamed == teams:
        raise InputError(
            f"{name} has no quota of the history's teams ({listing(teams)}); check the names"
        )
    if unnamed:
        lacking = "no share" if quotas.policy.lends else "no limit"
        notify(f"{doing(unnamed, 'have')} no quota in {name}, and so {lacking}")
    return quotas


def _of_table(grid: Grid, in_force: Target, *, lends: bool) -> Target:
    table = QuotaTable(table_quotas(grid, in_force.snapshot))
    policy = replace(in_force.policy, mode=Mode.LEND) if lends else in_force.policy
    return target_for(TABLE, replace(in_force.snapshot, states=(table,)), policy)


def _of_slurm(output: SlurmOutput, in_force: Target) -> Target:
    known = in_force.snapshot.state(SlurmAccounts)
    if not output.accounts:
        output.accounts = {("", name): account for name, account in known.accounts.items()}
    state = replace(known, accounts=slurm_accounts(output, in_force.policy).accounts)
    snapshot = replace(in_force.snapshot, states=(state,))
    return target_for(SlurmReading.target, snapshot, in_force.policy)


def _of_objects(name: str, dump: Dump, in_force: Target) -> Target:
    """Other kinds of quota in force are left out, so that the run shows these alone."""
    known = in_force.snapshot.state(KubernetesState)
    objects = objects_of(dump)
    shown = shown_target(replace(known, objects=objects), in_force.snapshot.teams, set())
    if shown == TABLE:
        raise InputError(
            f"{name} has no quota of these teams; give a table of quotas, manifests or a saved plan"
        )
    kinds = {*objects, *ENTRIES[shown].kinds}
    alike = {kind: items for kind, items in known.objects.items() if kind in kinds}
    snapshot = replace(in_force.snapshot, states=(replace(known, objects=alike),))
    return target_for(shown, applied(snapshot, list(chain(*objects.values()))), in_force.policy)


def _of_plan(document: Document, snapshot: Snapshot) -> Target:
    from .saved.opening import parse_plan

    with document.naming_places():
        plan = parse_plan(document.data)
    planned = plan.snapshot
    target = plan.target
    same_pools = planned.pools.keys() == snapshot.pools.keys()
    shares_no_good = set(planned.goods).isdisjoint(snapshot.goods)
    if shares_no_good or (target.limits_each_pool and not same_pools):
        raise InputError(
            f"{document.name} divides {listing(planned.goods)} in {listing(list(planned.pools))}, "
            f"and this history has {listing(snapshot.goods)} in {listing(list(snapshot.pools))}; "
            "give the plan's nodes or supply"
        )
    after = manifests_of(plan, target).after.alone()
    return after if same_pools else after.on(replace(after.snapshot, pools=snapshot.pools))
