"""Label selectors, as kubectl's -l takes them."""

import re

from ....base.errors import InputError
from ....base.options import option
from ....base.wording import quoted

_KEY = r"[A-Za-z0-9][\w./-]*"
_TERM = re.compile(
    rf"\s*(?:(?P<absent>!)?\s*(?P<key>{_KEY})"
    r"(?:\s*(?P<sign>==?|!=|<|>)\s*(?P<value>[\w.-]*)|\s+(?P<set>in|"
    r"notin)\s*\((?P<values>[\w.,\s-]*)\))?)"
    r"\s*"
)


_OPERATORS = {
    "=": "In",
    "==": "In",
    "!=": "NotIn",
    "in": "In",
    "notin": "NotIn",
    ">": "Gt",
    "<": "Lt",
}


def label_selector(text: str) -> list[tuple[str, str, tuple[str, ...]]]:
    """The key, the operator and the values of each requirement, as node affinity has them."""
    terms = []
    for part in re.split(r",(?![^(]*\))", text) if text.strip() else []:
        term = _TERM.fullmatch(part)
        sign = term and (term["sign"] or term["set"])
        if (
            not term
            or (term["absent"] and sign)
            or (sign in ("<", ">") and not term["value"].isdigit())
        ):
            raise InputError(
                f"{option('selector')}: {quoted(part)} is not a label selector; "
                'write it like pool=gpu, pool!=cpu, !spot, gpus>4 or "zone in (a,b)"'
            )
        listed = term["values"] if term["set"] else term["value"]
        values = () if listed is None else tuple(value.strip() for value in listed.split(","))
        operator = _OPERATORS[sign] if sign else "DoesNotExist" if term["absent"] else "Exists"
        terms.append((term["key"], operator, values))
    return terms
