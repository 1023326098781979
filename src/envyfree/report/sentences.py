"""An agent's explanation, in plain sentences."""

from ..analysis.explanation import Facts, OneMore
from ..analysis.losses import Loss
from ..base.options import option
from ..base.quantity import quantity_text
from ..base.wording import counted, listing, printable
from ..model.instance import Instance, amount_text, named_shapes
from ..model.queues import tasks_by_shape
from ..model.utility import scarcest


def sentences(facts: Facts, agent: int, *, optimal: bool) -> list[str]:
    """All that there is to say of one agent."""
    parts = [
        own_tasks(facts, agent),
        loss_sentence(facts.instance, loss) if (loss := facts.loss(agent)) else "",
        other_bundles(facts, agent),
        _equal_share(facts, agent),
        _one_more(facts, agent, optimal),
    ]
    return [printable(part) for part in parts if part]


def _contrast(facts: Facts, pairs: dict[int, tuple[int, int]]) -> tuple[str, str]:
    """What is needed and what there is, by good. Sizes are exact where rounding hides the gap."""
    instance = facts.instance
    needs = []
    has = []
    for good, pair in pairs.items():
        texts = [amount_text(instance, good, copies) for copies in pair]
        if texts[0].lstrip("~") == texts[1].lstrip("~"):
            texts = [quantity_text(x * instance.units[good], suffixed=True) for x in pair]
        needs.append(f"{texts[0]} {instance.goods[good]}")
        has.append(f"{texts[1]} {instance.goods[good]}")
    return listing(needs), listing(has)


def loss_sentence(instance: Instance, loss: Loss) -> str:
    """Why an agent loses running tasks."""
    names = instance.agents
    goods = listing([instance.goods[good] for good in loss.short])
    lost = f"It loses {counted(loss.tasks, 'running task')}"
    owed = listing([names[agent] for agent in loss.owed], 3)
    if loss.starters:
        started = counted(sum(loss.starters[agent] for agent in loss.owed), "waiting task")
        return (
            f"{lost}: "
            f"the {goods} {'are' if loss.short[1:] else 'is'} owed to {owed}, to start {started}."
        )
    if loss.envious:
        return f"{lost}: {owed} would envy it for keeping all."
    if loss.short:
        return f"{lost}: there is too little {goods} for all that runs."
    return f"{lost}, which the other rules leave no room for."


def _cap(facts: Facts, agent: int) -> str:
    shapes = named_shapes(facts.instance, agent)
    queued = sum(shape.running + (shape.waiting or 0) for shape in shapes)
    return (
        "all that it has"
        if shapes and queued == facts.instance.max_tasks[agent]
        else "its max_tasks"
    )


def own_tasks(facts: Facts, agent: int) -> str:
    """What the agent runs on its bundle."""
    start = f"{facts.instance.agents[agent]} runs {counted(facts.tasks[agent], 'task')}"
    shapes = named_shapes(facts.instance, agent)
    if len(shapes) > 1 and facts.tasks[agent]:
        counts = zip(shapes, tasks_by_shape(shapes, facts.tasks[agent]), strict=True)
        start += f" ({listing([f'{count} {shape.name}' for shape, count in counts if count])})"
    if facts.at_cap(agent):
        return f"{start}, which is {_cap(facts, agent)}."
    if shape := facts.next_task(agent):
        start += f". Its next is of the shape {shape}"
    goods = enumerate(zip(facts.lacking(agent), facts.bundles[agent], strict=True))
    needs, holds = _contrast(facts, {j: (held + more, held) for j, (more, held) in goods if more})
    return f"{start}. To run {facts.tasks[agent] + 1} it would need {needs}, but it holds {holds}."


def other_bundles(facts: Facts, agent: int) -> str:
    """What the agent could run on the bundles that tempt it most."""
    instance = facts.instance
    views = []
    nearest = facts.nearest(agent)
    if not nearest:
        return ""
    for owner, tasks in nearest:
        queue = instance.queues[agent]
        wanted = queue.use(tasks + (tasks != queue.cap)) if tasks else instance.demands[agent]
        good = scarcest(wanted, facts.bundles[owner])
        limit = f"{amount_text(instance, good, facts.bundles[owner][good])} {instance.goods[good]}"
        if (theirs := instance.weights[owner]) != (mine := instance.weights[agent]):
            limit += f", scaled from weight {theirs} to {mine}"
        limit = _cap(facts, agent) if tasks == instance.max_tasks[agent] else limit
        views.append(f"{tasks} on that of {instance.agents[owner]} ({limit})")
    excess = nearest[0][1] - facts.tasks[agent]
    verdict = (
        "It envies nobody."
        if excess <= 0
        else f"It envies by {counted(excess, 'task')}, which the envy rule allows."
    )
    return f"{verdict} Of the most tempting bundles, it could run {listing(views)}."


def _equal_share(facts: Facts, agent: int) -> str:
    runs = facts.tasks[agent]
    share = facts.shares[agent]
    start = f"On its equal share of every good it would run {counted(share, 'task')}"
    if runs == share:
        return f"{start}, as it does now."
    if runs > share:
        return f"{start}, so it runs {runs - share} more than that."
    fix = option("guarantee_share", True)
    return f"{start}, so it runs {share - runs} fewer; {fix} rules that out."


def _one_more(facts: Facts, agent: int, optimal: bool) -> str:
    more = facts.one_more(agent)
    if more is None:
        capped = _cap(facts, agent) == "its max_tasks"
        return "It can take no more tasks unless its max_tasks is raised." if capped else ""
    cause = _who_must_gain(facts, more)
    if not more.fits:
        goods = enumerate(zip(more.needs, facts.instance.supply, strict=True))
        needs, has = _contrast(facts, {j: (x, whole) for j, (x, whole) in goods if x > whole})
        alone = "On its own, one more task would fit. " if more.fits_alone else ""
        return (
            f"{alone}{cause} All tasks together would then need {needs}, but the supply is {has}."
        )
    if more.envy_remains:
        return f"{cause} That would fit, but those equal counts would leave envy."
    why_not = (
        "the spare copies could then not all be handed out without envy; "
        f"{option('partial', True)} allows it"
        if optimal
        else "this result is not proven best; a longer search may give it"
    )
    return f"{cause} One more task would fit, but {why_not}."


def _who_must_gain(facts: Facts, more: OneMore) -> str:
    instance = facts.instance
    if not more.forced:
        return "With one more task, nobody else would have to gain."
    steps = [f"{instance.agents[a]} ({facts.tasks[a]} to {more.tasks[a]})" for a in more.forced[:4]]
    if len(more.forced) > len(steps):
        steps.append(counted(len(more.forced) - len(steps), "other agent"))
    beyond = f" by more than {instance.rules.envy}" if instance.rules.envy else ""
    why = "would fall behind it" if instance.rules.equitable else f"would envy it{beyond}"
    gain = counted(more.added, "more task")
    return f"With one more task, {listing(steps)} {why}, and must get {gain} in turn."
