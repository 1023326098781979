"""The command query."""

from argparse import Namespace

from ..base.errors import InputError
from ..base.options import option
from ..inputs.files import Inputs
from ..inputs.policy import policy_of, read_settings
from ..inputs.series_teams import SeriesTeams
from ..schedulers.kubernetes.dump.reading import KUBECTL_GET
from ..schedulers.kubernetes.queries import collecting_script
from ..schedulers.kubernetes.snapshot.pools import metric_label
from ..schedulers.kubernetes.snapshot.reading import DumpReading
from .output import emit, require_writable
from .settings import given, pairs, words


def query(arguments: Namespace) -> int:
    """Write the commands that collect the history of a dump's cluster."""
    require_writable(arguments.output, arguments.dumps)
    settings = given(arguments, "teams", "window") | {"pool_by": words(arguments.pool_by)}
    policy = policy_of(read_settings(settings, option))
    if not policy.window:
        raise InputError("--window: the time is 0; write it like 28d")
    inputs = Inputs(None, None)
    for path in arguments.dumps:
        inputs.add(path)
    dump = inputs.dump
    if not dump.nodes:
        raise InputError(f"the input has no Kubernetes nodes; give the output of {KUBECTL_GET}")

    # A team may have no task now, so any name that a quota object has could be one.
    names = {name for objects in dump.quotas.values() for key in objects for name in key}
    reading = DumpReading(dump, policy, sorted(dump.namespaces | names) or ["default"])
    scheduler = reading.shown
    # The series of a queue cannot be split between the namespaces that share it.
    if policy.teams != "queue" and SeriesTeams(dump, policy).has_shared_queue:
        scheduler = ""
    pools = reading.pools.labels
    keys = sorted({key for labels in pools.values() for key in labels}) if len(pools) > 1 else []
    renamed = pairs("--label", arguments.label, "namespace=kubernetes_namespace")
    pool_labels = list(map(metric_label, keys))
    script = collecting_script(scheduler, pool_labels, len(dump.pods), policy.window, renamed)
    emit(script, arguments.output)
    return 0
