"""The public instance, and the calls that make one."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from ..base.errors import InputError
from ..base.records import recast
from ..formats.edges import read_edges
from ..formats.files import load_instance
from ..formats.frames import frame_instance
from ..formats.source import Path
from ..model import instance as model
from ..model.arrays import from_arrays
from ..model.generators import graph_instance, random_instance
from ..model.schema import parse_instance


@dataclass(frozen=True, repr=False)
class Instance(model.Instance):
    """Goods, agents and rules. Build one with `from_dict`, `from_arrays` or `envyfree.load`.

    Every field but `rules` is a tuple in the order of `goods` or of `agents`. `supply` and
    `demands` count copies, and one copy of a good is its entry of `units`, in base units (cores,
    bytes). `kinds` says of each good whether it is "bytes", "cores", a "device" or a "count".

    `shapes` is empty unless the instance has shapes, running tasks or values. It then has each
    agent's shapes, with `name`, `demand`, `running`, `waiting` and `value`. For such an agent,
    `demands` has its first task, and `max_tasks` is at most the length of its queue.
    """

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Read `data`, as an instance file holds it: `supply`, `agents`, `rules`, `units`.

        Raises InputError, which names the key at fault.
        """
        return recast(parse_instance(data), cls)

    @classmethod
    def from_arrays(
        cls,
        supply: Any,
        demands: Any,
        *,
        weights: Any = None,
        max_tasks: Any = None,
        min_tasks: Any = None,
        agents: Sequence[str] | None = None,
        goods: Sequence[str] | None = None,
    ) -> Self:
        """Read lists or NumPy arrays: `supply` by good, and a row of `demands` for each agent.

        `weights`, `max_tasks` and `min_tasks` have an entry for each agent. `agents` and `goods`
        are names, by default a0, a1, .. and g0, g1, ..

        Raises InputError for a bad amount, or for lengths that differ.
        """
        columns = {"weights": weights, "max_tasks": max_tasks, "min_tasks": min_tasks}
        return recast(from_arrays(supply, demands, agents=agents, goods=goods, **columns), cls)

    @classmethod
    def from_pandas(cls, frame: Any, supply: Mapping[str, Any] | None = None) -> Self:
        """Read a `frame` with a row for each agent and a column for each good.

        `supply` maps goods to amounts, and goes before a row named supply.

        Raises InputError, which names the row and the column.
        """
        return recast(frame_instance(frame, supply), cls)


def load(
    path: Path,
    *,
    supply: Mapping[str, Any] | Path | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Instance:
    """Read the instance in `path`: YAML, JSON, TOML, CSV, TSV, xlsx or a saved result.

    path: a file, or "-" for standard input.
    supply: goes before the file's own. A mapping, text such as "cpu=9,memory=18Gi", or a file.
    encoding: the code page of a file that is not Unicode.
    sheet: the sheet of a workbook that has several tables.

    Raises InputError, which names the file, the place and the fix.
    """
    return recast(load_instance(path, supply, encoding, sheet), Instance)


def generate(
    family: str = "uniform",
    *,
    agents: int = 10,
    goods: int = 3,
    tasks: int = 20,
    types: int | None = None,
    weighted: bool = False,
    capped: bool = False,
    seed: int = 0,
    supply: int | Sequence[int] | None = None,
    one_good: int = 0,
) -> Instance:
    """A random instance of `agents` and `goods`, with a supply for about `tasks` tasks an agent.

    family: how demands are drawn: "uniform", "skewed", "correlated" or "sparse". The
        family "teams" has queues of about `tasks` tasks, and a supply for some of them.
    types: the number of distinct agents, by default all.
    weighted, capped: give weights of 1 to 4, and max_tasks of up to three times `tasks`.
    seed: the same seed gives the same instance in every release.
    supply: the copies of every good, or of each, in place of a supply for `tasks`.
    one_good: so many of the agents, the last ones, need only one good.

    Raises InputError for an unknown family or a bad size.
    """
    sizes = {"agents": agents, "goods": goods, "tasks": tasks, "seed": seed, "one_good": one_good}
    made = random_instance(
        family, supply=supply, types=types, weighted=weighted, capped=capped, **sizes
    )
    return recast(made, Instance)


def from_graph(
    edges: Iterable[tuple[Hashable, Hashable]] | Path, vertices: Iterable[Hashable] = ()
) -> Instance:
    """The paper's reduction: an instance whose optimal welfare is a graph's independence number.

    edges: pairs of vertices, or a file: DIMACS, or two vertices a line.
    vertices: those that have no edge.

    Raises InputError for a loop, or for fewer than three vertices.
    """
    if isinstance(edges, str | os.PathLike):
        edges, alone = read_edges(edges)
        vertices = [*vertices, *alone]
    return recast(graph_instance(edges, vertices), Instance)


def require_instance(instance: object) -> Instance:
    """The argument itself, or an error if it is no instance."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"expected an Instance, not a {type(instance).__name__}; "
            "make one with Instance.from_dict or envyfree.load"
        )
    return instance
