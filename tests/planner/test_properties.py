"""Plans of random dumps, judged from the dump and the manifests alone."""

import copy
from fractions import Fraction

import pytest
from dumps import as_list, named, pods, template
from manifests import figures, hard_limits, nominal_quotas, objects, require_webhooks
from worlds import GOODS, GPU, World

import envyfree
from envyfree import export


def by_pool(text):
    """Pool -> team -> quota, from Kueue's manifests."""
    pools = {
        f["metadata"]["name"]: f["spec"]["nodeLabels"]["pool"]
        for f in objects(text, "ResourceFlavor")
    }
    found = {pool: {} for pool in "xyz"}
    for team, flavors in nominal_quotas(text).items():
        for flavor, quota in flavors.items():
            found[pools[flavor]][team] = quota
    return found


def judge(world, plan):
    text, data = export(plan, "kueue"), plan.to_dict()
    require_webhooks(text)
    quotas, envious = by_pool(text), set()
    for pool, supply in world.supply.items():
        stated = data["pools"][pool if len(world.supply) > 1 else "default"]
        assert all(
            sum(q.get(good, 0) for q in quotas[pool].values()) <= supply[good] for good in GOODS
        )
        envious |= (envy := world.envy(pool, quotas[pool], stated["envy"]))
        assert envy == set(map(tuple, stated["envious"]))
        for team in world.weights:
            quota = quotas[pool].get(team, {})
            if any(used > quota.get(good, 0) for good, used in world.used(pool, team).items()):
                assert stated["teams"][team]["lost"] > 0
                assert f"- {team} uses " in str(plan)
    assert plan.envy_free == (not envious)
    return quotas


def test_quotas_are_within_the_supply_fair_and_honest(planned):
    cuts = 0
    for seed in range(60):
        world = World(seed)
        plan = planned(world.dump(), **world.settings())
        quotas = judge(world, plan)
        assert plan.envy_free
        cuts += bool(plan.lost)
        for pool, own in quotas.items():
            busy = [team for team in own if world.queue(pool, team)]
            for team in busy:
                share = Fraction(world.weights[team], sum(map(world.weights.get, busy)))
                assert world.runs(pool, team, own[team]) >= world.runs(
                    pool, team, world.supply[pool], scale=share
                )
        for team, limits in hard_limits(export(plan, "resourcequota")).items():
            assert all(
                x == sum(own.get(team, {}).get(g, 0) for own in quotas.values())
                for g, x in limits.items()
            )
    assert cuts > 10


TARGETS = [(target, False) for target in ("resourcequota", "kueue", "volcano", "kai", "slurm")]
TARGETS += [(target, True) for target in ("kueue", "volcano", "kai")]


@pytest.fixture
def plan_of(write):
    def plan(world, target, in_force="", **settings):
        texts = world.slurm() if target == "slurm" else [as_list(*world.dump())]
        files = [write(str(number), text) for number, text in enumerate([*texts, in_force]) if text]
        settings |= world.settings() | ({} if target == "csv" else {"target": target})
        return envyfree.plan(files, **settings)

    return plan


def some_quotas(plan_of, world, target, **settings):
    """Manifests that were fair once, for other weights and on more or fewer nodes."""
    other = copy.deepcopy(world)
    other.weights = {team: world.rng.randint(1, 4) for team in world.weights}
    for supply in other.supply.values():
        supply["cpu"] += world.rng.randint(-1, 6)
    return export(plan_of(other, target, **settings), target)


def shown(plan):
    flavors = plan.to_dict()["target"] == "kueue"
    return {
        (team, c["figure"], c["good"], f"envyfree-{c['pools'][0]}" if flavors else None): tuple(
            x and Fraction(str(x)) for x in (c["old"], c["new"])
        )
        for team, changes in plan.to_dict()["changes"].items()
        for c in changes
    }


