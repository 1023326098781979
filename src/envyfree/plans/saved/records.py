"""The `basis` of a saved plan of version 3. This file is the format, and imports no planner class.

Its records are filled from the planner's by the names of their fields, and back again. So a new
field in the planner changes no saved plan. To save one, add it here with a default, which is what
older plans then mean. No field here may be renamed or removed.
"""

from fractions import Fraction
from typing import Annotated, Any

from msgspec import Meta, Struct

Count = Annotated[int, Meta(ge=0, lt=10**8)]
Rank = Annotated[int, Meta(gt=-(2**62), lt=2**62)]
Names = tuple[str, ...]
AmountOf = dict[str, Fraction]  # as a whole number, or as text such as "3/2"
Rows = list[tuple[str, Names, Fraction]]  # a good, the pools that it covers, and an amount
ChangeRow = tuple[str, str, Names, Fraction | None, Fraction | None]
EditRow = tuple[str, str, str, str]


class SavedPolicy(Struct):
    teams: str
    weights: AmountOf
    namespaces: list[str]
    exclude_namespaces: list[str]
    selector: str
    pool_by: list[str]
    headroom: Fraction
    envy: int | None
    max_cut: Fraction
    mode: str
    target: str
    cluster: str
    resources: dict[str, str]
    parents: dict[str, str]
    window: int
    protect: Fraction
    scheduler: str = ""
    minimum: dict[str, AmountOf] = {}
    maximum: dict[str, AmountOf] = {}
    qos: str = ""
    preempt: bool = True


class SavedPodSet(Struct):
    demand: AmountOf
    count: Count
    kinds: tuple[int, ...]
    apart: bool


class SavedSchedulerFields(Struct):
    account: str
    local_queue: str
    queue: str
    exists: bool
    charges: AmountOf
    unstated: Names
    traits: Names
    flavors: dict[str, str]
    unread: str
    other_pools: Names = ()


class SavedShape(Struct):
    name: str
    demand: AmountOf
    running: int
    waiting: int
    value: int
    role: str = "present"
    endless: bool = False
    workload: str = ""


class SavedSubmittedAs(Struct, frozen=True):
    user: str = ""
    qos: str = ""
    partition: str = ""
    is_filler: bool = False
    account: str = ""


class SavedJobGroup(Struct):
    team: str
    demand: AmountOf
    running: Count
    waiting: Count
    value: Rank
    pools: Names
    pod_sets: tuple[SavedPodSet, ...]
    ages: tuple[Rank, ...]
    priority: Rank
    scheduler: SavedSchedulerFields | None
    submitted: SavedSubmittedAs = SavedSubmittedAs()


class SavedMember(Struct):
    weight: Fraction
    work: list[SavedShape]
    min_tasks: int
    spare_only: bool


class SavedPool(Struct):
    supply: AmountOf
    members: dict[str, SavedMember]


class SavedTeam(Struct):
    name: str
    parent: str
    weight: Fraction
    is_parent: bool


class SavedTree(Struct):
    members: tuple[SavedTeam, ...]


class SavedNodeGroup(Struct):
    pool: str
    kind: int
    free: AmountOf
    count: Count
    tenants: Names


class SavedRetiredNode(Struct):
    pool: str
    supply: AmountOf
    until: int


class SavedBounds(Struct):
    minimum: AmountOf
    maximum: AmountOf


class SavedSnapshot(Struct):
    pools: dict[str, SavedPool]
    kinds: dict[str, str]
    steps: AmountOf
    outside: dict[str, AmountOf]
    tree: SavedTree
    node_groups: list[SavedNodeGroup]
    job_groups: list[SavedJobGroup]
    spreads: bool
    elastic: Names
    open_to: dict[str, list[str]] = {}
    retired: list[SavedRetiredNode] = []
    bounds: dict[str, dict[str, SavedBounds]] = {}


class SavedNodePool(Struct):
    labels: dict[str, str]
    taints: list[dict[str, str]]
    tolerated: list[str]


class SavedKubernetes(Struct):
    objects: dict[str, list[dict[str, Any]]] = {}
    by_queue: bool = False
    namespaces: dict[str, list[str]] = {}
    unstated: dict[str, list[str]] = {}
    unread: dict[str, list[str]] = {}
    claiming: list[str] = []
    daemons: dict[str, AmountOf] = {}
    listed: list[str] = []
    pools: dict[str, SavedNodePool] = {}
    flavor_pools: dict[str, list[str]] = {}
    empty_namespaces: list[str] | None = None
    unplaceable: dict[str, AmountOf] = {}


