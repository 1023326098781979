"""Slurm's lists of amounts (TRES), of devices (GRES), and of hosts and array indexes."""

import itertools
import math
import re
from collections.abc import Collection
from fractions import Fraction
from functools import lru_cache

from ...base.errors import InputError
from ...base.quantity import BINARY
from ...base.wording import quoted
from ...cluster.amounts import Amounts, added

GPUS = "gres/gpu"
SHARDS = "gres/shard"
_SLICE = re.compile(r"gres/gpu:(.*[_-])?[0-9]+g\.[0-9]+gb.*")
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
    return dict(map(_entry, filter(None, text.replace(" ", "").split(","))))


@lru_cache(maxsize=65536)
def _entry(entry: str) -> tuple[str, Fraction]:
    name, _, written = entry.rpartition("=")
    if not name or not (amount := _AMOUNT.fullmatch(written)):
        raise InputError(
            f"{quoted(entry)} is not a TRES such as cpu=4 or mem=16G; run the command again"
        )
    suffix = amount[2] or ("M" if name.lower() == "mem" else "")
    size = Fraction(amount[1]) * (BINARY[f"{suffix}i"] if suffix else 1)
    if name.lower() == "mem":
        return "memory", Fraction(round(size / BINARY["Mi"]) * BINARY["Mi"])
    return name.lower(), size


def is_slice(name: str) -> bool:
    """Each size of MIG slice is a good of its own, though Slurm counts it as a GPU too."""
    return bool(_SLICE.fullmatch(name))


def untyped(amounts: Amounts) -> tuple[Amounts, Amounts]:
    """The amounts with each device once, and the GPUs by type. Slurm lists typed ones twice."""
    typed = {name: x for name, x in amounts.items() if name.startswith("gres/") and ":" in name}
    sums = added(*({name.partition(":")[0]: x} for name, x in typed.items()))
    plain = sums | {n: x for n, x in amounts.items() if n not in typed and n not in _NOT_DEMANDS}
    if slices := {name: x for name, x in typed.items() if is_slice(name)}:
        plain |= slices | {GPUS: plain[GPUS] - sum(slices.values())}
    cards = (name for name in typed if name.startswith(f"{GPUS}:") and name not in slices)
    return plain, {name.partition(":")[2]: typed[name] for name in cards if typed[name]}


def read_gres(text: str) -> Amounts:
    """Devices written like gpu:a100:4(S:0-1) or gres/gpu=4, as TRES: with and without the type."""
    parts = []
    for entry in filter(None, re.sub(r"\([^)]*\)|N/A", "", text).split(",")):
        name, *rest = re.split("[:=]", re.sub("^gres[:/]", "", entry.strip()))
        size = rest.pop() if rest and _AMOUNT.fullmatch(rest[-1]) else "1"
        if "no_consume" not in rest and "/" not in name:
            names = [name, f"{name}:{rest[0]}"] if rest and name == "gpu" else [name]
            parts += [read_tres(f"gres/{spelling}={size}") for spelling in names]
    return added(*parts)


def read_hosts(text: str) -> list[str]:
    """The names in a list such as a[01-03,7],b1."""
    if "[" not in text and "," not in text:
        return [text] if text else []
    names: list[str] = []
    for entry in re.findall(r"(?:[^,\[]|\[[^\]]*\])+", text):
        pieces = re.split(r"\[([^\]]*)\]", entry)
        ranges = [_ranges(piece) for piece in pieces[1::2]]
        if (
            len(names) + math.prod(sum(len(numbers) for numbers, _ in group) for group in ranges)
            > _MAX_HOSTS
        ):
            raise InputError(f"{quoted(text)} has over {_MAX_HOSTS:,} nodes; run the command again")
        options = [[piece] for piece in pieces]
        options[1::2] = [
            [f"{n:0{width}}" for numbers, width in group for n in numbers] for group in ranges
        ]
        names += map("".join, itertools.product(*options))
    return names


def array_size(text: str) -> int:
    """The tasks in indexes such as 3-6%3, where the last number only throttles them."""
    indexes = text.partition("%")[0]
    if re.fullmatch("0x[0-9A-Fa-f]+", indexes):  # sacct --json gives a mask
        return int(indexes, 16).bit_count()
    return sum(len(numbers) for numbers, _ in _ranges(indexes))


def throttle_in(indexes: str) -> int:
    """The most tasks of an array that may run at once, or 0 for any number."""
    match = re.search(r"%([0-9]{1,9})", indexes)
    return int(match[1]) if match else 0


def meets(constraint: str, features: Collection[str]) -> bool:
    """Whether a node with these features could serve a --constraint, or a counted part of one."""
    if "*" in constraint:
        return any(name in features for name in feature_names(constraint))
    text = constraint.replace("[", "(").replace("]", ")").replace(",", "&")
    while inner := re.search(r"\(([^()]*)\)", text):
        verdict = "" if meets(inner[1], features) else "!"
        text = text[: inner.start()] + verdict + text[inner.end() :]
    options = (option.split("&") for option in text.split("|"))
    return any(all(not name or name in features for name in names) for names in options)


def feature_names(constraint: str) -> list[str]:
    """The features that a --constraint names."""
    return re.findall(r"[^&|,*()\[\]]+", re.sub(r"\*[0-9]+", "", constraint))


def _ranges(text: str) -> list[tuple[range, int]]:
    ranges = []
    for part in text.split(","):
        if not (
            ends := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9})(?::([1-9][0-9]{0,8}))?)?", part)
        ):
            raise InputError(
                f"{quoted(text)} is not a range; if it was cut short, "
                "set SLURM_BITSTR_LEN=0 and run the command again"
            )
        ranges.append(
            (range(int(ends[1]), int(ends[2] or ends[1]) + 1, int(ends[3] or 1)), len(ends[1]))
        )
    return ranges
