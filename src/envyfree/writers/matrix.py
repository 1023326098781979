"""The envy matrix of the report: a table of numbers, or a picture where those would not fit."""

import base64
import struct
import zlib

import numpy as np
from numpy.typing import NDArray

from ..fairness.explanation import Facts
from .markup import text

MAX_TABLE_AGENTS = 30
_MAX_PIXELS = 640
# Each step is darker than the last, so the picture also reads in grey.
_SHADES = {
    "under half": "ffffff",
    "half or more": "d3e0ee",
    "three quarters or more": "86abd1",
    "as many": "1f4f82",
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
    for agent, own in enumerate(facts.tasks):
        tasks = np.maximum.reduceat(facts.views.of_bundles(agent)[0], starts)
        steps = [2 * tasks >= own, 4 * tasks >= 3 * own, tasks >= own, tasks > own]
        shades = np.sum(steps, axis=0) * (tasks > 0)
        pixels[agent // block] = np.maximum(pixels[agent // block], shades)
        envious += int(tasks.max() > own)
    legend = "".join(
        f'<span><i class="key" style="background:#{colour}"></i>{name}</span>'
        for name, colour in _SHADES.items()
    )
    found = f"{envious} of {agents} agents envy" if envious else "No cell shows envy"
    merged = f" A cell is the darkest of {block} by {block} agents." if block > 1 else ""
    return (
        '<p class="note">What the agent of each row could run on the bundle of each column, '
        f"against its own tasks. Agents are in the order of the tables above.{merged} {found}; "
        "each explanation below has the agent's highest figures.</p>"
        f'<p class="legend">{legend}</p><figure class="heat">'
        f"<div><small>agent 1</small><small>agent {agents}</small></div>"
        f'<img alt="The envy matrix. {found}." src="data:image/png;base64,{_png(pixels)}">'
        f"<div><small>agent {agents}</small></div></figure>"
    )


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
