"""Trees of teams, beside a brute force, and as each scheduler writes them."""

import itertools
import json
import random
from collections import Counter
from fractions import Fraction

import pytest
from dumps import named, node, pods, template
from manifests import (
    figures,
    objects,
    require_schemas,
    require_volcano_takes_each_write,
    require_webhooks,
)

import envyfree
from envyfree import InputError, export

GOODS = ("cpu", "gpu")
PARENTS = {"a": "x", "b": "x", "c": "y", "d": "y", "y": "z", "e": "z"}


def random_tree(seed):
    rng = random.Random(seed)
    tasks = {
        team: Counter(
            {
                (rng.randint(1, 3), rng.randint(0, 2)): rng.randint(1, 4)
                for _ in range(rng.randint(1, 2))
            }
        )
        for team in "abcdef"
    }
    return (
        {"cpu": rng.randint(8, 30), "gpu": rng.randint(3, 12)},
        tasks,
        {n: rng.randint(1, 2) for n in "abcdefxyz"},
    )


def plan_tree(supply, tasks, weights, parents=PARENTS):
    agents = {
        team: {
            "shapes": {
                str(s): {"demand": dict(zip(GOODS, s, strict=True)), "waiting": n}
                for s, n in own.items()
            }
        }
        for team, own in tasks.items()
    }
    instance = envyfree.Instance.from_dict({"supply": supply, "agents": agents})
    pool = envyfree.plan(instance, parents=parents, weights=weights, envy=0).to_dict()["pools"][
        "default"
    ]
    return {name: own["quota"] for name, own in (pool["teams"] | pool["parents"]).items()}


def queue_of(name, tasks):
    def below(own):
        return (
            tasks[own]
            if own in tasks
            else sum((below(c) for c, p in PARENTS.items() if p == own), Counter())
        )

    places = (
        (Fraction(2 * n + 1, 2 * count), s)
        for s, count in below(name).items()
        for n in range(count)
    )
    return [dict(zip(GOODS, shape, strict=True)) for _, shape in sorted(places)]


def use(queue, count):
    return {good: sum(task[good] for task in queue[:count]) for good in GOODS}


def runs(queue, bundle, goods, scale=1):
    return max(
        n
        for n in range(len(queue) + 1)
        if all(use(queue, n)[g] <= bundle[g] * scale for g in goods)
    )


def test_each_level_is_fair_and_the_best():
    for seed in range(25):
        supply, tasks, weights = random_tree(seed)
        quotas = plan_tree(supply, tasks, weights)
        for parent in (None, "x", "y", "z"):
            whole = quotas[parent] if parent else supply
            queues = {n: queue_of(n, tasks) for n in weights if PARENTS.get(n) == parent}
            short = [g for g in GOODS if sum(use(q, len(q))[g] for q in queues.values()) > whole[g]]
            all_weight = sum(weights[name] for name in queues)
            floors = {
                n: runs(q, whole, short, Fraction(weights[n], all_weight))
                for n, q in queues.items()
            }

            def is_fair(
                counts,
                bundles,
                queues=queues,
                short=short,
                whole=whole,
                floors=floors,
                weights=weights,
            ):
                return all(
                    sum(own[g] for own in bundles.values()) <= whole[g] for g in GOODS
                ) and all(
                    floors[n]
                    <= counts[n]
                    >= runs(queue, bundles[other], short, Fraction(weights[n], weights[other]))
                    for n, queue in queues.items()
                    for other in queues
                )

            found = {name: runs(queue, quotas[name], GOODS) for name, queue in queues.items()}
            assert is_fair(found, {name: quotas[name] for name in queues}), (seed, parent)
            for counts in itertools.product(
                *(range(floors[n], len(q) + 1) for n, q in queues.items())
            ):
                own = dict(zip(queues, counts, strict=True))
                if sum(counts) > sum(found.values()):
                    assert not is_fair(own, {n: use(queues[n], x) for n, x in own.items()}), (
                        seed,
                        parent,
                    )


def test_a_department_gains_nothing_by_splitting_a_team():
    for seed in range(25):
        supply, tasks, weights = random_tree(seed)
        shape = next(iter(tasks["a"]))
        split = tasks | {"a": tasks["a"] - Counter([shape]), "twin": Counter([shape])}
        if split["a"]:
            before, after = (
                plan_tree(supply, tasks, weights),
                plan_tree(supply, split, weights, PARENTS | {"twin": "x"}),
            )
            assert [before[name] for name in "cdefyz"] == [after[name] for name in "cdefyz"], seed


def guaranteeing(target, name, parent, cpu):
    if target == "volcano":
        return named("Queue", name, parent=parent or "root", deserved={"cpu": cpu})
    numbers = {g: {"quota": 0, "limit": -1, "overQuotaWeight": 1} for g in ("cpu", "memory", "gpu")}
    numbers["cpu"]["quota"] = 1000 * cpu
    return named("Queue", name, resources=numbers, **({"parentQueue": parent} if parent else {}))


