"""A site's configuration, as the rules of the second event loop."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...admission.priorities import YEAR, AccountShares, PriorityRules, Treatment, common_fair_share
from ...base.times import SECOND
from ...cluster.amounts import added
from ...cluster.jobs import JobGroup
from ...cluster.snapshot import Snapshot
from ...cluster.tree import TOP, lineage
from .site import Site
from .site_reading import read_length
from .state import Account, Partition, Qos, SlurmState
from .tres import GPUS

_MINUTE = 60 * SECOND
# These change the order in which jobs start, and no replay knows them.
_UNMODELLED_FLAGS = ("depth_oblivious", "small_relative_to_time", "max_tres_gres")
_UNMODELLED_PARAMETERS = re.compile(
    "assoc_limit_stop|bf_max_job_(user|part|assoc|user_part|start)|bf_min_(age|prio)_reserve"
    "|bf_job_part_count_reserve"
)


def site_priorities(state: SlurmState, snapshot: Snapshot) -> PriorityRules:
    """The rules that the site's configuration sets. What it leaves out has Slurm's default."""
    config = state.config
    parameters = _parameters(config)
    usual = PriorityRules({}, _Treating(state, snapshot).treatment)

    def length(key: str, default: int) -> int:
        return (read_length(config[key]) or 0) if key in config else default

    def parameter(key: str, unit: int, default: int) -> int:
        text = parameters.get(key, "")
        return int(text) * unit if re.fullmatch("[1-9][0-9]{0,8}", text) else default

    backfills = "builtin" not in config.get("schedulertype", "")
    backfills &= parameters.get("bf_interval") != "-1"
    interval = parameter("bf_interval", SECOND, usual.backfill_interval)
    return replace(
        usual,
        accounts=accounts_of(state) or common_fair_share(snapshot).accounts,
        weight_fair_share=_weight(config, "fairshare"),
        weight_age=_weight(config, "age"),
        max_age=length("prioritymaxage", usual.max_age) or usual.max_age,
        half_life=length("prioritydecayhalflife", usual.half_life),
        period=length("prioritycalcperiod", usual.period) or usual.period,
        fair_tree=not {"no_fair_tree", "depth_oblivious"} & _flags(config),
        dampening=int(config.get("fairsharedampeningfactor", 1)) or 1,
        backfill_interval=interval if backfills else 0,
        backfill_window=parameter("bf_window", _MINUTE, usual.backfill_window),
        backfill_depth=parameter("bf_max_job_test", 1, usual.backfill_depth),
    )


def accounts_of(state: SlurmState) -> dict[str, AccountShares]:
    """Each account's Fairshare and users. Fairshare=parent removes an account's level."""
    accounts = {}
    for name, account in state.accounts.items():
        users = {
            user: None if record.share == "parent" else float(record.share)
            for user, record in account.users.items()
        }
        level = _level_of(state, name)
        if level not in accounts:
            shares = float(state.accounts.get(level, Account()).share)
            accounts[level] = AccountShares(_level_of(state, state.parent_of(level)), shares, {})
        accounts[level] = accounts[level]._replace(users={**accounts[level].users, **users})
    return accounts


def unmodelled_settings(state: SlurmState) -> Iterator[str]:
    """The settings that matter to which job starts, and that the replay leaves out."""
    config = state.config
    if _weight(config, "assoc"):
        yield "PriorityWeightAssoc"
    if "priorityweighttres" in config:
        yield "PriorityWeightTRES"
    if "prioritysitefactorplugin" in config and "none" not in config["prioritysitefactorplugin"]:
        yield "PrioritySiteFactorPlugin"
    if config.get("priorityusageresetperiod", "none") != "none":
        yield "PriorityUsageResetPeriod"
    yield from (flag.upper() for flag in _UNMODELLED_FLAGS if flag in _flags(config))
    yield from filter(_UNMODELLED_PARAMETERS.fullmatch, _parameters(config))
    if Site(state).preempts_by:
        modes = [holder.preempt_mode for holder in state.qos.values()]
        modes += [holder.preempt_mode for holder in state.partitions.values()]
        written = ",".join([config.get("preemptmode", ""), *modes])
        yield from (
            f"PreemptMode={x.upper()}" for x in ("suspend", "gang", "within") if x in written
        )
        exempt = config.get("preemptexempttime", "0")
        if exempt != "-1" and read_length(exempt):
            yield "PreemptExemptTime"


class _Treating:
    def __init__(self, state: SlurmState, snapshot: Snapshot) -> None:
        self._state = state
        self._site = Site(state)
        self._flags = _flags(state.config)
        self._cores = added(*snapshot.supplies.values()).get("cpu")
        self._goods = snapshot.goods

    def treatment(self, group: JobGroup) -> Treatment:
        """How this site treats a group of past jobs."""
        state = self._state
        partition = state.partitions.get(group.submitted.partition, Partition())
        qos = state.qos.get(group.submitted.qos, Qos())
        billing = self._billing(partition, group.pools[0])
        factors = [each.job_factor for each in state.partitions.values()]
        priority = self._part("partition", "no_normal_part", partition.job_factor, factors)
        priorities = [each.priority for each in state.qos.values()]
        priority += self._part("qos", "no_normal_qos", qos.priority, priorities)
        # Slurm takes the mean of a job's parts of the cores and of the nodes, which are alike.
        for_size = _weight(state.config, "jobsize") if self._cores else 0
        per_core = for_size / float(self._cores or 1)
        if state.config.get("priorityfavorsmall", "no") in ("yes", "1", "true"):
            priority += for_size
            per_core = -per_core
        takes_largest = {"max_tres", "max_tres_gres"} & self._flags
        return Treatment(
            _level_of(state, group.team),
            {good: weight * qos.usage_factor for good, weight in billing.items()},
            summed=() if takes_largest else list(billing),
            tier=partition.tier,
            priority=priority,
            priority_per_unit={"cpu": per_core},
            preemption=self._site.preemption(group.submitted),
            reserves="noreserve" not in qos.flags,
            longest=partition.longest or YEAR,
        )

    def _billing(self, partition: Partition, pool: str) -> dict[str, float]:
        """Without weights a job pays for its cores, or else for whatever the history has."""
        if not partition.billing:
            return dict.fromkeys(["cpu"] if self._cores else self._goods[:1], 1)
        weights = dict(partition.billing)
        for tres, pools in self._state.typed.items():
            if pool in pools and tres in weights:
                weights[GPUS] = weights.get(GPUS, 0) + weights[tres]
        return weights

    def _part(self, factor: str, flag: str, value: int, all_values: list[int]) -> float:
        largest = 1 if {flag, "no_normal_all"} & self._flags else max([1, *all_values])
        return _weight(self._state.config, factor) * value / largest


def _level_of(state: SlurmState, account: str) -> str:
    for name in lineage(account, state.parent_of):
        if name != "root" and state.accounts.get(name, Account()).share != "parent":
            return name
    return TOP


def _weight(config: Mapping[str, str], factor: str) -> int:
    is_basic = "basic" in config.get("prioritytype", "")
    return 0 if is_basic else int(config.get(f"priorityweight{factor}", 0))


def _flags(config: Mapping[str, str]) -> set[str]:
    return set(config.get("priorityflags", "").split(","))


def _parameters(config: Mapping[str, str]) -> dict[str, str]:
    entries = (entry.partition("=") for entry in config.get("schedulerparameters", "").split(","))
    return {key: value for key, _, value in entries}
