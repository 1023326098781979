"""A plan for a terminal."""

from ...base.wording import listing, printable
from ...planning.plan import Plan, changes_of, cluster_of, pool_views, settings_of
from ..plan import change_words, cut_sentence, plan_verdict, pool_facts, reasons
from .columns import aligned


def plan_text(plan: Plan) -> str:
    views, cluster = pool_views(plan), cluster_of(plan)
    why = {name: reasons(plan, view) for name, view in views.items()}
    lines = [plan_verdict(plan)]
    for team, changes in changes_of(plan).items():
        rows = []
        for change in changes:
            old, new = change_words(plan, team, change)
            where = f" in {listing(change.pools)}" if change.pools and len(views) > 1 else ""
            rows.append([change.good + where, old, "->", new])
        limits = cluster.in_force.get(team)
        if limits and settings_of(plan).lend and not limits.lends:
            rows.append(["lending", "off", "->", "on"])
        lines += ["", f"~ {team} ({limits.source})" if limits else f"+ {team}"]
        lines += [f"    {line}" for line in aligned(rows)]
        for pool, own in why.items():
            # A first quota needs no reason, and a cut has its own section.
            if limits and team in own and team not in views[pool].losses:
                lines.append(f"    {f'In {pool}: ' * (len(views) > 1)}{own[team]}")
    cuts = [
        f"- {f'In {name}, ' * (len(views) > 1)}{cut_sentence(plan, view, team)}"
        for name, view in views.items()
        for team in view.losses
    ]
    if cuts:
        lines += [
            "",
            "Below what it runs today (a lower quota evicts nothing, but stops replacements):",
            *cuts,
        ]
    for name, view in views.items():
        facts = [[title, fact] for title, fact in pool_facts(plan, view).items()]
        lines += ["", f"Pool {name}", *(f"    {line}" for line in aligned(facts, text_columns=2))]
    return "\n".join(map(printable, lines)) + "\n"
