"""The files of quotas that a replay is asked to try."""

import os
from dataclasses import replace
from itertools import chain

from ..base.errors import InputError, notify
from ..base.wording import doing, listing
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
from ..schedulers.slurm.gathering import slurm_state
from ..schedulers.slurm.qos_caps import with_cap
from ..schedulers.slurm.records import SlurmOutput
from ..schedulers.slurm.snapshot import SlurmReading
from ..schedulers.slurm.state import SlurmState
from ..schedulers.table import QuotaTable
from ..schedulers.target import Target
from .exports import manifests_of
from .runs import by_themselves, most_of


def quotas_in(path: Path, in_force: Target, encoding: str | None) -> Target:
    """A table, a saved plan, or manifests as they would be once applied to the input's objects."""
    name = os.fspath(path)
    inputs = Inputs(encoding, None)
    inputs.add(path)
    content = next(iter(inputs.documents), None)
    if isinstance(content, Document) and is_plan(content.data):
        quotas = _of_plan(content, in_force.snapshot)
    elif isinstance(content, Grid):
        quotas = _of_table(content, in_force)
    elif inputs.slurm.accounts or inputs.slurm.scripted or inputs.slurm.scripted_caps:
        quotas = _of_slurm(inputs.slurm, in_force)
    else:
        quotas = _of_objects(name, inputs.dump, in_force)

    quotas = _under_the_rules_of(in_force.snapshot.state(SlurmState), quotas)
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


def _under_the_rules_of(site: SlurmState, quotas: Target) -> Target:
    """A site's QOS and partitions bind whatever quotas are tried."""
    state = quotas.snapshot.state(SlurmState)
    if not site.always_binds or state.qos:
        return quotas
    accounts = state.accounts or site.accounts
    state = replace(state, accounts=accounts, qos=site.qos, partitions=site.partitions)
    return quotas.on(quotas.snapshot.with_state(state))


def _of_table(grid: Grid, in_force: Target) -> Target:
    table = QuotaTable(table_quotas(grid, in_force.snapshot))
    return target_for(TABLE, replace(in_force.snapshot, states=(table,)), in_force.policy)


def _of_slurm(output: SlurmOutput, in_force: Target) -> Target:
    known = in_force.snapshot.state(SlurmState)
    if not output.accounts:
        output.accounts = {("", name): account for name, account in known.accounts.items()}
    state = replace(known, accounts=slurm_state(output, in_force.policy).accounts)
    policy = in_force.policy
    for cap in output.scripted_caps:
        state = with_cap(state, cap)
        policy = replace(policy, qos=cap.qos, teams="user" if "User" in cap.kind else policy.teams)
    return target_for(SlurmReading.target, replace(in_force.snapshot, states=(state,)), policy)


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
    after = by_themselves(manifests_of(plan, target).after)
    return after if same_pools else after.on(replace(after.snapshot, pools=snapshot.pools))
