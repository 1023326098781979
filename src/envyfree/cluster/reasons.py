"""Why a figure is what it is. Each code is recorded by the step that decides."""

from enum import StrEnum
from typing import NamedTuple


class Why(StrEnum):
    # A share grows.
    TASKS = "tasks"
    HEADROOM = "headroom"
    SPARE = "spare"
    # A share shrinks.
    FAIR_SHARE = "fair share"
    ENVIED = "envied"
    ROOM_NEEDED = "room needed"
    # A good gets no limit.
    NO_REQUESTS = "no requests"
    UNREAD = "unread"
    UNASKED = "unasked"
    UNSUPPORTED = "unsupported"
    IN_CHILD = "in child"
    IN_PARENT = "in parent"
    ONLY_CHILD = "only child"
    # A limit is raised above what protects the others.
    LARGEST_JOB = "largest job"
    RUNS_NOW = "runs now"


Unlimited = dict[str, dict[str, Why]]  # by team or parent, the goods that get no figure


class Reason(NamedTuple):
    why: Why
    good: str
    others: tuple[str, ...] = ()  # the teams that it concerns
