"""The wording that messages share."""

from collections.abc import Iterable, Sequence


def printable(text: str) -> str:
    """Escape what a terminal would act on instead of showing."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def quoted(value: object) -> str:
    """A value as a message shows it: in quotes, and cut if it is long."""
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    text = str(value)
    return f'"{printable(text if len(text) <= 80 else text[:77] + "...")}"'


def listing(names: Sequence[str], most: int = 6, last: str = "and") -> str:
    """Join names as a sentence would, and count those past `most`."""
    shown = [printable(name) for name in names[:most]]
    if len(names) > most:
        shown.append(f"{len(names) - most} more")
    return f" {last} ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def doing(names: Sequence[str], verb: str, most: int = 6) -> str:
    """The names with a verb that agrees, which is given in the plural: "a gets", "a and b get"."""
    singular = {"have": "has", "are": "is"}.get(verb, f"{verb}s")
    return f"{listing(names, most)} {singular if len(names) == 1 else verb}"


def counted(number: int, noun: str) -> str:
    """Such as "1 task" or "3 tasks", by the number."""
    return f"{number} {noun}" if number == 1 else f"{number} {noun}s"


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> str:
    """Say that `name` is unknown, and offer the nearest valid one."""
    import difflib

    folded = {choice.casefold(): choice for choice in valid}
    wanted = str(name).casefold()[:200]
    near = (
        [choice for choice in folded if choice.endswith(f"/{wanted}")]
        or difflib.get_close_matches(wanted, folded, 1, 0.5)
        or [choice for choice in folded if wanted and (wanted in choice or choice in wanted)]
    )
    if near:
        return f"unknown {kind} {quoted(name)}; did you mean {quoted(folded[near[0]])}?"
    return f"unknown {kind} {quoted(name)}; use one of {listing(list(folded.values()), 12)}"
