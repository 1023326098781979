"""One limit for every account, or every user, of a QOS. It holds those that are yet to come too."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from ...base.errors import InputError
from ...base.options import option
from ...base.wording import listing, printable
from ...cluster.amounts import Amounts
from ...cluster.quota import Quota, Scope, ScopedAmounts
from ...cluster.reasons import Why
from ...cluster.tree import name_in
from ..target import Quotas, Reserves, Written
from .accounts import Slurm, amounts_after, steps_in
from .commands import QOS
from .limits import tres_name
from .script import CapLines, cap_script
from .site import DEFAULT_QOS
from .state import Qos, SlurmState


class QosCaps(Slurm):
    writes_parents = False
    has_one_limit = True

    @property
    def qos_name(self) -> str:
        """The QOS that holds the limit."""
        return self.policy.qos or DEFAULT_QOS

    @property
    def kind(self) -> str:
        """The limit's name in Slurm."""
        return "MaxTRESPerUser" if self.policy.teams == "user" else "MaxTRESPerAccount"

    def parents(self) -> dict[str, str]:
        """The limit counts a job's own account, and none above it."""
        return {}

    def weights(self) -> dict[str, Fraction]:
        if self.policy.teams == "user":
            return {}
        return {name_in(key): weight for key, weight in super().weights().items()}

    def known_teams(self) -> list[str] | None:
        return [] if self.state.accounts else None

    def unlimited(self, team: str) -> dict[str, Why]:
        return {}

    def extra(self, team: str) -> ScopedAmounts:
        return {}

    def exemptions(self) -> str:
        """A limit of a partition's QOS comes first."""
        displacing = [
            name
            for name, partition in self.state.partitions.items()
            if partition.qos != self.qos_name
            and self.kind in self.state.qos.get(partition.qos, Qos()).limits
        ]
        if not displacing:
            return ""
        return (
            f"This limit does not hold in the partition {listing(displacing)}, "
            f"where the partition's own QOS sets {self.kind}."
        )

    def _read(self) -> dict[str, Quota]:
        amounts = self._in_force()
        limit = {self._typed.get(name, Scope(tres_name(name))): x for name, x in amounts.items()}
        return dict.fromkeys(self.snapshot.teams if limit else (), Quota(limit=limit))

    def _in_force(self) -> Amounts:
        return self.state.qos.get(self.qos_name, Qos()).limits.get(self.kind, {})

    def _write(self, quotas: Quotas, reserves: Reserves) -> Written:
        team, quota = next(iter(quotas.items()))
        if differing := [other for other in quotas if quotas[other].limit != quota.limit]:
            raise InputError(
                f"{self.kind} is one limit for all, and those of {printable(team)} and "
                f"{printable(differing[0])} differ; plan with {option('target', 'slurm')} and "
                "overlapping limits, and give all teams the same maximum or none"
            )
        lines = CapLines(self.qos_name, self.kind, self._steps(team, quota.limit))
        before = steps_in(self._in_force(), lines.limits)
        text = cap_script(lines, lines._replace(limits=before), self.state.untracked)
        after = self.snapshot.with_state(with_cap(self.state, lines))
        return Written(lambda: text, after, {}, list(self._notices(quotas)))

    def _notices(self, quotas: Quotas) -> Iterator[str]:
        yield from super()._notices({})
        if len({quota.weight for quota in quotas.values()}) > 1:
            yield (
                f"{self.kind} knows no weights, so all get the largest limit; "
                f"for limits by weight, plan accounts without {option('qos')}"
            )
        if limited := [name for name, account in self.state.accounts.items() if account.limits]:
            yield f"the GrpTRES of {listing(limited)} still binds too; remove it if it should not"
        if self.qos_name not in self.state.qos:
            yield (
                f"the QOS {self.qos_name} was not read, so the script's comments may not undo it; "
                f"add the output of {QOS}"
            )


def with_cap(state: SlurmState, lines: CapLines) -> SlurmState:
    """The cluster once a script's line for a QOS has run."""
    qos = state.qos.get(lines.qos, Qos())
    amounts = amounts_after(qos.limits.get(lines.kind, {}), lines.limits)
    limits = {kind: x for kind, x in (qos.limits | {lines.kind: amounts}).items() if x}
    return replace(state, qos=state.qos | {lines.qos: replace(qos, limits=limits)})
