"""What an allocation must satisfy, apart from how it is found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..base.fields import read_at, read_count, read_switch, reject_unknown


@dataclass(frozen=True)
class Rules:
    """The rules in force. The defaults are the paper's: no envy, and every copy handed out.

    guarantee_share: nobody runs fewer tasks than on its weighted share of every good.
    partial: spare copies stay unallocated.
    envy: an agent may value another's bundle up to this many tasks above its own.
    equitable: all agents run the same number of tasks, or their cap if that is lower.
    """

    guarantee_share: bool = False
    partial: bool = False
    envy: int = 0
    equitable: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The `rules` of an instance file."""
        return asdict(self)


def override(rules: Rules, changes: Mapping[str, object]) -> Rules:
    """Apply each change that is not None."""
    reject_unknown(changes, rules.to_dict(), "rule", ("rules",))
    values: dict[str, Any] = {
        name: read_at(read_count if name == "envy" else read_switch, value, "rules", name)
        for name, value in changes.items()
        if value is not None
    }
    return replace(rules, **values)
