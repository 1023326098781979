"""An imported cluster as YAML that a person can edit."""

from ....base.wording import printable
from ....formats.serialise import yaml_text
from .agents import Imported

_NO_AGENTS = "\n# There are no agents. Give this file as the supply of a table of teams.\n"
_AGENTS = """
# An agent is one pod shape of one namespace. Its demand is the effective request of one pod.
# A namespace's weight is divided over its shapes, and exports sum the agents of a group.
# Add max_tasks or min_tasks to an agent to limit or reserve its pods.
agents:
"""
_RULES = """
# No agent runs fewer pods than on its weighted share of every resource.
rules:
  guarantee_share: true
"""


def imported_text(cluster: Imported) -> str:
    """The instance file, as YAML with comments."""
    parts = ["# Imported from a Kubernetes dump:\n"]
    parts += [f"# - {printable(line)}\n" for line in cluster.account]
    parts += ["\n", yaml_text({"supply": cluster.supply}, inline=False)]
    if not cluster.agents:
        return "".join([*parts, _NO_AGENTS])
    parts.append(_AGENTS)
    for name, agent in cluster.agents.items():
        parts.append(f"  # {printable(cluster.remarks[name])}\n")
        parts += [f"  {line}\n" for line in yaml_text({name: agent}).rstrip("\n").split("\n")]
    return "".join([*parts, _RULES])
