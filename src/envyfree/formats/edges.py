"""A graph, as an edge list or in the DIMACS format."""

from ..model.schema import MAX_AGENTS
from .source import Path, Source

Edges = list[tuple[str, str]]


def read_edges(path: Path) -> tuple[Edges, list[str]]:
    """The edges, and vertices that may have none."""
    source = Source(path)
    texts = source.decode(source.read()).split("\n")
    lines = [text.partition("#")[0].replace(",", " ").split() for text in texts]
    is_dimacs = any(words[:1] == ["p"] and len(words) > 3 for words in lines)
    return (_read_dimacs if is_dimacs else _read_pairs)(source, lines)


def _read_pairs(source: Source, lines: list[list[str]]) -> tuple[Edges, list[str]]:
    edges = []
    alone = []
    for number, words in enumerate(lines, 1):
        # NetworkX writes an edge's empty attributes as {}.
        match [word for word in words if word != "{}"]:
            case []:
                pass
            case [vertex]:
                alone.append(vertex)
            case [first, second] if first != second:
                edges.append((first, second))
            case _:
                raise source.error(
                    "this is not an edge; write two different vertices, such as 1 2, "
                    "or one vertex that has no edge",
                    f"line {number}",
                )
    return edges, alone


def _read_dimacs(source: Source, lines: list[list[str]]) -> tuple[Edges, list[str]]:
    vertices: dict[str, None] = {}
    edges = []
    stated = 0
    for number, words in enumerate(lines, 1):
        match words:
            case [] | ["c", *_]:
                pass
            case ["p", "edge" | "edges" | "col", order, size] if (
                not vertices and _is_count(order) and _is_count(size) and int(order) <= MAX_AGENTS
            ):
                vertices = dict.fromkeys(str(vertex + 1) for vertex in range(int(order)))
                stated = int(size)
            case ["e", first, second] if first != second and {first, second} <= vertices.keys():
                edges.append((first, second))
            case _:
                raise source.error(
                    "this is not DIMACS; write one line such as p edge 5 4, and then edges such as "
                    "e 1 2, between different vertices that are numbered from 1",
                    f"line {number}",
                )
    # Some files list each edge in both directions, and count either the lines or the edges.
    if stated not in (len(edges), len(set(map(frozenset, edges)))):
        raise source.error(
            f"the line p states {stated} edges, and the file has {len(edges)}; "
            "copy the whole file, or correct that number"
        )
    return edges, list(vertices)


def _is_count(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 20
