"""The envy matrix of the report: a table of numbers, or a picture where those would not fit."""

import base64
import struct
import zlib

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from ...analysis.explanation import Facts
from ...base.rounding import divide_up
from ...base.wording import listing
from .markup import macro

MAX_TABLE_AGENTS = 30
_MAX_PIXELS = 640
# Each step is darker than the last, so the picture also reads in grey.
_SHADES = {
    "under half": "ffffff",
    "half or more": "e1eaf4",
    "three quarters or more": "b0c9e3",
    "as many": "4f86bf",
    "more (envy)": "000000",
}


def envy_matrix(facts: Facts) -> Markup:
    """What each agent could run on each bundle, as a table or a picture."""
    return _table(facts) if len(facts.tasks) <= MAX_TABLE_AGENTS else _picture(facts)


def _table(facts: Facts) -> Markup:
    names = facts.instance.agents
    rows = [facts.views.of_bundles(agent)[0].tolist() for agent in range(len(names))]
    numbered = len(names) > 6 or max(map(len, names)) > 14
    return macro("matrix.html", "numbers")(names, rows, numbered, facts.instance.rules.envy)


def _picture(facts: Facts) -> Markup:
    agents = len(facts.tasks)
    block = divide_up(agents, _MAX_PIXELS)
    starts = np.arange(0, agents, block)
    pixels = np.zeros((len(starts), len(starts)), np.uint8)
    envious = 0
    by_good = _by_dominant_good(facts)
    order = np.concatenate(list(by_good.values()))
    for position, agent in enumerate(order):
        runs = facts.tasks[agent]
        tasks = np.maximum.reduceat(facts.views.of_bundles(agent)[0][order], starts)
        steps = [2 * tasks >= runs, 4 * tasks >= 3 * runs, tasks >= runs, tasks > runs]
        shades = np.sum(steps, axis=0) * (tasks > 0)
        pixels[position // block] = np.maximum(pixels[position // block], shades)
        envious += int(tasks.max() > runs)
    finding = f"{envious} of {agents} agents envy" if envious else "No cell shows envy"
    sizes = {good: len(members) for good, members in by_good.items()}
    blocks = listing([f"{good} ({size})" for good, size in sizes.items()], 12)
    return macro("matrix.html", "picture")(finding, blocks, block, sizes, _SHADES, _png(pixels))


def _by_dominant_good(facts: Facts) -> dict[str, NDArray[np.intp]]:
    """Agents in an order that puts like demands side by side, so that the picture has blocks."""
    supply = np.array([whole or 1 for whole in facts.instance.supply], float)
    shares = facts.views.demands.astype(float) / supply[:, None]
    order = np.argsort(-shares.max(axis=0) / shares.sum(axis=0), kind="stable")
    dominant = shares.argmax(axis=0)[order]
    return {facts.instance.goods[good]: order[dominant == good] for good in np.unique(dominant)}


def _png(pixels: NDArray[np.uint8]) -> str:
    """A square of indexes into the shades, as PNG in base 64."""
    chunks = {
        b"IHDR": struct.pack(">IIBBBBB", len(pixels), len(pixels), 8, 3, 0, 0, 0),
        b"PLTE": bytes.fromhex("".join(_SHADES.values())),
        b"IDAT": zlib.compress(b"".join(b"\0" + line.tobytes() for line in pixels), 9),
        b"IEND": b"",
    }
    image = b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in chunks.items()
    )
    return base64.b64encode(image).decode()
