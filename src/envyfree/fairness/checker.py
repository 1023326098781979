"""The exact checker. It shares no solver with the methods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from ..base.collector import collector_paused
from ..base.errors import Faults, InputError, Place, notify
from ..base.fields import means_no_limit, read_at, read_mapping, reject_unknown
from ..base.kinds import Kind
from ..base.quantity import FACTORS, Amount, json_amount, simplest
from ..base.records import Frozen
from ..base.units import LEAST_BYTES, SIZES, read_amount_of, unit_in_name
from ..base.wording import listing, printable, quoted
from ..model.instance import Instance, amount_text, amounts
from ..model.rules import hands_out_all
from ..model.utility import kept_of, spare, utilities, welfare_of
from .envy import Envy, EnvyGraph, Holding
from .shares import floors


@dataclass(frozen=True)
class Verdict(Frozen):
    """What `check` found. It is true when the allocation keeps every rule.

    tasks: agent -> the tasks that it runs on its bundle.
    unallocated, overallocated: good -> the amount left over, or handed out beyond the supply.
    violations: a sentence for each broken rule other than envy and the supply.
    """

    tasks: dict[str, int]
    unallocated: dict[str, Amount]
    overallocated: dict[str, Amount]
    violations: tuple[str, ...]
    _instance: Instance = field(repr=False)
    _graph: EnvyGraph = field(repr=False, compare=False)

    @cached_property
    def envy(self) -> tuple[Envy, ...]:
        """Every envious pair."""
        return tuple(self._graph.pairs())

    @property
    def envy_free(self) -> bool:
        """Whether nobody envies by more than the envy rule allows."""
        return not self._graph.envious()

    @property
    def complete(self) -> bool:
        """Whether every copy has an owner."""
        return not self.unallocated

    @property
    def welfare(self) -> int:
        """The values of all tasks that run; with no values, their number."""
        return welfare_of(self._instance, list(self.tasks.values()))

    @property
    def kept(self) -> int:
        """The running tasks that go on running."""
        return kept_of(self._instance, list(self.tasks.values()))

    @property
    def ok(self) -> bool:
        """Whether every rule holds."""
        handed_out = self.complete or not hands_out_all(self._instance.rules)
        return self.envy_free and handed_out and not self.overallocated and not self.violations

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        """The verdict as plain data."""
        return {
            "ok": self.ok,
            "envy_free": self.envy_free,
            "complete": self.complete,
            "welfare": self.welfare,
            **({"kept": self.kept} if self._instance.shapes else {}),
            "tasks": self.tasks,
            "envy": [dict(vars(pair)) for pair in self.envy],
            "unallocated": {good: json_amount(x) for good, x in self.unallocated.items()},
            "overallocated": {good: json_amount(x) for good, x in self.overallocated.items()},
            "violations": list(self.violations),
        }


def read_bundles(
    instance: Instance, allocation: object, place: Place = (), *, typed: bool = False
) -> list[Holding]:
    """An allocation in copies. An agent or a good that is left out holds nothing.

    If a person `typed` it, an amount that seems to have lost its unit is an error.
    """
    rows = read_mapping(allocation, place, "{vision: {cpu: 8, memory: 64Gi}}")
    reject_unknown(rows, set(instance.agents), "agent", place)
    read_bundle = bundle_reader(instance, typed=typed)

    def bundle(agent: str) -> Holding:
        return read_bundle(rows.get(agent, {}), (*place, agent))

    found = Faults()
    bundles = [found.attempt(bundle, agent) or () for agent in instance.agents]
    found.require_none()
    return bundles


def bundle_reader(instance: Instance, *, typed: bool = False) -> Callable[[object, Place], Holding]:
    """What reads one bundle, good -> amount, into copies."""
    goods = enumerate(instance.goods)
    readers = {name: partial(_read_copies, instance, good, typed) for good, name in goods}

    def read_bundle(bundle: object, place: Place) -> Holding:
        row = read_mapping(bundle, place, "{cpu: 8, memory: 64Gi}")
        reject_unknown(row, readers, "good", place)
        cells = readers.items()
        return tuple([read_at(read, row.get(good, 0), *place, good) for good, read in cells])

    return read_bundle


def _read_copies(instance: Instance, good: int, typed: bool, value: object) -> Amount:
    name, unit = instance.goods[good], instance.units[good]
    if means_no_limit(value):
        notify(
            f"a quota of {printable(name)} has no limit, and counts as the whole supply; "
            "give it one"
        )
        return instance.supply[good]
    amount, suffix = read_amount_of(name, value)
    in_bytes, named = instance.kinds[good] is Kind.BYTES, unit_in_name(name)
    if suffix in SIZES and not in_bytes and named:
        amount = simplest(Fraction(amount, FACTORS[named]))
    elif typed and suffix in SIZES and amount >= LEAST_BYTES > instance.supply[good] * unit:
        raise InputError(
            f"{quoted(value)} has a unit, and the instance has none; give both the same"
        )
    elif (
        typed
        and in_bytes
        and suffix not in SIZES
        and 0 < amount < LEAST_BYTES <= instance.supply[good] * unit // 100
    ):
        if named not in SIZES:
            raise InputError(
                f"{quoted(value)} would be bytes; its unit is missing, so write it like {value}Gi"
            )
        amount *= FACTORS[named or ""]
    return amount if unit == 1 else simplest(Fraction(amount, unit))


@collector_paused()
def check_bundles(instance: Instance, bundles: Sequence[Holding]) -> Verdict:
    if len(bundles) != len(instance.agents) or any(min(bundle) < 0 for bundle in bundles):
        raise InputError("every agent needs one bundle, with no negative amount")
    tasks = utilities(instance, bundles)
    left = amounts(instance, spare(instance, bundles))
    return Verdict(
        tasks=dict(zip(instance.agents, tasks, strict=True)),
        unallocated={good: amount for good, amount in left.items() if amount > 0},
        overallocated={good: -amount for good, amount in left.items() if amount < 0},
        violations=(
            *_split_copies(instance, bundles),
            *_missed_floors(instance, tasks),
            *_unequal_tasks(instance, tasks),
        ),
        _instance=instance,
        _graph=EnvyGraph(instance, bundles, tasks, instance.rules.envy),
    )


def envy_graph(verdict: Verdict) -> EnvyGraph:
    return verdict._graph


def faults(verdict: Verdict) -> list[str]:
    """Each way in which the allocation fails, with one witness for envy."""
    instance = verdict._instance

    def sizes(by_good: dict[str, Amount]) -> str:
        goods = {name: instance.goods.index(name) for name in by_good}
        return listing(
            [
                f"{amount_text(instance, j, Fraction(by_good[name], instance.units[j]))} {name}"
                for name, j in goods.items()
            ]
        )

    found = []
    if pair := next(verdict._graph.pairs(), None):
        found.append(
            f"{printable(pair.agent)} envies {printable(pair.envied)}: it runs {pair.own} tasks "
            f"and could run {pair.other} on that bundle"
        )
    if verdict.overallocated:
        found.append(f"it hands out {sizes(verdict.overallocated)} more than the supply")
    if verdict.unallocated and hands_out_all(instance.rules):
        found.append(f"it leaves {sizes(verdict.unallocated)} unallocated")
    return found + list(verdict.violations)


def _split_copies(instance: Instance, bundles: Sequence[Holding]) -> list[str]:
    if all(type(sum(bundle)) is int for bundle in bundles):
        return []
    found = []
    for good, name in enumerate(instance.goods):
        split = [a for a, b in zip(instance.agents, bundles, strict=True) if b[good] % 1]
        if split and not instance.kinds[good].divisible:
            found.append(
                f"{printable(name)} comes in whole copies of {amount_text(instance, good, 1)}, "
                f"but part of one is held by {listing(split)}"
            )
    return found


def _missed_floors(instance: Instance, tasks: list[int]) -> list[str]:
    return [
        f"{printable(name)} runs {own} tasks, below its "
        f"{'min_tasks' if floor == asked else 'guaranteed equal share'} of {floor}"
        for name, own, floor, asked in zip(
            instance.agents, tasks, floors(instance), instance.min_tasks, strict=True
        )
        if own < floor
    ]


def _unequal_tasks(instance: Instance, tasks: list[int]) -> list[str]:
    if not instance.rules.equitable:
        return []
    most = max(tasks)
    return [
        f"{printable(name)} runs {own} tasks and another agent {most}, which is not equitable"
        for name, own, cap in zip(instance.agents, tasks, instance.max_tasks, strict=True)
        if own not in (most, cap)
    ]
