"""The `basis` of a saved plan: what it is made of. The file's other keys follow from it.

These classes are the format, and the planner's own may change without them. Version 2 added the
fields that have defaults.
"""

from fractions import Fraction
from typing import Any, Literal

import msgspec

from ..planning.evidence import Evidence
from ..planning.rehearsal import Effects
from ..planning.scene import Scene
from ..schedulers.site import KubernetesSite, SlurmSite, Ticket

Amounts = dict[str, Fraction]
Figure = tuple[str, tuple[str, ...], Fraction]  # a good, its pools, and the amount


class Saved(msgspec.Struct, forbid_unknown_fields=True):
    pass


class Work(Saved):
    name: str
    demand: Amounts
    running: int
    waiting: int
    value: int
    role: Literal["surge", "present", "later", "expected"] = "present"
    endless: bool = False
    workload: str = ""


class Member(Saved):
    weight: Fraction
    work: list[Work]
    min_tasks: int
    guest: bool = False


class Pool(Saved):
    supply: Amounts
    members: dict[str, Member]
    labels: dict[str, str] = {}
    taints: list[dict[str, str]] = []


class Cluster(Saved):
    pools: dict[str, Pool]
    kinds: dict[str, str]
    steps: Amounts
    outside: dict[str, Amounts]
    parents: dict[str, str] = {}
    parent_weights: Amounts = {}
    in_force: dict[str, Any] = {}  # version 1 alone has this and the next
    site: dict[str, Any] = {}


class Settings(Saved):
    teams: str
    weights: Amounts
    namespaces: list[str]
    exclude_namespaces: list[str]
    selector: str
    pool_by: list[str]
    headroom: Fraction
    envy: int | None
    max_cut: Fraction
    lend: bool
    target: str
    cluster: str
    resources: dict[str, str]
    parents: dict[str, str] = {}
    window: int = 0
    protect: Fraction = Fraction(1)
    limits: str = "strict"


class Choice(Saved):
    tasks: list[int]
    floors: list[int]
    protected: list[int]
    kept: int
    welfare: int
    envy: int
    proven: bool
    strict: tuple[int, int] | None
    lenient: bool = False


class Division(Saved):
    choice: Choice
    quotas: dict[str, Amounts]
    before: dict[str, Amounts]
    reasons: dict[str, list[tuple[str, str, tuple[str, ...]]]] = {}
    limits: dict[str, Amounts] = {}
    limits_before: dict[str, Amounts] = {}


class Diff(Saved):
    figures: dict[
        str, list[tuple[str, str, tuple[str, ...], Fraction | None, Fraction | None]]
    ] = {}
    edits: dict[str, list[tuple[str, str, str, str]]] = {}
    new: list[str] = []


class Basis(Saved):
    """`divisions` has those at the top, by pool, and `below` those of each parent."""

    cluster: Cluster
    settings: Settings
    divisions: dict[str, Division]
    below: dict[str, dict[str, Division]] = {}
    target: str = ""
    open: dict[str, dict[str, str]] = {}
    idle: dict[str, list[Figure]] = {}
    table: dict[str, tuple[list[Figure], list[Figure]]] = {}
    diff: Diff = msgspec.field(default_factory=Diff)
    effects: dict[str, Effects] = {}
    present: dict[str, Pool] | None = None
    evidence: Evidence | None = None
    scene: Scene = msgspec.field(default_factory=Scene)
    tickets: list[Ticket] = []
    kubernetes: KubernetesSite = msgspec.field(default_factory=KubernetesSite)
    slurm: SlurmSite = msgspec.field(default_factory=SlurmSite)
