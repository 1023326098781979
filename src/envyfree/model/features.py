"""What an instance uses beyond the paper's model, so that no method can pass over it."""

from collections.abc import Callable
from dataclasses import fields

from .instance import Instance
from .queues import Mixed

# The paper's model, and what only labels it.
PLAIN_FIELDS = ("goods", "units", "kinds", "supply", "agents", "demands", "groups", "rules")
FIELD_IS_USED: dict[str, Callable[[Instance], bool]] = {
    "weights": lambda instance: len(set(instance.weights)) > 1,
    "max_tasks": lambda instance: instance.max_tasks.count(None) < len(instance.agents),
    "min_tasks": lambda instance: any(instance.min_tasks),
    # One shape with no running task and no value is the paper's agent with a cap.
    "shapes": lambda instance: (
        bool(instance.shapes)
        and any(isinstance(q, Mixed) or q.running or q.value > 1 for q in instance.queues)
    ),
}


def features(instance: Instance) -> list[str]:
    """The fields and rules in use. A field that is not listed above always counts."""
    own = (f.name for f in fields(instance) if f.name not in PLAIN_FIELDS)
    used = [name for name in own if name not in FIELD_IS_USED or FIELD_IS_USED[name](instance)]
    rules = instance.rules
    return used + [f.name for f in fields(rules) if getattr(rules, f.name) != f.default]
