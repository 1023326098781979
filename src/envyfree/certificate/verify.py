"""Check a certificate of envyfree, in whole numbers and with the standard library alone.

    python verify.py INSTANCE.json CERTIFICATE

A certificate has a JSON object on each line. The first has an allocation and a bound. The others
refute that any task counts are fair, fit the supply, and add up to more than the bound. The
utilities of every envy-free allocation are such counts, so none of them beats the bound.

The refutation goes through a stack of boxes, each a lowest and a highest count for every agent.
A step replaces the top box by boxes that hold all such counts that it held. None may be left.
"""

import json
import math
import re
import sys
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import chain
from operator import gt, mul
from typing import Any, NamedTuple

VERSION = 1
RULES = {"guarantee_share": False, "partial": False, "reserve": False, "envy": 0}


class RefusalError(Exception):
    """The certificate does not hold, or the instance is not one that it can be about."""


def require(condition: object, fault: str) -> None:
    """Refuse, unless the condition holds."""
    if not condition:
        raise RefusalError(fault)


def require_counts(values: Iterable[object]) -> None:
    """Refuse all but whole numbers of 0 or more: a negative factor reverses an inequality."""
    require(all(type(x) is int and x >= 0 for x in values), "a number is negative or not whole")


def exact(number: object) -> Fraction:
    """A number as a saved instance writes it."""
    is_plain = re.fullmatch(r"[0-9]+([./][0-9]+)?(e[+-]?[0-9]{1,2})?", str(number))
    require(is_plain, f"{number!r} is not a plain number; write the instance with envyfree.save")
    return Fraction(str(number))