@pytest.mark.parametrize(("target", "lend"), [*TARGETS, ("csv", False)])
def test_the_changes_are_what_is_written_and_a_second_plan_has_none(plan_of, target, lend):
    changed = 0
    for seed in range(14):
        world = World(100 + seed, gangs=True)
        settings = {"lend": lend, "max_cut": "100%" if seed % 4 else "30%"}
        before = some_quotas(plan_of, world, target, lend=lend)
        for _ in range(2):
            plan = plan_of(world, target, before, **settings)
            changed += plan.changed
            text = export(plan, target)
            again = plan_of(world, target, text, **settings)
            assert not again.changed, (seed, str(again))
            assert commands_in(export(again, target)) == commands_in(text), seed
            if target != "csv":
                old, new, unlisted = (
                    figures(before),
                    figures(text),
                    0 if target == "kueue" else None,
                )
                pairs = {key: (old.get(key, unlisted), new.get(key, unlisted)) for key in old | new}
                assert shown(plan) == {
                    key: pair for key, pair in pairs.items() if len(set(pair)) > 1
                }
            if target not in ("csv", "slurm"):
                require_webhooks(text)
            world.rng.choice(list(world.tasks.values()))[1] += 3
            before = text
    assert changed > 10


def test_a_plan_that_lends_holds_for_any_kind_of_queue(planned):
    for seed in range(20):
        world = World(100 + seed)
        settings = world.settings() | {"lend": True}
        text = export(planned(world.dump(), **settings), "volcano")
        assert not planned(world.dump(), text, **settings).changed, seed


def cuts_after_carrying_out(plan_of, target, seed):
    world = World(seed, gangs=True)
    plan = plan_of(world, target, some_quotas(plan_of, world, target) if seed % 2 else "")
    text, cores = export(plan, target), 2 if target == "slurm" else 1

    def amounts_in(pool, team):
        own = plan.quotas[team].get(pool if len(world.supply) > 1 else "default", {})
        return {
            GPU if "gpu" in g else g: Fraction(x, cores if g == "cpu" else 1)
            for g, x in own.items()
        }

    def most_of(pool, team):
        if target == "kueue":
            return [(pool, team, amounts_in(pool, team))]
        each = [amounts_in(own, team) for own in world.supply]
        return [(None, team, {g: sum(own.get(g, 0) for own in each) for own in each for g in own})]

    world.carry_out(amounts_in, most_of)
    return bool(plan_of(world, target, text).lost)


@pytest.mark.parametrize("target", ["resourcequota", "kueue", "volcano", "kai", "slurm"])
def test_carrying_a_plan_out_seldom_leads_to_a_cut(plan_of, target):
    assert sum(cuts_after_carrying_out(plan_of, target, seed) for seed in range(300, 400)) <= 1


def commands_in(text):
    """The order of objects depends on which of them change."""
    lines = (line for line in text.splitlines() if not line.startswith("#"))
    return sorted("\n".join(lines).split("\n---\n"))


def test_nothing_that_a_tenant_submits_lifts_a_limit_or_wins_an_envied_share(planned):
    def sized(**requests):
        return template({name.replace("gpu", GPU): str(x) for name, x in requests.items()})

    huge = sized(cpu=2, memory="1Gi", gpu=1)
    claiming = template({"cpu": "1"}, resourceClaims=[{"name": "c"}])
    scaled = {"scaleTargetRef": {"kind": "Deployment", "name": "w"}, "maxReplicas": 5000}
    submissions = [
        [named("Job", "w", "a", template=sized())],
        [named("Job", "w", "a", parallelism=5000, template=huge)],
        [named("Job", "w", "a", template=claiming)],
        [named("Job", "w", "a", template=sized(cpu=10**6))],
        [named("CronJob", "w", "a", jobTemplate={"spec": {"parallelism": 900, "template": huge}})],
        [
            named("Deployment", "w", "a", template=huge),
            named("HorizontalPodAutoscaler", "w", "a", **scaled),
        ],
        [named("Deployment", "w", "a", template=sized())],
        [named("SparkApplication", "w", "a", executor={"cores": 900})],
        [
            named(
                "PyTorchJob",
                "w",
                "a",
                pytorchReplicaSpecs={"Worker": {"replicas": 3, "template": huge}},
            )
        ],
        pods("a", 2, {}, None, "w"),
    ]
    for seed in range(40):
        world = World(500 + seed)
        before = export(planned(world.dump(), **world.settings()), "resourcequota")
        plan = planned(world.dump() + submissions[seed % 10], before, envy=0, **world.settings())
        after = hard_limits(export(plan, "resourcequota"))
        assert after["a"].keys() >= hard_limits(before)["a"].keys()
        for pool in world.supply:
            name = pool if len(world.supply) > 1 else "default"
            quotas = {team: own[name] for team, own in plan.quotas.items() if name in own}
            contended = plan.to_dict()["pools"][name]["contended"]
            for team in quotas.keys() - {"a"} if contended else ():
                scale = Fraction(world.weights[team], world.weights["a"])
                theirs = world.runs(pool, team, quotas.get("a", {}), contended, scale)
                assert theirs <= world.runs(pool, team, quotas[team], contended), seed


