"""Which series are parts of a whole, and may be added."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ..base.errors import InputError, notify
from ..base.options import option
from ..base.times import DAY
from ..base.wording import listing, printable
from ..cluster.history import time_words
from ..formats.history.logs import Samples, SeriesLog
from ..formats.history.prometheus import NAMESPACE_LABELS, QUEUE_LABELS
from .joining import require_one_cluster

_PARTS = {"team", "account", "user", "pod", "container", "uid", "name", "phase", "node", "pool"}
_PARTS |= {"flavor", "exported_pod", "exported_container", "exported_node"}
_PARTS |= {*NAMESPACE_LABELS, *QUEUE_LABELS}
_FEW_SAMPLES = 6  # an exporter and the one that replaces it may both be seen for a short while
_LONGEST_GAP = 365 * DAY


def each_series_once(logs: Sequence[SeriesLog], cluster: str) -> list[Samples]:
    """Series that can be added up. Files may overlap in time."""
    every = [series for log in logs for series in log.series]
    unused = listing(sorted({name for log in logs for name in log.unused}))
    if not every:
        raise InputError(
            f"{logs[0].source}: none of its resources ({unused}) has a capacity; give one with "
            f"{option('supply', 'nvidia.com/gpu=64')}, or add the cluster's nodes as an input"
        )
    if unused:
        notify(
            f"skipped the series of {unused}; to count one, give its capacity with "
            f"{option('supply')}"
        )
    require_one_cluster({series.labels.get("cluster", "") for series in every}, cluster)
    alike = defaultdict(list)
    for series in every:
        if not cluster or series.labels.get("cluster", cluster) == cluster:
            parts = (
                x for x in series.labels.items() if x[0] in _PARTS or x[0].startswith("label_")
            )
            alike[series.good, *sorted(parts)].append(series)
    _require_no_stray_time(every)
    return [_joined(same) for same in alike.values()]


def _joined(same: Sequence[Samples]) -> Samples:
    if len(same) == 1 and (np.diff(same[0].times) > 0).all():
        return same[0]
    all_times = np.concatenate([series.times for series in same])
    all_values = np.concatenate([series.values for series in same])
    times, first, place = np.unique(all_times, return_index=True, return_inverse=True)
    repeated = len(all_times) - len(times)
    keys = {key for series in same for key in series.labels} - {"resource"}
    differing = sorted(key for key in keys if len({each.labels.get(key) for each in same}) > 1)
    what = f"the series of {printable(same[0].team)} for {same[0].good}"
    if differing and repeated > min(_FEW_SAMPLES, len(times) // 2):
        raise InputError(
            f"{what} differ in the label {listing(differing)}, and may repeat each other or be "
            "parts; take the max or the sum over that label in the query"
        )
    if 2 * np.count_nonzero(all_values != all_values[first][place]) > max(repeated, _FEW_SAMPLES):
        raise InputError(
            f"{what} have other values for the same times; give each a label resource, or drop one"
        )
    return same[0]._replace(times=times, values=all_values[first])


def _require_no_stray_time(every: Sequence[Samples]) -> None:
    times = np.unique(np.concatenate([series.times for series in every]))
    gaps = np.diff(times)
    if gaps.max(initial=0) > _LONGEST_GAP:
        before, after = (time_words(int(time)) for time in times[gaps.argmax() :][:2])
        raise InputError(
            f"the series have no sample between {before} and {after}; remove the stray samples"
        )
