"""What an allocation must satisfy, apart from how it is found."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from ..base.errors import InputError
from ..base.fields import means_no_limit, read_at, read_count, read_switch, reject_unknown

ANY_ENVY = 2**53  # more tasks than any search can run


@dataclass(frozen=True)
class Rules:
    """The rules in force. The defaults are the paper's: no envy, and every copy handed out.

    guarantee_share: nobody runs fewer tasks than on its weighted share of every good.
    partial: spare copies stay unallocated.
    envy: an agent may value another's bundle up to this many tasks above its own. Where the
        rule is given as "any", this is 2^53.
    equitable: all agents run the same number of tasks, or their cap if that is lower.
    reserve: spare copies are handed out as far as no envy arises, and the rest are kept back.
    """

    guarantee_share: bool = False
    partial: bool = False
    envy: int = 0
    equitable: bool = False
    reserve: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The `rules` of an instance file."""
        # A file that does not use reserve stays readable by the first release.
        return {rule: value for rule, value in asdict(self).items() if value or rule != "reserve"}


def override(rules: Rules, changes: Mapping[str, object]) -> Rules:
    """Apply each change that is not None."""
    reject_unknown(changes, asdict(rules), "rule", ("rules",))
    values: dict[str, Any] = {
        name: read_at(_read_envy if name == "envy" else read_switch, value, "rules", name)
        for name, value in changes.items()
        if value is not None
    }
    if values.get("partial") and values.get("reserve"):
        raise InputError("partial and reserve exclude each other; keep one", ("rules",))
    if values.get("partial") or values.get("reserve"):
        values = {"partial": False, "reserve": False} | values
    return replace(rules, **values)


def _read_envy(value: object) -> int:
    if isinstance(value, str) and (value.strip().lower() == "any" or means_no_limit(value)):
        return ANY_ENVY
    try:
        return read_count(value)
    except InputError as error:
        raise InputError(f"{error}, or any") from None


def hands_out_all(rules: Rules) -> bool:
    return not rules.partial and not rules.reserve
