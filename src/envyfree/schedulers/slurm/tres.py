"""Slurm's lists of amounts (TRES), of devices (GRES), and of hosts and array indexes."""

import itertools
import math
import re
from fractions import Fraction

from ...base.errors import InputError
from ...base.quantity import BINARY
from ...base.wording import quoted
from ...planning.cluster import Amounts, added

GPUS = "gres/gpu"
_MAX_HOSTS = 1_000_000
_AMOUNT = re.compile(r"([0-9]{1,20}(?:\.[0-9]{1,9})?)([KMGTP]?)")
_NOT_DEMANDS = (
    "billing",
    "node",
    "energy",
    "pages",
    "vmem",
    "fs/disk",
    "gres/gpumem",
    "gres/gpuutil",
)


def read_tres(text: str) -> Amounts:
    """In base units, with memory under that name. Every suffix is binary."""
    found = {}
    for entry in filter(None, text.replace(" ", "").split(",")):
        name, _, written = entry.rpartition("=")
        if not name or not (amount := _AMOUNT.fullmatch(written)):
            raise InputError(
                f"{quoted(entry)} is not a TRES such as cpu=4 or mem=16G; run the command again"
            )
        suffix = amount[2] or "M" * (name == "mem")
        size = Fraction(amount[1]) * (BINARY[f"{suffix}i"] if suffix else 1)
        if name == "mem":
            found["memory"] = Fraction(round(size / BINARY["Mi"]) * BINARY["Mi"])
        elif name not in _NOT_DEMANDS:
            found[name] = size
    return found


def untyped(amounts: Amounts) -> tuple[Amounts, Amounts]:
    """The amounts with each device once, and the GPUs by type. Slurm lists typed ones twice."""
    typed = {name: x for name, x in amounts.items() if name.startswith("gres/") and ":" in name}
    sums = added(*({name.partition(":")[0]: x} for name, x in typed.items()))
    plain = sums | {name: x for name, x in amounts.items() if name not in typed}
    return plain, {
        n.partition(":")[2]: x for n, x in typed.items() if n.startswith(f"{GPUS}:") and x
    }


def read_gres(text: str) -> tuple[Amounts, Amounts]:
    """A node's devices, such as gpu:a100:4(S:0-1), as `untyped` gives them."""
    plain, types = [], []
    for entry in filter(None, re.sub(r"\([^)]*\)|N/A", "", text).split(",")):
        name, *rest = entry.strip().split(":")
        size = rest.pop() if rest and _AMOUNT.fullmatch(rest[-1]) else "1"
        if "no_consume" not in rest:
            plain.append(amount := read_tres(f"gres/{name}={size}"))
            types += [{rest[0]: amount[GPUS]}] if rest and name == "gpu" else []
    return added(*plain), added(*types)


def read_hosts(text: str) -> list[str]:
    """The names in a list such as a[01-03,7],b1."""
    names: list[str] = []
    for entry in re.findall(r"(?:[^,\[]|\[[^\]]*\])+", text):
        pieces = re.split(r"\[([^\]]*)\]", entry)
        ranges = [_ranges(piece) for piece in pieces[1::2]]
        if (
            len(names) + math.prod(sum(len(own) for own, _ in group) for group in ranges)
            > _MAX_HOSTS
        ):
            raise InputError(f"{quoted(text)} has over {_MAX_HOSTS:,} nodes; run the command again")
        options = [[piece] for piece in pieces]
        options[1::2] = [[f"{n:0{width}}" for own, width in group for n in own] for group in ranges]
        names += map("".join, itertools.product(*options))
    return names


def array_size(text: str) -> int:
    """The tasks in indexes such as 3-6%3, where the last number only throttles them."""
    return sum(len(own) for own, _ in _ranges(text.partition("%")[0]))


def _ranges(text: str) -> list[tuple[range, int]]:
    found = []
    for part in text.split(","):
        if not (
            ends := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9})(?::([1-9][0-9]{0,8}))?)?", part)
        ):
            raise InputError(
                f"{quoted(text)} is not a range; if it was cut short, "
                "set SLURM_BITSTR_LEN=0 and run the command again"
            )
        found.append(
            (range(int(ends[1]), int(ends[2] or ends[1]) + 1, int(ends[3] or 1)), len(ends[1]))
        )
    return found
