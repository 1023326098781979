"""Instances as the pools of a cluster."""

from collections.abc import Mapping
from fractions import Fraction

from ..base.errors import InputError
from ..base.kinds import Kind
from ..base.options import call
from ..cluster.amounts import ZERO, Amounts, added, scaled
from ..cluster.jobs import JobGroup
from ..cluster.policy import PlanPolicy
from ..cluster.snapshot import Member, Pool, Snapshot
from ..fairness.dominance import group_equal
from ..model.instance import Instance, amounts, named_shapes
from ..model.queues import Bundle, Shape, tasks_by_shape


def cluster_of_instances(instances: Mapping[str, Instance], policy: PlanPolicy) -> Snapshot:
    """A team is an agent, or a group of them. Those that the settings leave out keep what runs."""
    pools = {}
    kinds = {}
    steps: Amounts = {}
    for name, instance in instances.items():
        if instance.rules.equitable:
            raise InputError(
                f"a plan cannot keep the rule equitable; drop it, or use {call('solve')}"
            )
        supply = _exact(instance, instance.supply)
        members: dict[str, Member] = {}
        for team, agents in sorted(group_equal(instance.groups).items()):
            work = [tasks for agent in agents for tasks in _work(instance, agent, len(agents) > 1)]
            if not policy.includes(team):
                used = added(*(scaled(tasks.demand, -tasks.running) for tasks in work))
                supply = {good: max(ZERO, x) for good, x in added(supply, used).items()}
                continue
            weight = policy.weight_of(team, Fraction(sum(instance.weights[a] for a in agents)))
            floor = sum(instance.min_tasks[agent] for agent in agents)
            members |= {team: Member(weight, work, floor)} if work else {}
        pools[name] = Pool(supply, members)
        for good, kind, unit in zip(instance.goods, instance.kinds, instance.units, strict=True):
            kinds[good] = kind
            step = max(unit, 1) if kind is Kind.DEVICE else unit
            steps[good] = min(Fraction(step), steps.get(good, Fraction(step)))
    return Snapshot(pools, kinds, steps)


def _work(instance: Instance, agent: int, grouped: bool) -> list[JobGroup]:
    name = instance.agents[agent]
    queue = instance.queues[agent]
    shapes = named_shapes(instance, agent)
    is_endless = False
    if shapes:
        counts = tasks_by_shape(shapes, queue.cap or 0)
    else:
        shapes = instance.shapes[agent] if instance.shapes else (Shape("", queue.demands[0]),)
        # One task more than fits is as good as no end of them.
        endless = max(queue.runs(instance.supply) + 1, queue.running)
        counts = [endless if queue.cap is None else min(queue.cap, endless)]
        is_endless = queue.cap is None or queue.cap > endless
    return [
        JobGroup(
            {good: need for good, need in _exact(instance, shape.demand).items() if need},
            min(shape.running, count),
            max(0, count - shape.running),
            shape.value,
            endless=is_endless,
            name="/".join(filter(None, [name if grouped else "", shape.name])) or "task",
        )
        for shape, count in zip(shapes, counts, strict=True)
        if count
    ]


def _exact(instance: Instance, bundle: Bundle) -> Amounts:
    return {good: Fraction(amount) for good, amount in amounts(instance, bundle).items()}
