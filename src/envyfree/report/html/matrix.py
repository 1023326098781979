"""The envy matrix of the report: a table of numbers, or a picture where those would not fit."""

import base64
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from ...analysis.explanation import Facts
from ...base.wording import listing
from .markup import text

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


def envy_matrix(facts: Facts) -> str:
    return _table(facts) if len(facts.tasks) <= MAX_TABLE_AGENTS else _picture(facts)


def _table(facts: Facts) -> str:
    names = facts.instance.agents
    numbered = len(names) > 6 or max(map(len, names)) > 14
    heads = "".join(
        f'<th scope="col">{number if numbered else text(name)}</th>'
        for number, name in enumerate(names, 1)
    )
    rows = []
    for agent, own in enumerate(facts.tasks):
        cells = []
        for owner, tasks in enumerate(facts.views.of_bundles(agent)[0]):
            if owner == agent:
                cells.append(f'<td class="own">{tasks}</td>')
            elif tasks < own or not tasks:
                cells.append(f"<td>{tasks}</td>")
            else:
                kind, mark = ("level", "=") if tasks == own else ("above", "▲")
                cells.append(f'<td class="{kind}">{mark}{tasks}</td>')
        label = f"<small>{agent + 1}</small> " * numbered + text(names[agent])
        rows.append(f'<tr><th scope="row">{label}</th>{"".join(cells)}</tr>')
    above = ", and ▲ one that would give it more" if facts.instance.rules.envy else ""
    return (
        '<p class="note">The tasks that the agent of each row could run on the bundle of each '
        "column, scaled by their weights. Its own are on the dark diagonal. "
        f"= marks a bundle that would give it as many{above}.</p>"
        f'<div class="wide"><table class="matrix"><thead><tr><td></td>{heads}</tr></thead>\n'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def _picture(facts: Facts) -> str:
    agents = len(facts.tasks)
    block = -(-agents // _MAX_PIXELS)
    starts = np.arange(0, agents, block)
    pixels = np.zeros((len(starts), len(starts)), np.uint8)
    envious = 0
    by_good = _by_dominant_good(facts)
    order = np.concatenate(list(by_good.values()))
    for position, agent in enumerate(order):
        own = facts.tasks[agent]
        tasks = np.maximum.reduceat(facts.views.of_bundles(agent)[0][order], starts)
        steps = [2 * tasks >= own, 4 * tasks >= 3 * own, tasks >= own, tasks > own]
        shades = np.sum(steps, axis=0) * (tasks > 0)
        pixels[position // block] = np.maximum(pixels[position // block], shades)
        envious += int(tasks.max() > own)
    legend = "".join(
        f'<span><i class="key" style="background:#{colour}"></i>{name}</span>'
        for name, colour in _SHADES.items()
    )
    found = f"{envious} of {agents} agents envy" if envious else "No cell shows envy"
    merged = f" A cell is the darkest of {block} by {block} agents." if block > 1 else ""
    blocks = listing([f"{good} ({len(members)})" for good, members in by_good.items()], 12)
    axis = "".join(
        f'<small style="flex:{len(members)}">{text(good) * (len(members) > agents / 8)}</small>'
        for good, members in by_good.items()
    )
    return (
        f'<p><b>{found}.</b></p><p class="note">What the agent of each row could run on the bundle '
        "of each column, against its own tasks. Rows and columns are grouped by the good that the "
        f"agent needs most of: {text(blocks)}.{merged} Each explanation below has the agent's "
        f'highest figures.</p><p class="legend">{legend}</p><figure class="heat"><div>{axis}</div>'
        f'<img alt="The envy matrix. {found}." src="data:image/png;base64,{_png(pixels)}"></figure>'
    )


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