def queues_in_force(rng, target):
    """A tree of three levels, with amounts that its scheduler takes, and an idle team."""
    tree = PARENTS | {"idle": rng.choice("xy")}
    held = {team: rng.randint(0, 7) for team in (*"abcde", "idle")}
    for parent in "xyz":
        below = sum(held[child] for child, own in tree.items() if own == parent)
        held[parent] = rng.randint(0, 3) + (0 if target == "kueue" else below)
    found = [named("ResourceFlavor", "default")] if target == "kueue" else []
    for name, cpu in held.items():
        parent = tree.get(name)
        if target == "volcano":
            spec = {"parent": parent or "root", "deserved": {"cpu": cpu}}
            found.append(
                named(
                    "Queue",
                    name,
                    **spec,
                    **({"capability": {"cpu": 60}} if rng.random() < 0.5 else {}),
                )
            )
        elif target == "kai":
            found.append(guaranteeing(target, name, parent, cpu))
        else:
            flavors = [{"name": "default", "resources": [{"name": "cpu", "nominalQuota": cpu}]}]
            groups = [{"coveredResources": ["cpu"], "flavors": flavors}]
            kind, key = (
                ("Cohort", "parentName") if name in "xyz" else ("ClusterQueue", "cohortName")
            )
            found.append(
                named(kind, name, resourceGroups=groups, **({key: parent} if parent else {}))
            )
            found += [] if name in "xyz" else [named("LocalQueue", "main", name, clusterQueue=name)]
    if target == "kueue":
        flavors = [
            {"name": "default", "resources": [{"name": "cpu", "nominalQuota": rng.randint(0, 4)}]}
        ]
        found.append(
            named(
                "ClusterQueue",
                "shared",
                resourceGroups=[{"coveredResources": ["cpu"], "flavors": flavors}],
            )
        )
        found += [named("LocalQueue", "main", space, clusterQueue="shared") for space in ("p", "q")]
    return found


def parent_in(item):
    return next(
        (
            item["spec"][k]
            for k in ("parent", "parentQueue", "cohortName", "parentName")
            if k in item.get("spec", ())
        ),
        None,
    )


@pytest.mark.parametrize("lend", [False, True])
@pytest.mark.parametrize("target", ["kueue", "volcano", "kai"])
def test_guarantees_fit_and_the_tree_stays(planned, target, lend):
    for seed in range(25):
        rng = random.Random(seed)
        supply, in_force = rng.randint(10, 40), queues_in_force(rng, target)
        items = [node("n1", str(supply), "0"), *in_force]
        for team in "abcdef":
            items += pods(team, rng.randint(0, 1), {"cpu": "1"}) + pods(
                team, rng.randint(1, 9), {"cpu": "1"}, None
            )
        text = export(planned(items, target=target, lend=lend), target)
        require_webhooks(text)
        old = {
            (item["kind"], item["metadata"]["name"]): item
            for item in in_force
            if item["kind"] != "LocalQueue"
        }
        for item in objects(text):
            if before := old.get((item["kind"], item["metadata"]["name"])):
                assert parent_in(item) == parent_in(before), seed
        stored = "---\n".join(json.dumps({"apiVersion": target} | item) + "\n" for item in in_force)
        shares = {
            key: x
            for key, x in (figures(stored) | figures(text)).items()
            if key[1:3] == ("share", "cpu")
        }
        counted = (
            x for key, x in shares.items() if target == "kueue" or key[0] not in ("x", "y", "z")
        )
        assert sum(counted) <= supply, seed
        if target == "kueue":
            assert {key[3] for key in shares} == {"default"}  # so running work stays charged
        if target == "volcano":
            require_volcano_takes_each_write(
                [own for own in in_force if own["kind"] == "Queue"], text
            )
        again = planned(items, text, target=target, lend=lend)
        assert not again.changed, (seed, str(again))


@pytest.mark.parametrize("lend", [False, True])
@pytest.mark.parametrize("target", ["kueue", "volcano", "kai"])
def test_a_policys_tree_passes_the_schemas(planned, shared, target, lend):
    items = [node("n1", "24"), *(p for team in "abcdef" for p in pods(team, 9, {"cpu": "1"}, None))]
    text = export(planned(items, target=target, parents=PARENTS, lend=lend), target)
    require_schemas(text, shared("schemas"))
    parents = {
        item["metadata"]["name"]: parent_in(item)
        for item in objects(text)
        if item["kind"] != "LocalQueue"
    }
    assert parents.items() >= PARENTS.items()
    assert not planned(items, text, lend=lend).changed


