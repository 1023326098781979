"""The commands and their flags."""

import argparse
import re
from collections.abc import Iterable
from typing import Any, NoReturn

from ..base.choices import (
    AUDIT_TIME_LIMIT,
    DEFAULT_TIME_LIMIT,
    FAMILIES,
    LIMITS,
    METHODS,
    OBJECTIVES,
    REPORT_FORMATS,
    SCHEDULERS,
    TEAM_KINDS,
    WELFARE,
)
from ..base.errors import notify
from ..base.version import __version__
from ..base.wording import printable, unknown_name
from ..schedulers.registry import FORMATS, TARGETS

_ENCODING = "the code page of input that is not Unicode"
_RESERVE = "keep back only the spare copies that would cause envy"
_PARTIAL = "leave spare copies unallocated"


class _Once(argparse.Action):
    """Stores a value, and says so if that drops an earlier one."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        given = vars(namespace).setdefault("_given", {})
        if flag and given.setdefault(self.dest, repr(value)) != repr(value):
            notify(f"{flag} is given more than once, and only the last counts; drop the others")
        setattr(namespace, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _Once)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """As argparse's, but a mistyped flag is an error that offers the nearest one."""
        parsed, unknown = super().parse_known_args(args, namespace)
        for word in unknown:
            if re.match("--?[a-z]", word):
                self.error(
                    unknown_name("flag", word.partition("=")[0], self._option_string_actions)
                )
        return parsed, unknown

    def error(self, message: str) -> NoReturn:
        """End with one line, and not with the whole usage."""
        self.exit(2, f"error: {printable(message)} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """The parser of all commands."""
    parser = _Parser(
        prog="envyfree",
        description="Divide resources so that nobody envies another's share, and most tasks run.",
        epilog="Exit status: 0 an allocation or a passed check, 1 infeasible, a failed check "
        "or changes under plan --check, "
        "2 bad input, 3 stopped with nothing. A file named - is standard input.",
    )
    parser.add_argument("--version", action="version", version=f"envyfree {__version__}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: str, summary: str, formats: Iterable[str]) -> _Parser:
        """`run` names a module of this folder and its function."""
        sub = subparsers.add_parser(name, help=summary, description=summary)
        sub.set_defaults(run=run, format=None)
        if choices := list(formats):
            sub.add_argument("--format", choices=choices, help="by default, as -o's name ends")
        sub.add_argument("-o", "--output", metavar="FILE", help="replace FILE, atomically")
        return sub

    _add_plan(
        command(
            "plan", "planning.plan", "work out quotas for a running cluster", (*FORMATS, "markdown")
        )
    )
    _add_replay(
        command(
            "replay",
            "replaying.replay",
            "try quotas on past work",
            (*REPORT_FORMATS, "csv", "jobs", "markdown"),
        )
    )

    _add_query(command("query", "querying.query", "print commands that collect a history", ()))

    solve = command("solve", "results.solve", "find the best envy-free allocation", FORMATS)
    _add_instance(solve)
    solve.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    solve.add_argument("--objective", choices=OBJECTIVES, default=WELFARE, help="default: welfare")
    solve.add_argument("--certificate", metavar="FILE", help="write a proof that verify checks")
    _add_resource(solve)
    _add_search(solve)
    _add_rules(solve)

    check = command("check", "questions.check", "audit any allocation", ("table", "json"))
    _add_instance(check)
    check.add_argument("allocation", metavar="ALLOCATION", help="a saved result, or quotas")
    check.add_argument("--quota-sheet", metavar="NAME", help="as --sheet, for ALLOCATION")
    _add_search(check, time_limit=AUDIT_TIME_LIMIT)
    _add_rules(check)

    verify = command("verify", "questions.verify", "check a proof of optimality", ("table", "json"))
    _add_instance(verify)
    verify.add_argument("certificate", metavar="FILE", help="written by solve --certificate")
    _add_rules(verify)

    compare = command(
        "compare", "questions.compare", "set it beside DRF and the equal split", REPORT_FORMATS
    )
    _add_instance(compare)
    compare.add_argument("--objective", action="append", help="add a row for leximin or nash")
    _add_search(compare)
    compare.add_argument("--partial", action=argparse.BooleanOptionalAction, help=_PARTIAL)
    compare.add_argument("--reserve", action=argparse.BooleanOptionalAction, help=_RESERVE)

    explain = command(
        "explain", "questions.explain", "say why an agent runs what it does", ("table", "json")
    )
    explain.add_argument(
        "result", metavar="RESULT", help="saved by solve or plan with -o FILE.json"
    )
    explain.add_argument("agent", metavar="AGENT")

    export = command(
        "export", "results.export", "write a saved result as quotas", (*FORMATS, "markdown", "lp")
    )
    export.add_argument(
        "result", metavar="RESULT", help="saved with -o FILE.json; for lp, an instance will do"
    )
    _add_resource(export)

    _add_import(
        command("import", "importing.import_kubernetes", "make an instance from a dump", ())
    )
    _add_generate(command("generate", "instances.generate", "write an instance", ("yaml", "json")))
    return parser


def _add_instance(parser: _Parser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="YAML, JSON, TOML, CSV, TSV or xlsx")
    _add_reading(parser)


def _add_reading(parser: _Parser) -> None:
    parser.add_argument(
        "--supply", action="append", help="cpu=9,memory=18Gi, or a file that has a supply"
    )
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook with several")
    parser.add_argument("--encoding", help=_ENCODING)


def _add_search(parser: _Parser, time_limit: float = DEFAULT_TIME_LIMIT) -> None:
    add = parser.add_argument_group("search").add_argument
    add(
        "--time-limit",
        type=float,
        default=time_limit,
        metavar="SECONDS",
        help="default: %(default)g",
    )
    add("--gap", type=gap, default=0.0, help="stop this close to the bound: 0.01 or 1%%")
    add("--threads", type=int, metavar="N", help="default: the cores, up to 8")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")


def gap(text: str) -> float:
    """A part, written like 0.01 or 1%."""
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def _add_rules(parser: _Parser) -> None:
    add = parser.add_argument_group("rules (a flag overrides the file)").add_argument
    switch = argparse.BooleanOptionalAction
    add("--guarantee-share", action=switch, help="nobody runs fewer tasks than on its equal share")
    add("--partial", action=switch, help=_PARTIAL)
    add("--reserve", action=switch, help=_RESERVE)
    add("--envy", metavar="K|any", help="allow envy of up to K tasks, or any envy")
    add("--equitable", action=switch, help="all run the same number of tasks, or their cap")


def _add_resource(parser: _Parser) -> None:
    parser.add_argument(
        "--resource",
        action="append",
        metavar="GOOD=NAME",
        help="the target's name for a good; NAME@Mi if the good counts MiB, GOOD= to leave it out",
    )
    switch = argparse.BooleanOptionalAction
    parser.add_argument(
        "--lend", action=switch, help="let teams borrow idle quota: kueue, volcano, kai"
    )
    parser.add_argument("--cluster", metavar="NAME", help="the Slurm cluster; default: the input's")


def _add_plan(parser: _Parser) -> None:
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a history, dumps, Slurm output, quotas in force, folders, or an instance",
    )
    add("--policy", metavar="FILE", help="YAML with the settings below; a flag overrides it")
    add("--check", action="store_true", help="exit with 1 if anything would change")
    _add_reading(parser)
    _add_choices(parser)
    _add_planning(parser)
    add("--headroom", metavar="PART", help="room above today's demand; default: 25%%")
    add(
        "--envy",
        metavar="auto|K",
        help="the tasks of envy allowed; auto is 0, or 1 if that gains over 2%%",
    )
    add(
        "--max-cut",
        metavar="PART",
        help="of its running tasks that a team may lose; default: 100%%",
    )
    add("--target", choices=TARGETS, help="the kind of quota to plan; default: the format's")
    _add_resource(parser)
    _add_search(parser)


def _add_planning(parser: _Parser) -> None:
    add = parser.add_argument
    add("--teams", choices=TEAM_KINDS, help="what a team is; default: namespace")
    add("--qos", metavar="NAME", help="Slurm: plan its jobs, and write one limit for all on it")
    add("--pool-by", action="append", metavar="LABEL", help="default: found from the dump")
    add("--window", metavar="TIME", help="the history that a plan uses; default: 28d; 0 for none")
    add("--protect", metavar="PART", help="of the past, a limit leaves others room; default: 99%%")
    add("--limits", choices=LIMITS, help="default: overlapping with history, and else strict")
    add("--scheduler", choices=SCHEDULERS, help="default: Slurm's own configuration, or first-fit")


def _add_replay(parser: _Parser) -> None:
    add = parser.add_argument
    add("inputs", nargs="+", metavar="INPUT", help="a history, with nodes and quotas in force")
    add("--quotas", action="append", metavar="FILE", help="a table, manifests or a saved plan")
    add("--in-order", action="store_true", help="no job passes an older one of its team")
    add("--replan", metavar="TIME", help="add a run that is planned anew this often, such as 7d")
    add(
        "--flood",
        nargs="?",
        const=True,
        metavar="TEAM",
        help="score the others' jobs if one team submits a week's work; default: the busiest",
    )
    add("--policy", metavar="FILE", help="as for plan")
    _add_reading(parser)
    _add_choices(parser)
    _add_planning(parser)
    _add_resource(parser)
    add(
        "--time-limit",
        type=float,
        default=DEFAULT_TIME_LIMIT,
        metavar="SECONDS",
        help="for each plan",
    )


def _add_query(parser: _Parser) -> None:
    add = parser.add_argument
    add("dumps", nargs="+", metavar="DUMP", help="the Kubernetes dump that you will plan from")
    add("--label", action="append", metavar="NAME=OTHER", help="your Prometheus calls NAME OTHER")
    add("--teams", choices=("namespace", "queue"), help="as for plan")
    add("--pool-by", action="append", metavar="LABEL", help="as for plan")
    add("--window", metavar="TIME", help="how far back to collect; default: 28d")


def _add_import(parser: _Parser) -> None:
    add = parser.add_argument
    add("source", choices=["kubernetes"])
    add("dumps", nargs="+", metavar="DUMP", help="from kubectl get nodes,pods -A -o json (or yaml)")
    _add_choices(parser)
    add("--cap-factor", metavar="F", help="set max_tasks to F times today's pods")
    add("--encoding", help=_ENCODING)


def _add_choices(parser: _Parser) -> None:
    add = parser.add_argument
    add("-l", "--selector", action="append", help="count only these nodes, such as pool=gpu")
    add(
        "-n",
        "--namespace",
        action="append",
        metavar="PATTERN",
        help="default: all except the platform's",
    )
    add(
        "--exclude-namespace",
        action="append",
        metavar="PATTERN",
        help="subtract its pods from capacity",
    )
    add("--weight", action="append", metavar="NAMESPACE=W", help="default: 1 for each namespace")


def _add_generate(parser: _Parser) -> None:
    add = parser.add_argument
    add("family", nargs="?", choices=[*FAMILIES, "graph"], default="uniform")
    add("edges", nargs="?", metavar="EDGES", help="for graph: DIMACS, or two vertices a line")
    add("--agents", type=int, metavar="N", help="default: 10")
    add("--goods", type=int, metavar="M", help="default: 3")
    add("--tasks", type=int, metavar="T", help="a supply for about T tasks an agent; default: 20")
    add("--types", type=int, metavar="N", help="the number of distinct agents; default: all")
    add("--weighted", action="store_true", default=None, help="weights of 1 to 4")
    add("--capped", action="store_true", default=None, help="max_tasks of 1 to 3 T")
    add(
        "--supply",
        metavar="Q,...",
        help="the copies of every good, or of each, in place of --tasks",
    )
    add("--one-good", type=int, metavar="N", help="so many agents need only one good")
    add("--seed", type=int, metavar="N", help="default: 0")
