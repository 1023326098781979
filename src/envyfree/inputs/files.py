"""The files of a plan or a replay, told apart by content."""

import os
import re
from itertools import chain

from ..base.errors import InputError, notify
from ..base.wording import listing
from ..formats.documents import Document
from ..formats.files import open_content
from ..formats.history.grafana import grafana_series, is_grafana
from ..formats.history.job_tables import frame_jobs, grid_jobs, job_table
from ..formats.history.logs import HistoryFile
from ..formats.history.pbs import is_pbs, pbs_jobs
from ..formats.history.prometheus import is_prometheus, prometheus_series
from ..formats.history.swf import Swf, is_swf
from ..formats.source import MAX_BYTES, SNIFFED_BYTES, Path, Source
from ..formats.tables.grid import Grid
from ..model.instance import Instance
from ..schedulers.kubernetes.dump.reading import (
    MAX_DUMP_BYTES,
    USED_KINDS,
    Dump,
    is_dump,
    is_for_people,
)
from ..schedulers.kubernetes.dump.stray_lines import without_stray_start
from ..schedulers.slurm.commands import SINFO, SQUEUE
from ..schedulers.slurm.reading import read_slurm, slurm_form
from ..schedulers.slurm.records import SlurmOutput
from .folders import is_template, members_of
from .unusable import why_unusable

_TABLE_EXTENSIONS = (".csv", ".tsv", ".xlsx", ".yaml", ".yml", ".json", ".toml")


class Inputs:
    def __init__(self, encoding: str | None, sheet: str | None, cluster: str = "") -> None:
        self._encoding = encoding
        self._sheet = sheet
        self.dump = Dump()
        self.slurm = SlurmOutput(cluster)
        self.documents: list[Document | Grid] = []
        self.instances: list[Instance] = []
        self.histories: list[HistoryFile] = []

    def add(self, item: Instance | Path, policy: Path | None = None) -> None:
        """Read a file, a folder, an instance or a DataFrame. A folder's `policy` is skipped."""
        if isinstance(item, Instance):
            self.instances.append(item)
        elif hasattr(item, "to_csv"):
            self.histories.append(frame_jobs(item))
        elif isinstance(item, str | os.PathLike) and os.path.isdir(item):
            self._add_folder(item, policy)
        elif not self._read_output(source := Source(item, self._encoding)):
            if why := why_unusable(source.starting_text()):
                raise source.error(why)
            source.limit_to(MAX_BYTES)
            content = open_content(source, self._sheet)
            if isinstance(content, Grid) and (jobs := grid_jobs(content)):
                self.histories.append(jobs)
            else:
                self.documents.append(content)

    def names(self) -> set[str]:
        """The namespaces and accounts that a pattern could mean."""
        dump = self.dump
        slurm = self.slurm
        spaces = (namespace for namespace, _ in chain(dump.pods, *dump.workloads.values()))
        accounts = chain(
            (job.account for job in slurm.jobs.values()), (n for _, n in slurm.accounts)
        )
        groups = (group for instance in self.instances for group in instance.groups)
        return {*spaces, *dump.namespaces, *accounts, *groups}

    def _read_output(self, source: Source, namespace: str = "") -> bool:
        """Read the file if a scheduler printed it, or it is a history."""
        source.limit_to(MAX_DUMP_BYTES)
        start = source.starting_text()
        if form := slurm_form(start):
            self.histories += filter(None, [read_slurm(self.slurm, source, form)])
        elif is_prometheus(start):
            self.histories.append(prometheus_series(source))
        elif is_pbs(start):
            self.histories.append(pbs_jobs(source))
        elif is_swf(start):
            self.histories.append(Swf(source))
        elif not start.startswith("PK") and (jobs := job_table(source)):
            self.histories.append(jobs)
        elif is_grafana(start):
            self.histories.append(grafana_series(source))
        elif is_dump(without_stray_start(start, source)):
            self.dump.read(source, namespace)
        else:
            return False
        return True

    def _add_folder(self, folder: Path, policy: Path | None) -> None:
        skipped = []
        members = list(members_of(folder))
        if policy is not None:
            members = [m for m in members if os.path.realpath(m.path) != os.path.realpath(policy)]
        for path, namespace, usable in members:
            source = Source(path, self._encoding, MAX_DUMP_BYTES)
            start = source.starting_text() if usable else ""
            if _is_foreign(start):
                skipped.append(os.path.relpath(path, folder))
            elif self._read_member(source, namespace):
                continue
            elif source.extension in _TABLE_EXTENSIONS and re.search(
                r"(?im)^\W*(supply|pools)\b", start
            ):
                source.limit_to(MAX_BYTES)
                self.documents.append(open_content(source, self._sheet))
            else:
                skipped.append(os.path.relpath(path, folder))
        skipped = [name for name in skipped if not self._read_quotas(os.path.join(folder, name))]
        if len(skipped) == len(members):
            raise InputError(
                f"{os.fspath(folder)}: the folder has no dump, Slurm output or history; "
                "check the path"
            )
        if skipped:
            notify(
                f"skipped {listing(skipped)} in {os.fspath(folder)}; "
                "name a file as an input to learn why"
            )

    def _read_member(self, source: Source, namespace: str) -> bool:
        """A fault in a file with no object that a plan uses stops nothing."""
        start = source.starting_text()
        is_whole = len(start) < SNIFFED_BYTES // 2
        kinds = set(re.findall(r"""\bkind["']?\s*:\s*["']?(\w+)""", start))
        try:
            return self._read_output(source, namespace)
        except InputError:
            if is_whole and kinds and not kinds & USED_KINDS:
                return False
            raise

    def _read_quotas(self, path: str) -> bool:
        """Read a folder's quotas.csv, if it lies beside a history and no scheduler shows quotas."""
        stem, extension = os.path.splitext(os.path.basename(path).lower())
        is_named_so = stem == "quotas" and extension in (".csv", ".tsv", ".xlsx")
        if not is_named_so or not self.histories or self.dump.quotas or self.slurm.accounts:
            return False
        self.documents.append(open_content(Source(path, self._encoding), self._sheet))
        return True


def _is_foreign(start: str) -> bool:
    if not start.strip() or re.search('"(plan|replay)_version"', start[:100]):
        return True
    # Output for people lacks columns, and its complete form may lie beside it.
    if re.search(r'"sinfo"\s*:\s*\[', start):
        return True
    if is_for_people(start) or (slurm_form(start) in (SINFO, SQUEUE) and "|" not in start):
        return True
    is_json = start.lstrip().startswith(("{", "[")) and not start.lstrip().startswith("{{")
    # Other tools' files have some of the keys of Kubernetes' objects, but not these together.
    is_object = re.search(r"\bitems\b", start) or (
        re.search(r"\bmetadata\b", start) and (is_json or "kind" in start)
    )
    return is_dump(start) and (
        not is_object or (not is_json and "items" not in start and is_template(start))
    )
