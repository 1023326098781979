import io
import pathlib
import sys
from dataclasses import dataclass

import pytest
from dumps import as_list

import envyfree
from envyfree.cli import main
from envyfree.engine import library

ROOT = pathlib.Path(__file__).parent.parent


def pytest_addoption(parser):
    parser.addoption("--shared", default=ROOT.parent / "shared", help="the folder of outside data")
    parser.addoption("--kernel", help="a build of the kernel to test in place of the installed one")


def pytest_configure(config):
    if kernel := config.getoption("--kernel"):
        library.PATH = pathlib.Path(kernel).resolve()


@dataclass
class Ran:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *capsys.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def write_file(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write_file


@pytest.fixture
def planned(write):
    """Plan a dump of these objects, beside manifests that are in force."""

    def plan(items, in_force="", **settings):
        files = [write("dump.json", as_list(*items))]
        return envyfree.plan(files + [write("quotas.yaml", in_force)] * bool(in_force), **settings)

    return plan


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared(request):
    """Gives the path of a file or folder of outside data, and skips the test if it is absent."""
    folder = ROOT / request.config.getoption("--shared")

    def find(name):
        if not (folder / name).exists():
            pytest.skip(f"outside data is absent: {name}; see docs/development.md")
        return folder / name

    return find
