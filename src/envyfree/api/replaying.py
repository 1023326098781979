"""The call that tries quotas on past work, and its result."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..base.choices import DEFAULT_TIME_LIMIT
from ..base.errors import InputError, recorded_notices
from ..base.fields import one_or_more, read_at
from ..base.options import option
from ..base.times import SECOND
from ..engine.run import start_run
from ..formats.frames import pandas_module
from ..formats.source import Path
from ..inputs.policy import read_period
from ..plans.quota_files import quotas_in
from ..plans.replays import ReplayRequest, Replays, replay_all
from ..report.markdown import replay_markdown
from ..report.replay import replay_verdict
from ..report.replay_data import job_columns, jobs_csv, replay_csv, replay_data
from ..report.text.replay import replay_text
from .reading import Chosen


@dataclass(frozen=True, repr=False)
class Replay:
    """The result of `replay`. `str` gives it as the command shows it.

    notices: what was left out or assumed, as it was told while replaying.
    """

    _replays: Replays = field(kw_only=True)
    notices: tuple[str, ...] = ()

    @property
    def runs(self) -> dict[str, dict[str, Any]]:
        """The figures of "no quotas", "in force", each file and "plan", as in `to_dict`."""
        return dict(replay_data(self._replays)["runs"])

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as --format json writes it."""
        return replay_data(self._replays) | {"notices": list(self.notices)}

    def to_csv(self, *, jobs: bool = False) -> str:
        """A row for each run and team, or with `jobs` for each job."""
        return jobs_csv(self._replays) if jobs else replay_csv(self._replays)

    def to_pandas(self) -> Any:
        """A pandas DataFrame with a row for each job: its wait in each run, and what for."""
        return pandas_module().DataFrame(job_columns(self._replays))

    def to_markdown(self) -> str:
        """A short report."""
        return replay_markdown(self._replays, self.notices)

    def to_html(self) -> str:
        """One page with the cluster's use and each team's waiting, which needs no network."""
        from ..report.html.replay import replay_page

        return replay_page(self._replays, self.notices)

    def __str__(self) -> str:
        return replay_text(self._replays).rstrip("\n")

    def __repr__(self) -> str:
        return f"<{replay_verdict(self._replays)}>"


def replay(
    inputs: Any,
    quotas: Path | Sequence[Path] = (),
    *,
    in_order: bool = False,
    replan: str | float | None = None,
    flood: bool | str = False,
    policy: Mapping[str, Any] | Path | None = None,
    supply: Mapping[str, Any] | Path | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    on_progress: Callable[[float], object] | None = None,
    **settings: Any,
) -> Replay:
    """What would these quotas have done to that work? It never contacts a cluster.

    inputs: files or folders with a history, nodes and quotas in force; or a DataFrame of jobs.
    quotas: files, each of which gets a run: a table, manifests or a saved plan.
    in_order: no job passes an older one of its own team.
    replan: add a run that is planned anew this often, such as "7d", each time from the past alone.
    flood: score each run again, with a flood by the busiest team, or by the team of this name.
    policy, supply, encoding, sheet: as in `plan`.
    time_limit: for each plan of `replan`.
    on_progress: is called with the part of the work that is done.
    settings: as in `plan`. `lend` makes a table's amounts shares that lend and are taken back.

    Returns a `Replay`. Raises InputError for a bad file or setting.
    """
    start_run(time_limit, 0.0, None, 0, None)
    chosen = Chosen(policy, settings, encoding)
    period = None if replan is None else read_at(read_period, replan, option("replan"))
    if period == 0:
        raise InputError(f"{option('replan')}: the period is 0; write it like 7d")
    with recorded_notices() as notices:
        reading = chosen.read(inputs, supply, sheet, to_replay=True)
        paths = one_or_more(quotas)
        request = ReplayRequest(
            {os.fspath(path): quotas_in(path, reading.in_force, encoding) for path in paths},
            lambda: start_run(time_limit, 0.0, None, 0, None),
            in_order,
            period and period * SECOND,
            flood,
            on_progress,
        )
        replays = replay_all(reading, request)
    return Replay(tuple(notices), _replays=replays)
