"""Rendering the templates, which escape every value unless it is markup already."""

import base64
import hashlib
import zlib
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any
from urllib.parse import quote

import jinja2
from markupsafe import Markup

from ...base.wording import counted, printable


def render(template: str, **values: Any) -> str:
    """The page that a template makes of some values."""
    return _environment().get_template(template).render(values)


def anchor_of(team: str) -> str:
    """The ID of a team's part of a page."""
    return "team-" + quote(team, safe="")


def headline(verdict: str) -> dict[str, str]:
    """A verdict's first sentence as the page's heading, and the rest to stand below it."""
    first, stop, rest = verdict.partition(". ")
    return {"verdict": first + stop.strip(), "lead": rest}


def macro(template: str, name: str) -> Callable[..., Markup]:
    """One macro of a template, to be called from Python."""
    function: Callable[..., Markup] = getattr(_environment().get_template(template).module, name)
    return function


def packed(rows: Sequence[Markup], plain: int) -> Markup:
    """The first `plain` rows as they are, and the rest compressed for the page to unpack."""
    markup = Markup("\n").join(rows[:plain])
    if len(rows) > plain:
        data = base64.b64encode(zlib.compress("\n".join(rows[plain:]).encode(), 9)).decode()
        markup += Markup('<template data-rows="{}"></template>').format(data)
    return markup


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader(str(__package__))
    environment = jinja2.Environment(
        loader=loader,
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        # Control characters in a name are shown, not obeyed.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    scripts = {}
    for name in ("unpack", "hover"):
        script = loader.get_source(environment, f"{name}.js")[0]
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        scripts[name] = {"text": Markup(script), "digest": digest}
    environment.globals.update(scripts=scripts, counted=counted)
    environment.filters["width"] = lambda part, whole: f"{float(100 * part / (whole or 1)):.1f}%"
    return environment