@pytest.mark.parametrize("max_cut", [0, Fraction(1, 4)])
def test_limited_cuts_lead_to_an_envy_free_plan(planned, max_cut):
    delayed = 0
    for seed in range(40):
        world, text = World(200 + seed), ""
        for _ in range(25):
            plan = planned(world.dump(), text, max_cut=max_cut, **world.settings())
            quotas, text = judge(world, plan), export(plan, "kueue")
            for team, lost in plan.lost.items():
                running = sum(counts[0] for key, counts in world.tasks.items() if key[1] == team)
                assert lost <= -(-running * max_cut // 1)
            if plan.envy_free:
                break
            delayed += 1
            assert "not envy-free yet" in str(plan)
            if not max_cut:
                break
            world.evict(lambda pool, team, quotas=quotas: quotas[pool][team])
            world.admit(lambda pool, team, quotas=quotas: quotas[pool][team])
        assert plan.envy_free or not max_cut, seed
    assert delayed > 3


def a_history(world):
    """Five days, of some teams of the cluster and one that has nothing there now."""
    rng, rows = world.rng, [f"team,submit,duration,cpu,memory (GiB),{GPU}"]
    for team in (*rng.sample(list(world.weights), 2), "gone"):
        for _ in range(rng.randint(5, 20)):
            sizes = (rng.randint(1, 6), rng.randint(1, 8), rng.choice([0, 0, 1, 2]))
            times = (rng.randrange(5 * 86400), rng.randint(600, 90000))
            rows.append(",".join(map(str, (team, *times, *sizes))))
    return "\n".join([*rows, "a,0,432000,1,1,0"])


@pytest.mark.parametrize("target", ["resourcequota", "kueue", "volcano", "kai"])
@pytest.mark.parametrize("parents", [{}, {"a": "lab", "gone": "lab", "lab": "faculty"}], ids=len)
def test_a_snapshot_with_history_and_older_quotas_settles_in_one_plan(write, target, parents):
    for seed in range(8):
        world = World(700 + seed, gangs=True)
        files = [write("dump.json", as_list(*world.dump()))]
        files.append(write("old", export(envyfree.plan(files, target=target), target)))
        files.append(write("jobs.csv", a_history(world)))
        text = export(envyfree.plan(files, target=target, parents=parents), target)
        require_webhooks(text)
        again = envyfree.plan([*files, write("new", text)], target=target, parents=parents)
        assert not again.changed, (seed, str(again))


@pytest.mark.parametrize(
    ("seed", "old_weights", "parents"),
    [
        (50695, (2, 3, 1), {"[ab]": "q", "c": "p"}),
        (10893, (1, 2, 2, 4), {"[ad]": "lab", "lab": "faculty"}),
    ],
)
def test_a_parents_total_lies_over_the_pools_as_in_the_next_plan(
    plan_of, seed, old_weights, parents
):
    world = World(seed, gangs=True)
    earlier = copy.deepcopy(world)
    earlier.weights = dict(zip(world.weights, old_weights, strict=True))
    before = export(plan_of(earlier, "kai"), "kai")
    text = export(plan_of(world, "kai", before, parents=parents), "kai")
    assert not plan_of(world, "kai", text, parents=parents).changed