class Problem:
    """An instance, with amounts in copies. `envy` is the tasks of envy that are allowed."""

    def __init__(self, document: dict[str, Any]) -> None:
        agents = list(document["agents"].values())
        keys = {key for agent in agents for key in agent}
        keys -= {"demand", "weight", "max_tasks", "min_tasks", "group"}
        keys |= {rule for rule, is_on in document.get("rules", {}).items() if is_on} - set(RULES)
        require(not keys, f"certificates do not cover {', '.join(sorted(keys))}")
        self.rules = {rule: document.get("rules", {}).get(rule, RULES[rule]) for rule in RULES}
        is_plain = all(type(self.rules[rule]) is type(RULES[rule]) for rule in RULES)
        require(is_plain, "a rule is not plain; write the instance with envyfree.save")
        self.envy: int = self.rules["envy"]
        self.names = list(document["agents"])
        self.units = {g: exact(document.get("units", {}).get(g, 1)) for g in document["supply"]}
        self.supply = self.copies(document["supply"])
        self.demands = [self.copies(agent["demand"]) for agent in agents]
        weights = [exact(agent.get("weight", 1)) for agent in agents]
        common = math.lcm(*(weight.denominator for weight in weights))
        self.weights = [int(weight * common) for weight in weights]
        self.caps = [agent.get("max_tasks") for agent in agents]
        self.floors = [agent.get("min_tasks", 0) for agent in agents]
        require_counts([self.envy, *self.floors, *(cap or 0 for cap in self.caps)])
        if self.rules["guarantee_share"]:
            shares = (self.runs(i, self.supply, sum(self.weights)) for i in range(len(agents)))
            self.floors = list(map(max, self.floors, shares))

    def copies(self, amounts: dict[str, Any]) -> list[int]:
        """The whole copies of each good in some amounts."""
        require(amounts.keys() <= self.units.keys(), "a good is not in the supply")
        bundle = [exact(amounts.get(good, 0)) / unit for good, unit in self.units.items()]
        require(all(x.denominator == 1 for x in bundle), "an amount is not a multiple of its unit")
        return [int(x) for x in bundle]

    def runs(self, agent: int, bundle: list[int], owner_weight: int) -> int:
        """The tasks that an agent could run on a bundle, scaled from its owner's weight."""
        weight = self.weights[agent]
        pairs = zip(bundle, self.demands[agent], strict=True)
        tasks = min([held * weight // (need * owner_weight) for held, need in pairs if need])
        return tasks if self.caps[agent] is None else min(tasks, int(self.caps[agent]))

    def welfare(self, allocation: dict[str, Any]) -> int:
        """The tasks that an allocation runs, if it keeps every rule."""
        require(allocation.keys() == set(self.names), "it is for other agents")
        bundles = [self.copies(allocation[name]) for name in self.names]
        for good, supply, *held in zip(self.units, self.supply, *bundles, strict=True):
            require(sum(held) <= supply, f"it hands out more {good} than there is")
            require(sum(held) == supply or self.may_keep_back(), f"it leaves {good} unallocated")
        welfare = 0
        for agent, name in enumerate(self.names):
            tasks = self.runs(agent, bundles[agent], self.weights[agent])
            require(tasks >= self.floors[agent], f"{name} runs fewer tasks than it must")
            for owner, bundle, weight in zip(self.names, bundles, self.weights, strict=True):
                if self.runs(agent, bundle, weight) > tasks + self.envy:
                    raise RefusalError(f"{name} envies {owner}")
            welfare += tasks
        return welfare

    def may_keep_back(self) -> bool:
        """Whether copies may stay unallocated."""
        return bool(self.rules["partial"] or self.rules["reserve"])


class Box(NamedTuple):
    """Agent i runs from low[i] to high[i] tasks."""

    low: list[int]
    high: list[int]


class Refutation:
    """Rules that narrow a box, and never drop fair counts that fit and sum to over `bound`."""

    def __init__(self, problem: Problem, bound: int) -> None:
        self.problem = problem
        self.needed = bound + 1
        self.agents = range(len(problem.names))
        self.needs = list(zip(*problem.demands, strict=True))
        # Tasks can only use a multiple of the divisor of all their needs.
        self.usable = [
            supply - supply % (math.gcd(*needs) or 1)
            for supply, needs in zip(problem.supply, self.needs, strict=True)
        ]
        # On what t tasks of k use, i could run t * up // down, with (up, down) = ratios[i][k].
        self.ratios = [self._ratios_of(watcher) for watcher in self.agents]
        # Nobody can come within the allowed envy of this many tasks, so it is as good as no cap.
        endless = max(problem.supply) + problem.envy + 1
        self.caps: list[int] = [endless if cap is None else cap for cap in problem.caps]

    def _ratios_of(self, watcher: int) -> list[tuple[int, int]]:
        problem = self.problem
        needs = {good: need for good, need in enumerate(problem.demands[watcher]) if need}
        common = math.lcm(*needs.values())
        by_good = [[x * (common // need) for x in self.needs[good]] for good, need in needs.items()]
        ratios = []
        for weight, *tasks in zip(problem.weights, *by_good, strict=True):
            up = min(tasks) * problem.weights[watcher]
            down = common * weight
            divisor = math.gcd(up, down)
            ratios.append((up // divisor, down // divisor))
        return ratios

    def first(self) -> list[Box]:
        """The stack at the start."""
        problem = self.problem
        ceilings = [problem.runs(i, problem.supply, problem.weights[i]) for i in self.agents]
        wider = Box([-1] * len(ceilings), [ceiling + 1 for ceiling in ceilings])
        return self.narrowed(wider, list(problem.floors), ceilings)

    def after(self, box: Box, step: dict[str, Any]) -> list[Box]:
        """What is left of a box after a step."""
        if step["step"] == "split":
            return self.split(box, step["agent"], step["at"])
        require(step["step"] == "sum", "a step is neither a split nor a sum")
        return self.sum(box, step)

    def split(self, box: Box, agent: int, at: int) -> list[Box]:
        """The boxes in which the agent runs at least `at` tasks, and fewer. The last is on top."""
        require_counts([agent, at])
        require(box.low[agent] < at <= box.high[agent], "a split is outside of its box")
        low = [*box.low[:agent], at, *box.low[agent + 1 :]]
        high = [*box.high[:agent], at - 1, *box.high[agent + 1 :]]
        return self.narrowed(box, low, list(box.high)) + self.narrowed(box, list(box.low), high)

    def narrowed(self, outer: Box, low: list[int], high: list[int]) -> list[Box]:
        """A part of `outer`, less what envy and the supply rule out. It may be nothing."""
        envy = self.problem.envy
        free = [i for i in self.agents if outer.low[i] < outer.high[i]]
        raised = [k for k in free if low[k] > outer.low[k]]
        for i in free if raised else ():
            ratios = self.ratios[i]
            runs = max([low[k] * ratios[k][0] // ratios[k][1] for k in raised])
            low[i] = max(low[i], min(runs, self.caps[i]) - envy)
        for usable, needs in zip(self.usable, self.needs, strict=True):
            spare = usable - sum(map(mul, low, needs))
            for i in free:
                if needs[i] and (high[i] - low[i]) * needs[i] > spare:
                    high[i] = low[i] + spare // needs[i]
        for i in [i for i in free if high[i] < outer.high[i] and high[i] + envy < self.caps[i]]:
            ratios = self.ratios[i]
            too_many = high[i] + envy + 1
            for k in [k for k in free if high[k] * ratios[k][0] >= too_many * ratios[k][1]]:
                high[k] = (too_many * ratios[k][1] - 1) // max(ratios[k][0], 1)
        is_empty = sum(high) < self.needed or any(map(gt, low, high))
        return [] if is_empty else [Box(low, high)]

    def sum(self, box: Box, step: dict[str, Any]) -> list[Box]:
        """What is left of a box by a sum of amounts that are never negative for the counts t.

        welfare: the factor of sum(t) - needed.
        prices: that of each good's usable copies, less what the tasks need of it.
        rows: each is i, k and the factor of t_i + envy + 1 - (t_k * up + 1) / down.
        arcs: each is i, k, a count `at`, and the factor of [t_i >= forced] - [t_k >= at].
        unit: what the factors of rows and arcs are multiplied by.

        The sum has one term for each agent. If it is negative at their largest, the box is closed.
        """
        welfare, prices, unit = step["welfare"], step["prices"], step["unit"]
        require_counts(chain([welfare, unit], prices, *step["rows"], *step["arcs"]))
        envy = self.problem.envy
        total = sum(price * usable for price, usable in zip(prices, self.usable, strict=True))
        total -= welfare * self.needed
        slopes = [welfare - sum(map(mul, prices, demand)) for demand in self.problem.demands]
        for i, k, factor in step["rows"]:
            up, down = self.ratios[i][k]
            if box.high[k] * up // down > self.caps[i]:  # a lower slope holds at i's cap too
                up, down = self.caps[i] + 1, box.high[k] + 1
            slopes[i] += factor * unit
            slopes[k] -= factor * unit * up // down
            total += factor * unit * (envy + 1) - factor * unit // down
        jumps: list[dict[int, int]] = [defaultdict(int) for _ in self.agents]
        arcs = []
        for i, k, at, factor in step["arcs"]:
            up, down = self.ratios[i][k]
            forced = min(at * up // down, self.caps[i]) - envy
            jumps[i][forced] += factor * unit
            jumps[k][at] -= factor * unit
            arcs.append((i, forced, k, at, factor * unit))
        terms = list(map(Term, slopes, jumps, box.low, box.high))
        total += sum(term.largest for term in terms)
        if total < 0:
            return []
        # No term can fall short of its largest by more than the total, and no arc's amount can be
        # above the total. So an arc with a larger factor holds in both directions.
        for term in terms:
            term.drop_below(term.largest - total)
        return self._narrowed_by(box, terms, [arc[:4] for arc in arcs if arc[4] > total])

    def _narrowed_by(
        self, box: Box, terms: "list[Term]", links: list[tuple[int, int, int, int]]
    ) -> list[Box]:
        """What the terms keep of a box. A link says that t_i >= forced exactly when t_k >= at."""
        low = [term.firsts[0] for term in terms]
        high = [term.lasts[-1] for term in terms]
        ends = None
        while ends != (sum(low), sum(high)):
            ends = sum(low), sum(high)
            for i, forced, k, at in links:
                if (low[i] >= forced) != (low[k] >= at):
                    low[i] = terms[i].first_from(max(low[i], forced))
                    low[k] = terms[k].first_from(max(low[k], at))
                if (high[i] < forced) != (high[k] < at):
                    high[i] = terms[i].last_up_to(min(high[i], forced - 1))
                    high[k] = terms[k].last_up_to(min(high[k], at - 1))
        return [] if any(map(gt, low, high)) else self.narrowed(box, low, high)


class Term:
    """slope * t plus the jumps at or below t, for t from `low` to `high`, in straight pieces."""

    def __init__(self, slope: int, jumps: dict[int, int], low: int, high: int) -> None:
        self.slope = slope
        self.firsts = [low, *sorted([at for at in jumps if low < at <= high])]
        self.lasts = [*[first - 1 for first in self.firsts[1:]], high]
        self.offsets = [sum([jump for at, jump in jumps.items() if at <= low])]
        for first in self.firsts[1:]:
            self.offsets.append(self.offsets[-1] + jumps[first])
        peaks = zip(self.lasts if slope > 0 else self.firsts, self.offsets, strict=True)
        self.largest = max([slope * count + offset for count, offset in peaks])

    def drop_below(self, least: int) -> None:
        """Keep only the counts at which the term is `least` or more."""
        pieces = zip(self.firsts, self.lasts, self.offsets, strict=True)
        self.firsts, self.lasts = [], []
        for first, last, offset in pieces:
            if self.slope > 0:
                first = max(first, -((offset - least) // self.slope))
            elif self.slope < 0:
                last = min(last, (offset - least) // -self.slope)
            if first <= last and self.slope * first + offset >= least:
                self.firsts.append(first)
                self.lasts.append(last)

    def first_from(self, count: int) -> int:
        """The lowest kept count that is not below this one, or else this one."""
        piece = bisect_left(self.lasts, count)
        return max(count, self.firsts[piece]) if piece < len(self.lasts) else count

    def last_up_to(self, count: int) -> int:
        """The highest kept count that is not above this one, or else this one."""
        piece = bisect_right(self.firsts, count) - 1
        return min(count, self.lasts[piece]) if piece >= 0 else count


def verify(document: dict[str, Any], lines: Iterable[str]) -> tuple[int, int]:
    """The welfare and the bound that a certificate proves. Raises RefusalError, with the reason."""
    place = "the instance"
    try:
        problem = Problem(document)
        place = "line 1"
        steps = (json.loads(line, parse_float=str) for line in lines if line.strip())
        claim: dict[str, Any] = next(steps, {})
        require(claim.get("certificate") == VERSION, f"this is no certificate of version {VERSION}")
        require(
            claim["rules"] == problem.rules, f"it is for the rules {json.dumps(claim['rules'])}"
        )
        welfare, bound = claim["welfare"], claim["bound"]
        require_counts([welfare, bound])
        require(problem.welfare(claim["allocation"]) == welfare, "its welfare is not as stated")
        refutation = Refutation(problem, bound)
        # Elsewhere the best counts always extend to an allocation, so there is no excuse for a gap.
        may_fall_short = not problem.may_keep_back() and sum(map(all, refutation.needs)) < 2
        require(bound == welfare or may_fall_short, "its bound is not its welfare")
        boxes = refutation.first()
        place = "line 2"
        for number, step in enumerate(steps, 2):
            require(boxes, "no case is left for this step")
            boxes += refutation.after(boxes.pop(), step)
            place = f"line {number + 1}"
        require(not boxes, "it ends before all cases are closed")
    except RefusalError as fault:
        raise RefusalError(f"{place}: {fault}") from None
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise RefusalError(f"{place}: this is not in the form that envyfree writes") from None
    return welfare, bound


def conclusion(welfare: int, bound: int) -> str:
    """What has been proven, in words."""
    start = f"Verified: the allocation keeps the rules and has a welfare of {welfare}"
    if welfare == bound:
        return f"{start}, and none has more."
    return f"{start}, and none has more than {bound}. That does not show it to be the best."


def main(paths: list[str]) -> int:
    """Returns the exit status: 0 if the certificate holds, 1 if not, and 2 for bad input."""
    try:
        instance_path, certificate_path = paths
        with open(instance_path, "rb") as instance, open(certificate_path, "rb") as certificate:
            document = json.load(instance, parse_float=str)
            lines = (line.decode("utf-8-sig") for line in certificate)
            print(conclusion(*verify(document.get("instance", document), lines)))
    except RefusalError as fault:
        print(f"Refused: {fault}.")
        return 1
    except (AttributeError, OSError, ValueError) as error:
        print(f"error: {error}; give INSTANCE.json and CERTIFICATE", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
