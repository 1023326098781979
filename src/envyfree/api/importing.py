"""The call that makes an instance file from a dump."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..base.errors import notify
from ..base.fields import one_or_more, read_at, read_weight
from ..base.options import option
from ..formats.source import Path
from ..model.schema import notify_of_likely_slips, parse_instance
from ..schedulers.kubernetes.cluster import Choices, summarise
from ..schedulers.kubernetes.dump import Dump
from ..schedulers.kubernetes.imported import imported_text


def import_kubernetes(
    dumps: Path | Sequence[Path],
    *,
    selector: str = "",
    namespaces: Sequence[str] = (),
    exclude_namespaces: Sequence[str] = (),
    weights: Mapping[str, Any] | None = None,
    cap_factor: Any = None,
    encoding: str | None = None,
) -> str:
    """An instance file, as commented YAML, with an agent for each namespace and pod shape.

    dumps: files from `kubectl get nodes,pods -A -o json`, or YAML.
    selector: count only the nodes that this label selector matches.
    namespaces, exclude_namespaces: patterns of the namespaces to divide among, and to leave out.
    weights: pattern -> weight; by default 1 for each namespace.
    cap_factor: set max_tasks to this multiple of today's pods.
    encoding: the code page of a file that is not Unicode.

    Notices say what was left out. Raises InputError for a bad dump or argument.
    """
    factor = None if cap_factor is None else read_at(read_weight, cap_factor, option("cap_factor"))
    choices = Choices(
        selector=selector,
        namespaces=one_or_more(namespaces),
        excluded=one_or_more(exclude_namespaces),
        weights={
            name: read_at(read_weight, weight, f"{option('weights')} {name}")
            for name, weight in (weights or {}).items()
        },
        cap_factor=factor,
    )
    dump = Dump()
    for path in one_or_more(dumps):
        dump.read(path, encoding)
    cluster = summarise(dump, choices)
    for line in cluster.account:
        notify(line)
    if cluster.agents:
        notify_of_likely_slips(parse_instance({"supply": cluster.supply, "agents": cluster.agents}))
    else:
        notify(f"no pod makes an agent, so this is a supply: give it as {option('supply')}")
    return imported_text(cluster)
