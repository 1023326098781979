"""What a plan from history rests on."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Evidence:
    pass
