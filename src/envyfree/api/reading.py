"""From the arguments of plan and replay to their settings and their cluster."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..base.collector import collector_paused
from ..base.errors import InputError, notify
from ..base.fields import one_or_more
from ..base.options import option
from ..base.wording import listing
from ..cluster.policy import Mode, unmatched
from ..cluster.tree import name_in
from ..formats.source import Path
from ..inputs.files import Inputs
from ..inputs.policy import Settings, overridden, policy_of, read_policy_file, read_settings
from ..inputs.reading import Reading, read_cluster
from ..inputs.supply import Supply
from ..schedulers.registry import TABLE, target_for
from ..schedulers.slurm.commands import SACCT
from ..schedulers.table import QuotaTable


class Chosen:
    """The policy, and the arguments that override it."""

    def __init__(
        self,
        policy: Mapping[str, Any] | Path | None,
        given: Mapping[str, Any],
        encoding: str | None,
    ) -> None:
        self._encoding = encoding
        self._file: Path | None = None
        self._name = "the policy"
        self._written: Settings = {}
        if isinstance(policy, Mapping):
            self._written = read_settings(policy)
        elif policy is not None:
            self._file = policy
            self._written, self._name = read_policy_file(policy, encoding)
        self._settings = overridden(self._written, read_settings(given, option))
        self.policy = policy_of(self._settings)

    @collector_paused()
    def read(
        self, inputs: Any, supply: Supply, sheet: str | None, *, to_replay: bool = False
    ) -> Reading:
        """The cluster that the inputs describe, with its history."""
        files = Inputs(self._encoding, sheet, self.policy.cluster)
        for item in [inputs] if hasattr(inputs, "to_csv") else one_or_more(inputs):
            files.add(item, self._file)
        if to_replay and not files.histories:
            others = [document.name for document in files.documents]
            where = f" in {listing(others)}" if others else ""
            raise InputError(
                f"there is no history to replay{where}; give a table with the columns team, submit "
                f"and duration, a reply of Prometheus, or the output of {SACCT}"
            )
        # In a replay, lending is for tables and new plans. Objects in force say it themselves.
        policy = policy_of(self._settings | {"lend": False}) if to_replay else self.policy
        if policy.lends and self._settings.get("limits") == Mode.OVERLAPPING:
            raise InputError(
                f"{option('limits', 'overlapping')} needs history, and no lending; "
                f"drop it, or {option('lend')}"
            )
        reading = read_cluster(files, policy, supply, whole=to_replay)
        target = reading.target
        snapshot = target.snapshot
        known = list(map(name_in, (*snapshot.teams, *snapshot.tree.parents, *target.quotas)))
        known += snapshot.state(QuotaTable).quotas
        if target.known_teams() is None:
            known += self._new_teams(reading)
        for why, (key, pattern) in unmatched(policy, {*files.names(), *known}).items():
            # A policy outlives teams, but a name that was just typed is more likely a slip.
            if pattern not in self._written.get(key, ()):
                raise InputError(f"{option(key)}: {why}")
            notify(f"{self._name}, {key}: {why}")
        return _lending(reading) if to_replay and self.policy.lends else reading

    def _new_teams(self, reading: Reading) -> list[str]:
        """Where nothing lists the teams, a minimum makes one. With history, the policy does too."""
        written = policy_of(self._written).named_teams if reading.history else []
        return [*written, *filter(self.policy.names, self.policy.minimum)]


def _lending(reading: Reading) -> Reading:
    """In a replay, a plan that lends is made for a table if its target cannot."""
    target, in_force, history = reading
    policy = replace(target.policy, mode=Mode.LEND)
    name = TABLE if target.holds_only_limits() else target.name
    lending = target_for(name, target.snapshot, policy)
    return Reading(lending, target_for(in_force.name, in_force.snapshot, policy), history)
