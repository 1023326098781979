"""What a program can see of the package: names, arguments, members and flags."""

import argparse
import dataclasses
import enum
import inspect

import envyfree
from envyfree.cli.arguments import build_parser


def _arguments(call):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(call).parameters.values()
    ]


def _members(name, kind):
    found = {f"{name} bases": sorted({base.__name__ for base in kind.__mro__})}
    if issubclass(kind, enum.Enum):
        return found | {f"{name} values": [f"{item.name}={item.value}" for item in kind]}
    if issubclass(kind, BaseException):
        return found
    members = {*dir(kind), *(field.name for field in dataclasses.fields(kind))}
    found[f"{name} members"] = public = sorted(m for m in members if not m.startswith("_"))
    calls = {m: call for m in public if inspect.isroutine(call := getattr(kind, m, None))}
    found |= {f"{name}.{m}()": _arguments(call) for m, call in calls.items() if callable(call)}
    return found | {f"{name}()": _arguments(kind)}


def _flags():
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    found = {}
    for command, parser in commands.choices.items():
        found[f"envyfree {command}"] = [
            f"{word} {choice}".strip()
            for action in parser._actions
            for word in action.option_strings or [action.dest]
            for choice in action.choices or [""]
        ]
    return found


def surface():
    found = {"names": list(envyfree.__all__)}
    for name in envyfree.__all__:
        item = getattr(envyfree, name)
        found |= _members(name, item) if inspect.isclass(item) else {f"{name}()": _arguments(item)}
    return found | _flags()
