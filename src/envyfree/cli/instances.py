"""The commands that write an instance: import and generate."""

import os
from argparse import Namespace

from ..api import importing
from ..api import instance as making
from ..base.errors import InputError
from ..formats.saving import DOCUMENT_FORMATS
from ..formats.serialise import instance_text
from .output import choose_format, emit, require_writable
from .settings import choices_of, given


def import_kubernetes(arguments: Namespace) -> int:
    require_writable(arguments.output, arguments.dumps)
    if DOCUMENT_FORMATS.get(os.path.splitext(arguments.output or "")[1].lower(), "yaml") != "yaml":
        raise InputError(f"{arguments.output}: an import is commented YAML; end the name in .yaml")
    text = importing.import_kubernetes(
        arguments.dumps, **choices_of(arguments), **given(arguments, "cap_factor", "encoding")
    )
    emit(text, arguments.output)
    return 0


def generate(arguments: Namespace) -> int:
    language = choose_format(arguments.format, arguments.output, DOCUMENT_FORMATS, "yaml")
    require_writable(arguments.output, [arguments.edges])
    settings = given(arguments, "agents", "goods", "tasks", "types", "weighted", "capped", "seed")
    if (arguments.family == "graph") != bool(arguments.edges) or (arguments.edges and settings):
        raise InputError("give a random family with its flags, or graph with an edge list alone")
    if arguments.edges:
        instance = making.from_graph(arguments.edges)
    else:
        instance = making.generate(arguments.family, **settings)
    emit(instance_text(instance, language), arguments.output)
    return 0
