"""The pieces of a self-contained page. Every name passes through `text`."""

import base64
import hashlib
import html
import zlib
from collections.abc import Iterable, Sequence
from importlib.resources import files

from ...base.wording import printable

_UNPACK = """
for (const packed of document.querySelectorAll("template[data-rows]")) {
  const bytes = Uint8Array.from(atob(packed.dataset.rows), (letter) => letter.charCodeAt(0));
  const rows = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  new Response(rows).text().then((markup) => {
    packed.innerHTML = markup;
    packed.replaceWith(packed.content);
  });
}
"""


def text(value: object) -> str:
    return html.escape(printable(str(value)))


def page(title: str, body: str) -> str:
    """A document that the browser itself bars from the network."""
    style = files(__package__).joinpath("page.css").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(_UNPACK.encode()).digest()).decode()
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    script = ""
    if "<template data-rows=" in body:
        policy, script = f"{policy}; script-src 'sha256-{digest}'", f"<script>{_UNPACK}</script>"
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<link rel="icon" href="data:,">\n<title>{text(title)}</title>\n'
        f"<style>\n{style}</style>\n<main>\n{body}\n</main>{script}\n</html>\n"
    )


def packed(rows: Sequence[str], plain: int) -> str:
    """The first `plain` rows as they are, and the rest compressed for the page to unpack."""
    markup = "\n".join(rows[:plain])
    if len(rows) > plain:
        data = base64.b64encode(zlib.compress("\n".join(rows[plain:]).encode(), 9)).decode()
        markup += f'<template data-rows="{data}"></template>'
    return markup


def table(header: Sequence[str], body: str, kind: str = "") -> str:
    heads = "".join(f'<th scope="col">{text(name)}</th>' for name in header)
    return f'<table class="{kind}"><thead><tr>{heads}</tr></thead>\n<tbody>{body}</tbody></table>'


def row(name: str, cells: Iterable[str], labels: Sequence[str]) -> str:
    """`name` and `cells` are markup. A phone shows each cell beside its label."""
    data = (
        f'<td data-label="{text(x)}">{cell}</td>' for x, cell in zip(labels, cells, strict=True)
    )
    return f'<tr><th scope="row">{name}</th>{"".join(data)}</tr>'


def plain_table(header: Sequence[str], rows: Iterable[Sequence[str]], kind: str = "") -> str:
    body = (row(text(name), map(text, cells), header[1:]) for name, *cells in rows)
    return table(header, "\n".join(body), kind)


def bar(whole: float, solid: float, hatched: float = 0, tick: float | None = None) -> str:
    def width(part: float) -> str:
        return f"{100 * part / (whole or 1):.1f}%"

    parts = f'<i style="width:{width(solid)}"></i>'
    parts += f'<i class="spare" style="width:{width(hatched)}"></i>' if hatched else ""
    parts += f'<i class="tick" style="left:{width(tick)}"></i>' if tick is not None else ""
    return f'<span class="bar" aria-hidden="true">{parts}</span>'
