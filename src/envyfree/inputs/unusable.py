"""Files that people take for inputs and that are none: what each is, and what it lacks."""

import re

from ..base.wording import listing
from ..schedulers.slurm.commands import SACCT

_SACCT_ROW = re.compile(
    r"\s*\d[\w.+\[\]%-]*\|.*\|(COMPLETED|RUNNING|PENDING|FAILED|TIMEOUT|CANCELLED)"
)
_OF_A_TIME = re.compile(
    r"(^|[ _])(time|date|submit|start|end|elapsed|duration|created)($|[ _])", re.I
)


def why_unusable(start: str) -> str | None:
    """What a file that starts so is, if it is a known kind that cannot be used."""
    if _SACCT_ROW.match(start):
        return f"this is sacct's output with no header, which names its columns; run {SACCT}"
    if start.lstrip().startswith("{") and re.search(
        '"(cpuCoreRequestAverage|cpuCoreHours)"', start
    ):
        return (
            "this is a cost report of OpenCost or Kubecost, which has averages and lacks the peaks "
            "of demand; collect a history with envyfree query"
        )
    header = start.lstrip().partition("\n")[0]
    titles = [] if re.search("[{}:#]", header) else re.split("[,;\t|]", header.replace('"', ""))
    times = [title for title in titles if _OF_A_TIME.search(title)]
    if len(times) > 1 and not re.search("(?im)^\\W*(supply|capacity)", start):
        return (
            f"this looks like a table of jobs, with the times {listing(times)}, but it lacks the "
            "titles that say whose each is and when; name its columns team, submit, and duration "
            "or start and end"
        )
    return None
