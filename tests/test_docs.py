"""The examples in the README and the docs give what they show."""

import doctest
import inspect
import os
import pathlib
import re
import shutil
import subprocess
import sys

import pytest

import envyfree

ROOT = pathlib.Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.M | re.S)
RUNNABLE = [page for page in PAGES if re.search("```(console|pycon|yaml|csv)", page.read_text())]


def shell(command):
    path = f"{pathlib.Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return subprocess.check_output(
        ["bash", "-o", "pipefail", "-c", command],
        env=os.environ | {"PATH": path},
        stderr=subprocess.STDOUT,
        text=True,
    )


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_examples(page, tmp_path, monkeypatch, write):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, file, body in BLOCK.findall(page.read_text()):
        if file:
            assert (ROOT / file).read_text() == body
        elif language in ("yaml", "csv"):
            assert envyfree.solve(envyfree.load(write(f"a.{language}", body))).status == "optimal"
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(body, names, page.name, None, 0)
            assert doctest.DocTestRunner().run(example, clear_globs=False).failed == 0
            names = example.globs
        elif language == "console":
            for step in re.split(r"^\$ ", body, flags=re.M)[1:]:
                command, _, shown = step.partition("\n")
                assert shell(command) == shown, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r'(?:\]\(|src=")(?!https:)([^)#"]+)', page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_has_a_row_for_every_public_name():
    rows = re.findall(r"^\| (`.*?`) \|", (ROOT / "docs/api.md").read_text(), re.M)
    listed = {name for row in rows for name in re.findall(r"`(\w+)[`(]", row)}
    assert set(envyfree.__all__) - listed == set()


@pytest.mark.parametrize("name", envyfree.__all__)
def test_help_names_every_argument(name):
    item = getattr(envyfree, name)
    members = [item]
    if inspect.isclass(item):
        assert not item.__doc__.startswith(f"{name}(")  # what a dataclass makes up
        ours = [kind for kind in item.__mro__ if kind.__module__.startswith("envyfree")]
        own = {m for kind in ours for m in vars(kind) if not m.startswith("_")}
        members = [getattr(item, m) for m in own - set(getattr(item, "__dataclass_fields__", ()))]
    for member in members:
        assert member.__doc__, member
        if inspect.isfunction(member) or inspect.ismethod(member):
            words = set(re.findall(r"\w+", member.__doc__.lower()))
            assert set(inspect.signature(member).parameters) - words <= {"self"}, member
