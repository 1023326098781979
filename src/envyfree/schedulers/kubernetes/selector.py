"""Label selectors, as kubectl's -l takes them."""

import re
from collections.abc import Callable, Mapping

from ...base.errors import InputError
from ...base.options import option
from ...base.wording import quoted

_KEY = r"[A-Za-z0-9][\w./-]*"
_TERM = re.compile(
    rf"\s*(?:(?P<absent>!)?\s*(?P<key>{_KEY})"
    r"(?:\s*(?P<sign>==?|!=)\s*(?P<value>[\w.-]*)|\s+(?P<set>in|notin)\s*\((?P<values>[\w.,\s-]*)\))?)"
    r"\s*"
)


def label_selector(text: str) -> Callable[[Mapping[str, str]], bool]:
    terms: list[tuple[str, set[str] | None, bool]] = []
    for part in re.split(r",(?![^(]*\))", text) if text.strip() else []:
        term = _TERM.fullmatch(part)
        if not term or (term["absent"] and (term["sign"] or term["set"])):
            raise InputError(
                f"{option('selector')}: {quoted(part)} is not a label selector; "
                'write it like pool=gpu, pool!=cpu, !spot or "zone in (a,b)"'
            )
        listed = term["values"] if term["set"] else term["value"]
        values = None if listed is None else {value.strip() for value in listed.split(",")}
        wanted = not (term["absent"] or term["sign"] == "!=" or term["set"] == "notin")
        terms.append((term["key"], values, wanted))

    def selects(labels: Mapping[str, str]) -> bool:
        return all(
            (key in labels and (values is None or labels[key] in values)) == wanted
            for key, values, wanted in terms
        )

    return selects