class SavedUser(Struct):
    share: str
    limits: dict[str, AmountOf]
    default_qos: str


class SavedQos(Struct):
    priority: int
    limits: dict[str, AmountOf]
    preempts: Names
    preempt_mode: str
    flags: Names
    usage_factor: float


class SavedPartition(Struct):
    qos: str
    is_default: bool
    allowed_accounts: Names
    denied_accounts: Names
    allowed_qos: Names
    tier: int
    job_factor: int
    preempt_mode: str
    longest: int | None
    billing: dict[str, float]
    overlaps: Names


class SavedAccount(Struct):
    parent: str | None
    share: str
    limits: AmountOf
    most_jobs: int | None
    default_qos: str = ""
    users: dict[str, SavedUser] = {}


class SavedSlurm(Struct):
    cluster: str = ""
    accounts: dict[str, SavedAccount] = {}
    typed: dict[str, list[str]] = {}
    untracked: list[str] = []
    shards: int = 0
    sharding: AmountOf = {}
    qos: dict[str, SavedQos] = {}
    partitions: dict[str, SavedPartition] = {}
    config: dict[str, str] = {}


class SavedCounts(Struct):
    tasks: list[int]
    floors: list[int]
    protected: list[int]
    kept: int
    welfare: int
    envy: int
    proven: bool
    without_envy: tuple[int, int] | None
    lenient: bool = False
    equal_part: Fraction = Fraction(0)
    trimmed: bool = False


class SavedReason(Struct, omit_defaults=True):
    why: str
    others: Names = ()
    numbers: AmountOf = {}
    turn: int = 0


class SavedFigure(Struct):
    amount: Fraction
    before: Fraction | None
    reasons: tuple[SavedReason, ...]


class SavedSplit(Struct):
    counts: SavedCounts
    shares: dict[str, dict[str, SavedFigure]]
    limits: dict[str, dict[str, SavedFigure]]


class SavedDiff(Struct):
    figures: dict[str, list[ChangeRow]]
    edits: dict[str, list[EditRow]]
    new: list[str]
    hold: tuple[list[str], list[str]] | None = None
    preempting: list[str] = []


class SavedBlocked(Struct):
    tasks: int
    by: str
    fix: str


class SavedEffects(Struct):
    starts: int
    starts_later: int
    evicted: int
    blocked: list[SavedBlocked]


class SavedBusyMoment(Struct):
    moment: int
    wanted: AmountOf
    good: str
    curve: list[float]


class SavedScore(Struct):
    jobs: int
    never: int
    mean_wait: float
    p95_wait: float
    waited: dict[str, float]
    preempted: int
    mean_wait_of_all: float


class SavedExcess(Struct):
    time_above: float
    above: dict[str, float]


class SavedFlood(Struct):
    team: str
    moment: int
    scores: dict[str, SavedScore]


class SavedTrial(Struct):
    advice: str
    start: int
    scores: dict[str, SavedScore]
    excesses: dict[str, SavedExcess]
    flood: SavedFlood | None


class SavedPoolUse(Struct):
    pool: str
    good: str
    start: int
    end: int
    running: dict[str, list[float]]
    waiting: list[float]


class SavedWaited(Struct):
    hours: float
    with_room: float
    in_envy: float
    envied: dict[str, float]


class SavedEvidence(Struct):
    start: int
    end: int
    busy: dict[str, dict[str, SavedBusyMoment]]
    within_shares: float
    scores: dict[str, SavedScore]
    excesses: dict[str, SavedExcess]
    scheduler: str | None
    trial: SavedTrial | None
    protection: dict[str, float] = {}
    largest_jobs: dict[str, dict[str, AmountOf]] = {}
    use: list[SavedPoolUse] = []
    waiting: dict[str, SavedWaited] = {}


class Basis(Struct):
    """All that a plan is rebuilt from. `table` has each team's shares and limits."""

    target: str
    policy: SavedPolicy
    snapshot: SavedSnapshot
    kubernetes: SavedKubernetes
    slurm: SavedSlurm
    table: dict[str, tuple[Rows, Rows]]
    present: dict[str, SavedPool] | None
    splits: dict[str, dict[str, SavedSplit]]
    unlimited: dict[str, dict[str, str]]
    idle: dict[str, Rows]
    diff: SavedDiff
    effects: dict[str, SavedEffects]
    evidence: SavedEvidence | None
