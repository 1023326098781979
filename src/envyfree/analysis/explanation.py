"""Why an agent runs the tasks that it does, in numbers that can be checked by hand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..base.quantity import Amount, json_amount
from ..base.records import Frozen, public_fields
from ..fairness.envy import EnvyGraph
from ..fairness.shares import equal_split
from ..model.instance import Instance, amounts, named_shapes
from ..model.queues import Bundle, task_order
from ..model.utility import room_for, spare, used_bundles, utilities
from .losses import Loss, losses
from .views import Numbers, Views

NEAREST = 3


@dataclass(frozen=True)
class Explanation(Frozen):
    """One agent's part of a solution. `str` gives it in sentences; amounts are in base units.

    stopped_by: good -> what its bundle lacks for one more task. Empty at `max_tasks`.
    nearest: owner -> the tasks that it could run on that bundle, most tempting first.
    must_get: agent -> the tasks that it would have to run if this agent ran one more.
    runs_out: good -> what the supply would then lack.
    next_task: the shape of its next task, if it has shapes and one is left.
    lost: the running tasks that it does not keep.
    owed_to: the agents that those go to, or that would envy it for them.
    """

    agent: str
    tasks: int
    equal_share: int
    stopped_by: dict[str, Amount]
    nearest: dict[str, int]
    must_get: dict[str, int]
    runs_out: dict[str, Amount]
    one_more_fits: bool
    _sentences: tuple[str, ...] = field(repr=False)
    next_task: str | None = None
    lost: int = 0
    owed_to: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "\n".join(self._sentences)

    def _repr_markdown_(self) -> str:
        return "\n".join(f"    {sentence}" for sentence in self._sentences)

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain data."""
        figures = public_fields(self)
        for key in ("stopped_by", "runs_out"):
            figures[key] = {good: json_amount(amount) for good, amount in figures[key].items()}
        return figures | {"owed_to": list(self.owed_to)}


@dataclass(frozen=True)
class OneMore:
    """What one more task for an agent would force. Spare copies count as free."""

    forced: list[int]  # the agents who must gain, those who gain most first
    tasks: Numbers  # everyone's tasks then
    added: int  # the tasks that the forced agents gain together
    needs: list[int]  # the copies of each good that all tasks would then use
    fits: bool
    fits_alone: bool
    envy_remains: bool  # under the equitable rule, equal counts may not be fair


class Facts:
    """The figures behind the explanations of one allocation."""

    def __init__(self, instance: Instance, bundles: Sequence[Bundle]) -> None:
        self.instance, self.bundles = instance, bundles
        self.tasks, self.shares = utilities(instance, bundles), equal_split(instance)
        self.idle = spare(instance, used_bundles(instance, self.tasks))
        self.views = Views(instance, bundles)
        self._counts = np.array(self.tasks, self.views.caps.dtype)

    def at_cap(self, agent: int) -> bool:
        return self.tasks[agent] == self.instance.max_tasks[agent]

    def next_task(self, agent: int) -> str | None:
        shapes = named_shapes(self.instance, agent)
        if not shapes or self.at_cap(agent):
            return None
        return shapes[int(task_order(shapes)[self.tasks[agent]])].name

    def loss(self, agent: int) -> Loss | None:
        return self._losses(agent) if self.instance.shapes else None

    @cached_property
    def _losses(self) -> Callable[[int], Loss | None]:
        return losses(self.instance, self.tasks)

    def lacking(self, agent: int) -> list[int]:
        """The copies of each good that the agent's bundle lacks for one more task."""
        wanted = self.instance.queues[agent].use(self.tasks[agent] + (not self.at_cap(agent)))
        return [max(0, x - held) for x, held in zip(wanted, self.bundles[agent], strict=True)]

    def nearest(self, agent: int) -> list[tuple[int, int]]:
        whole, unrounded = self.views.of_bundles(agent)
        unrounded[agent] = -1
        count = min(NEAREST, len(whole) - 1)
        close = np.flatnonzero(unrounded >= np.partition(unrounded, -count)[-count])
        order = close[np.argsort(-unrounded[close], kind="stable")]
        nearest = [(int(owner), int(whole[owner])) for owner in order[:count]]
        return sorted(nearest, key=lambda pair: -pair[1])

    def one_more(self, agent: int) -> OneMore | None:
        if self.at_cap(agent):
            return None
        instance, target = self.instance, self.tasks[agent] + 1
        if instance.rules.equitable:
            least = np.minimum(self.views.caps, target)
        else:
            wanted = instance.queues[agent].use(target)
            least = self.views.of_agents(wanted, agent) - instance.rules.envy
        tasks = np.maximum(self._counts, least)
        tasks[agent] = target
        gains = tasks - self._counts
        gains[agent] = 0
        gaining = np.flatnonzero(gains)
        needs = [int(x) for x in self.views.demands @ tasks]
        for other, queue in self.views.mixed.items():
            # That product took all of its tasks to be like its first.
            rows = zip(needs, queue.use(tasks[other]), instance.demands[other], strict=True)
            needs = [x + used - int(tasks[other]) * first for x, used, first in rows]
        fits = all(x <= whole for x, whole in zip(needs, instance.supply, strict=True))
        return OneMore(
            forced=gaining[np.argsort(-gains[gaining], kind="stable")].tolist(),
            tasks=tasks,
            added=int(gains.sum()),
            needs=needs,
            fits=fits,
            fits_alone=room_for(instance.queues[agent], self.tasks[agent], self.idle) > 0,
            envy_remains=fits and instance.rules.equitable and self._next_equal_count_is_unfair,
        )

    def explanation(self, agent: int, sentences: Sequence[str]) -> Explanation:
        instance, names, more = self.instance, self.instance.agents, self.one_more(agent)
        loss = self.loss(agent)
        needs = more.needs if more else instance.supply
        over = amounts(instance, [x - q for x, q in zip(needs, instance.supply, strict=True)])
        return Explanation(
            agent=names[agent],
            tasks=self.tasks[agent],
            equal_share=self.shares[agent],
            stopped_by={g: x for g, x in amounts(instance, self.lacking(agent)).items() if x},
            nearest={names[owner]: tasks for owner, tasks in self.nearest(agent)},
            must_get={names[a]: int(more.tasks[a]) for a in more.forced} if more else {},
            runs_out={good: amount for good, amount in over.items() if amount > 0},
            one_more_fits=bool(more and more.fits and not more.envy_remains),
            _sentences=tuple(sentences),
            next_task=self.next_task(agent),
            lost=loss.tasks if loss else 0,
            owed_to=tuple(names[other] for other in loss.owed) if loss else (),
        )

    @cached_property
    def _next_equal_count_is_unfair(self) -> bool:
        tasks = np.minimum(self.views.caps, max(self.tasks) + 1).tolist()
        used = used_bundles(self.instance, tasks)
        return bool(EnvyGraph(self.instance, used, tasks, self.instance.rules.envy).envious())
