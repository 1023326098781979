"""The calls that write and check a proof of optimality."""

import io
from dataclasses import dataclass
from typing import Any

from ..base.choices import DEFAULT_TIME_LIMIT
from ..base.records import Frozen, public_fields
from ..base.wording import printable
from ..certificate import verify as checker
from ..engine.run import start_run, stopping_on_interrupt
from ..formats.saving import replace_file
from ..formats.source import Path, Source
from .instance import Instance, require_instance
from .solution import Solution, require_solution


@dataclass(frozen=True)
class Verification(Frozen):
    """The result of `verify`. It is true when the certificate holds, and `str` gives the reason.

    welfare: that of the certificate's allocation; None if it is refused.
    bound: no allocation has more. The allocation is proven best if the two are equal.
    """

    ok: bool
    reason: str
    welfare: int | None = None
    bound: int | None = None

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        return self.reason

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data."""
        return public_fields(self)


def certify(solution: Solution, path: Path, time_limit: float | None = DEFAULT_TIME_LIMIT) -> None:
    """Write to `path` a proof that `solution` is optimal, which `verify` checks without a solver.

    time_limit: seconds, or None for no limit.

    Raises UnsupportedError, and writes nothing, if certificates do not cover the solution or if
    time runs out.
    """
    from ..certificate.writing import certificate_text

    run = start_run(time_limit, 0, None, 0, None)
    with stopping_on_interrupt(run):
        text = certificate_text(require_solution(solution), run)
    replace_file(path, text)


def verify(instance: Instance, path: Path, **rules: bool | int | str | None) -> Verification:
    """Check the certificate in `path` for `instance`, exactly and with no solver.

    rules: override those of the instance, as they did for `solve`.

    Returns a `Verification`. Raises InputError if the file cannot be read.
    """
    document = require_instance(instance).with_rules(**rules).to_dict()
    source = Source(path)
    lines = io.StringIO(source.decode(source.read()))
    try:
        welfare, bound = checker.verify(document, lines)
    except checker.RefusalError as fault:
        return Verification(False, printable(f"Refused: {fault}."))
    return Verification(True, checker.conclusion(welfare, bound), welfare, bound)
