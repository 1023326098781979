"""The commands that write an instance: import and generate."""

import os
from argparse import Namespace

from ..base.errors import InputError, notify
from ..base.fields import read_at, read_weight
from ..formats.edges import read_edges
from ..formats.saving import DOCUMENT_FORMATS
from ..formats.serialise import instance_text
from ..model import generators
from ..model.instance import Instance
from ..model.schema import notify_of_likely_slips
from ..schedulers.kubernetes.cluster import Choices, summarise
from ..schedulers.kubernetes.dump import Dump
from ..schedulers.kubernetes.imported import imported_text
from .output import choose_format, emit, require_writable
from .settings import given, pairs, words


def import_kubernetes(arguments: Namespace) -> int:
    require_writable(arguments.output, arguments.dumps)
    if DOCUMENT_FORMATS.get(os.path.splitext(arguments.output or "")[1].lower(), "yaml") != "yaml":
        raise InputError(f"{arguments.output}: an import is commented YAML; end the name in .yaml")
    weights = pairs("--weight", arguments.weight, "vision=2")
    factor = arguments.cap_factor
    choices = Choices(
        selector=",".join(arguments.selector or ()),
        namespaces=words(arguments.namespace),
        excluded=words(arguments.exclude_namespace),
        weights={name: read_at(read_weight, w, f"--weight {name}") for name, w in weights.items()},
        cap_factor=None if factor is None else read_at(read_weight, factor, "--cap-factor"),
    )
    dump = Dump()
    for path in arguments.dumps:
        dump.read(path, arguments.encoding)
    cluster = summarise(dump, choices)
    for line in cluster.account:
        notify(line)
    if cluster.agents:
        document = {"supply": cluster.supply, "agents": cluster.agents}
        notify_of_likely_slips(Instance.from_dict(document))
    else:
        notify("no pod makes an agent, so this is a supply: give it to solve TABLE with --supply")
    emit(imported_text(cluster), arguments.output)
    return 0


def generate(arguments: Namespace) -> int:
    language = choose_format(arguments.format, arguments.output, DOCUMENT_FORMATS, "yaml")
    require_writable(arguments.output, [arguments.edges])
    settings = given(arguments, "agents", "goods", "tasks", "types", "weighted", "capped", "seed")
    if (arguments.family == "graph") != bool(arguments.edges) or (arguments.edges and settings):
        raise InputError("give a random family with its flags, or graph with an edge list alone")
    if arguments.edges:
        instance = generators.from_graph(*read_edges(arguments.edges))
    else:
        instance = generators.generate(arguments.family, **settings)
    emit(instance_text(instance, language), arguments.output)
    return 0
