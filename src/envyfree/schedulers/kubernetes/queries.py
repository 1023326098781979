"""The commands that collect a cluster's demand over time from Prometheus."""

import shlex
from collections.abc import Mapping, Sequence

from ...base.errors import InputError
from ...base.rounding import divide_up
from ...base.wording import unknown_name

_STEP = 600
_LONGEST_PART = 7 * 86400  # well within the 11,000 points that a series of a reply may have
# Prometheus loads at most 50 million samples for a query. Half is left for the cluster's peaks.
_MOST_SAMPLES = 25_000_000
_SAMPLES_OF_A_POD = 12  # in one step: its phases and requests, twice where pools are joined in

_SCHEDULER_METRICS = {
    "kueue": (
        "kueue_cluster_queue_resource_(reservation|pending)",
        "cluster_queue flavor resource",
    ),
    "volcano": (
        "volcano_queue_request_(milli_cpu|memory_bytes|scalar_resources)",
        "queue_name resource",
    ),
    "kai": (".+_queue_allocated_(gpus|cpu_cores|memory_bytes)", "queue_name"),
}
_NEEDS = {
    "kueue": "Kueue needs metrics.enableClusterQueueResources: true, and 0.18 for what waits.",
    "volcano": "Volcano's scheduler needs --enable-metrics=true.",
    "kai": "KAI's series show what ran, and not what waited.",
}
_POD_LABELS = ("namespace", "pod", "container", "node", "resource", "phase")

_SCRIPT = """\
#!/bin/sh
# Writes the last {days:g} days of demand to history.txt, in {parts} parts. It needs promtool.
{comments}set -eu
: "${{PROMETHEUS:?set it to the address of your Prometheus, such as http://localhost:9090}}"
query={query}
end=$(($(date +%s) / {step} * {step}))
for part in $(seq 0 {last_part}); do
  last=$((end - part * {length}))
  promtool query range --start $((last - {reach})) --end $last --step 10m "$PROMETHEUS" "$query"
done > history.part
grep -q . history.part || {{ echo "Prometheus has no such series; see the comments" >&2; exit 1; }}
mv history.part history.txt
"""


def collecting_script(
    scheduler: str, pool_labels: Sequence[str], pods: int, window: int, renamed: Mapping[str, str]
) -> str:
    """A shell script. A scheduler with no metrics of its own is seen through its pods.

    pool_labels: the labels of kube_node_labels that tell pools apart.
    window: in seconds.
    renamed: a label's usual name -> the one that it has at this site.
    """
    length = _LONGEST_PART
    if scheduler in _SCHEDULER_METRICS:
        query = _of_scheduler(scheduler, renamed)
        comments = [_NEEDS[scheduler]]
    else:
        query = _of_pods(pool_labels, renamed)
        steps = max(1, _MOST_SAMPLES // (_SAMPLES_OF_A_POD * max(pods, 1)))
        length = min(length, steps * _STEP)
        comments = ["It reads the series of kube-state-metrics."]
        if pool_labels:
            comments += [
                "Add the labels of your pools to its --metric-labels-allowlist for nodes.",
                "Without them, a pod's pool is known only while its node is in the dump.",
            ]
    parts = divide_up(window, length)
    length = divide_up(window, parts * _STEP) * _STEP
    return _SCRIPT.format(
        days=window / 86400,
        parts=parts,
        last_part=parts - 1,
        comments="".join(f"# {comment}\n" for comment in comments),
        query=shlex.quote(query),
        step=_STEP,
        length=length,
        reach=length - _STEP,
    )


def _of_scheduler(scheduler: str, renamed: Mapping[str, str]) -> str:
    names, label_names = _SCHEDULER_METRICS[scheduler]
    labels = label_names.split()
    _require_known(renamed, labels)
    series = _relabelled(f'{{__name__=~"{names}", replica_role!="follower"}}', renamed)
    return f"max by (__name__, {', '.join(labels)}) (\n  {series})"


def _of_pods(pool_labels: Sequence[str], renamed: Mapping[str, str]) -> str:
    _require_known(renamed, [*_POD_LABELS, *pool_labels])
    # A scrape that sets one of these labels itself keeps the exporter's under this name.
    sources = {label: f"exported_{label}" for label in _POD_LABELS[:4]} | dict(renamed)

    def series(selector: str, *labels: str) -> str:
        return _relabelled(
            selector, {label: sources[label] for label in labels if label in sources}
        )

    phase = sources.get("phase", "phase")
    phases = series(
        f'kube_pod_status_phase{{{phase}=~"Running|Pending"}} > 0', *_POD_LABELS[:2], "phase"
    )
    requests = series("kube_pod_container_resource_requests", *_POD_LABELS[:5])
    demand = (
        f"(topk by (namespace, pod) (1, {phases})\n"
        "   * on (namespace, pod) group_right (phase)\n"
        f"   topk by (namespace, pod, container, resource) (1, {requests}))"
    )
    if not pool_labels:
        return f"sum by (namespace, resource, phase) (\n  {demand})"
    listed = ", ".join(pool_labels)
    first = sources.get(pool_labels[0], pool_labels[0])
    nodes = series(f'kube_node_labels{{{first}!=""}}', "node", *pool_labels)
    joined = f"{demand}\n   * on (node) group_left ({listed}) topk by (node) (1, {nodes})"
    # Where a node has the labels, they stand for it. Any other pod keeps its node's name.
    return (
        f"sum by (namespace, resource, phase, node, {listed}) (\n"
        f'  label_replace({joined}, "node", "", "node", ".*")\n'
        f"  or on (namespace, pod)\n  {demand})"
    )


def _relabelled(series: str, sources: Mapping[str, str]) -> str:
    """Each label takes its source's value, in the series that have one."""
    for label, source in sources.items():
        series = f'label_replace({series}, "{label}", "$1", "{source}", "(.+)")'
    return series


def _require_known(renamed: Mapping[str, str], labels: Sequence[str]) -> None:
    for label, source in renamed.items():
        if label not in labels:
            raise InputError(f"--label: {unknown_name('label', label, labels)}")
        if not (source.isidentifier() and source.isascii()):
            raise InputError(f"--label {label}: write it like {label}=kubernetes_{label}")