@pytest.mark.parametrize(
    ("items", "settings", "message"),
    [
        ([], {"parents": {"a": "x", "x": "y", "y": "x"}}, r"a circle \(x -> y -> x\)"),
        (
            [named("Queue", "a", parent="gone")],
            {},
            "the parent gone of the Queue a is not in the input",
        ),
        (
            [],
            {"parents": dict(itertools.pairwise("avwxyz")), "target": "volcano"},
            "Volcano takes 5",
        ),
        (
            [named("Job", "j", "b", template=template({}))],
            {"parents": {"a": "b"}, "target": "kai"},
            "a team and a parent",
        ),
    ],
    ids=["a circle", "a missing parent", "too deep", "one name for two"],
)
def test_a_tree_that_cannot_be(planned, items, settings, message):
    with pytest.raises(InputError, match=message):
        planned([node("n1"), *pods("a", 1, {"cpu": "1"}), *items], **settings)


def test_the_plan_says_at_which_level_a_team_ran_out(planned):
    items = [
        node("n1", "8"),
        *(p for t, n in {"a": 9, "b": 1, "c": 9}.items() for p in pods(t, n, {"cpu": "1"}, None)),
    ]
    plan = planned(items, parents={"[ab]": "x"})
    assert "Its parent x runs out of cpu at the top level" in str(envyfree.explain(plan, "a"))
    assert plan.to_dict()["pools"]["default"]["status"] == "feasible"


def test_siblings_with_flavors_in_another_order_are_judged_pool_by_pool(planned):
    items = [
        *(node(name, "8", labels={"pool": name}) for name in "xy"),
        *pods("a", 2, {"cpu": "1"}, "x"),
        *pods("c", 2, {"cpu": "1"}, "x"),
        *(p for team in "abc" for p in pods(team, 1, {"cpu": "1"}, "y")),
        *pods("b", 9, {"cpu": "1"}, None, nodeSelector={"pool": "y"}),
    ]
    settings = {"parents": {"[ab]": "lab"}, "target": "kueue", "pool_by": ["pool"]}
    written = objects(export(planned(items, **settings), "kueue"))
    (queue,) = (o for o in written if (o["kind"], o["metadata"]["name"]) == ("ClusterQueue", "b"))
    queue["spec"]["resourceGroups"][0]["flavors"].reverse()
    again = planned([*items, *written], **settings)
    assert not again.changed
    assert "add up to more" not in str(again)


def test_children_above_their_parents_share_are_not_said_to_exceed_the_cluster(planned):
    items = [node("n1", "8"), *(p for team in "abc" for p in pods(team, 6, {"cpu": "1"}, None))]
    hard = {"a": "3", "b": "3", "c": "2"}
    items += [named("ResourceQuota", "q", t, hard={"requests.cpu": x}) for t, x in hard.items()]
    text = " ".join(str(planned(items, parents={"[ab]": "lab"})).split())
    assert "those below lab add up to more cpu than its new share" in text
    assert "than there is" not in text


@pytest.mark.parametrize("lend", [False, True])
@pytest.mark.parametrize("target", ["volcano", "kai"])
def test_a_level_with_no_share_of_its_own_lifts_no_parent_over_its_share(planned, target, lend):
    # Nobody is divided against lab, an only child, nor against attic, which has no tasks.
    tree = {"a": "lab", "b": "lab", "lab": "x", "idle": "attic", "attic": "x", "c": None, "x": None}
    for seed in range(15):
        rng, held = random.Random(seed), {}
        for name in tree:
            held[name] = rng.randint(0, 9) + sum(x for n, x in held.items() if tree[n] == name)
        in_force = [guaranteeing(target, name, tree[name], held[name]) for name in tree]
        items = [node("n1", str(supply := rng.randint(10, 30)), "0"), *in_force]
        items += [p for team in "abc" for p in pods(team, rng.randint(4, 20), {"cpu": "1"}, None)]
        text = export(planned(items, target=target, lend=lend), target)
        held |= {key[0]: x for key, x in figures(text).items() if key[1:3] == ("share", "cpu")}
        assert held["x"] + held["c"] <= supply, seed
        assert (held["lab"], held["attic"]) == (held["a"] + held["b"], held["idle"]), seed
        require_webhooks(text)
        if target == "volcano":
            require_volcano_takes_each_write(in_force, text)
        assert not planned(items, text, target=target, lend=lend).changed, seed


@pytest.mark.parametrize("target", ["volcano", "kai"])
@pytest.mark.parametrize(("held", "told"), [(2, False), (6, True)])
def test_an_idle_department_is_left_alone_and_its_surplus_is_told(planned, target, held, told):
    rows = [("a", None, 1), ("attic", None, held), ("idle", "attic", 2)]
    items = [node("n1", "8", "0"), *pods("a", 9, {"cpu": "1"}, None)]
    plan = planned([*items, *(guaranteeing(target, *row) for row in rows)], target=target)
    assert "attic" not in {key[0] for key in figures(export(plan, target))}
    assert any("left alone the parent attic" in notice for notice in plan.notices) == told
