"""`explain`: answer "why did they get more than us?" for one agent."""

from ..analysis.explanation import Explanation, Facts
from ..base.errors import InputError, unknown_name
from ..report.sentences import sentences
from .solution import Solution, Status, bundles_of


def explain(solution: Solution, agent: str) -> Explanation:
    """What stops the agent's next task, what tempts it, and what one more task would take."""
    instance = solution.instance
    if agent not in instance.agents:
        raise InputError(unknown_name("agent", agent, instance.agents))
    facts, index = Facts(instance, bundles_of(solution)), instance.agents.index(agent)
    optimal = solution.status is Status.OPTIMAL
    return facts.explanation(index, sentences(facts, index, optimal=optimal))
