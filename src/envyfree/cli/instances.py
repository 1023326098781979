"""The command generate."""

from argparse import Namespace

from ..api import instance as making
from ..base.errors import InputError
from ..formats.saving import DOCUMENT_FORMATS
from ..formats.serialise import instance_text
from .output import choose_format, emit, require_writable
from .settings import given, words


def generate(arguments: Namespace) -> int:
    """Write a random instance, or that of a graph."""
    language = choose_format(arguments.format, arguments.output, DOCUMENT_FORMATS, "yaml")
    require_writable(arguments.output, [arguments.edges])
    settings = given(arguments, "agents", "goods", "tasks", "types", "weighted", "capped", "seed")
    settings |= given(arguments, "one_good")
    if arguments.supply is not None:
        settings["supply"] = words([arguments.supply])
    if (arguments.family == "graph") != bool(arguments.edges) or (arguments.edges and settings):
        raise InputError("give a random family with its flags, or graph with an edge list alone")
    if arguments.edges:
        instance = making.from_graph(arguments.edges)
    else:
        instance = making.generate(arguments.family, **settings)
    emit(instance_text(instance, language), arguments.output)
    return 0
