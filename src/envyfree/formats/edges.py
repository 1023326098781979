"""A graph's edge list."""

from .source import Path, Source


def read_edges(path: Path) -> tuple[list[tuple[str, str]], list[str]]:
    """Edges, two vertices a line, and the vertices that stand alone on a line."""
    source = Source(path)
    edges = []
    alone = []
    for number, line in enumerate(source.decode(source.read()).split("\n"), 1):
        words = line.partition("#")[0].replace(",", " ").split()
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
