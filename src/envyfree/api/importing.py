"""The call that makes an instance file from a dump."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..base.errors import notify
from ..base.fields import one_or_more, read_at, read_weight
from ..base.options import call, option
from ..formats.source import Path, Source
from ..inputs.policy import policy_of, read_settings
from ..model.schema import parse_instance
from ..model.slips import notify_of_likely_slips
from ..schedulers.kubernetes.dump.reading import Dump
from ..schedulers.kubernetes.importing.agents import summarise
from ..schedulers.kubernetes.importing.text import imported_text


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
    chosen = {"namespaces": namespaces, "exclude_namespaces": exclude_namespaces}
    policy = policy_of(read_settings({"selector": selector, "weights": weights, **chosen}, option))
    dump = Dump()
    for path in one_or_more(dumps):
        dump.read(Source(path, encoding))
    cluster = summarise(dump, policy, factor)
    for line in cluster.account:
        notify(line)
    if cluster.agents:
        notify(
            f"this ignores what runs today; for quotas for a running cluster, use {call('plan')}"
        )
        notify_of_likely_slips(parse_instance({"supply": cluster.supply, "agents": cluster.agents}))
    else:
        notify(f"no pod makes an agent, so this is a supply: give it as {option('supply')}")
    return imported_text(cluster)
