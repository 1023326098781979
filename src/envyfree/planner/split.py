"""One pool, as it is divided among one parent's children."""

from dataclasses import dataclass, field
from functools import cached_property

from ..cluster.amounts import Amounts
from ..cluster.reasons import Figures, amounts_in
from .share import TaskCounts


@dataclass(frozen=True)
class SiblingSplit:
    """The tasks that were chosen, and each sibling's figures. The stage limit adds `limits`."""

    counts: TaskCounts
    shares: dict[str, Figures]
    limits: dict[str, Figures] = field(default_factory=dict)

    @cached_property
    def amounts(self) -> dict[str, Amounts]:
        """Each sibling's share."""
        return {name: amounts_in(figures) for name, figures in self.shares.items()}


Splits = dict[str, dict[str, SiblingSplit]]  # by parent, from the top down, and then by pool
