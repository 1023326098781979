"""Instances, results and quotas from a file in any format."""

from ..fairness.checker import read_bundles
from ..fairness.envy import Holding
from ..model.instance import Instance
from ..model.rules import Rules
from ..model.schema import notify_of_likely_slips
from ..solution import Solution
from .documents import Document, language_of, parse_document
from .results import is_result, parse_solution, read_result, saved_instance
from .source import Path, Source


def load(path: Path, *, encoding: str | None = None) -> Instance:
    """Read an instance file, or the instance of a saved result. `-` is standard input."""
    document = _open(Source(path, encoding))
    with document.naming_places():
        if is_result(document.data):
            return saved_instance(read_result(document.data))
        instance = Instance.from_dict(document.data)
    notify_of_likely_slips(instance)
    return instance


def load_result(path: Path) -> Solution:
    """Read a saved result. One that no longer passes the checker is refused."""
    document = _open(Source(path))
    with document.naming_places():
        return parse_solution(document.data)


def load_quotas(
    path: Path, instance: Instance, encoding: str | None = None
) -> tuple[list[Holding], Rules | None]:
    """The bundles of an allocation, and the rules that it was solved under if it says."""
    document = _open(Source(path, encoding))
    data = document.data
    with document.naming_places():
        if is_result(data):
            result = read_result(data)
            rules = saved_instance(result).rules
            return read_bundles(instance, result["allocation"], ("allocation",)), rules
        wrapped = isinstance(data, dict) and "allocation" in data
        if wrapped and "allocation" not in instance.agents:
            return read_bundles(instance, data["allocation"], ("allocation",)), None
        return read_bundles(instance, data), None


def _open(source: Source) -> Document:
    text = source.decode(source.read())
    return parse_document(source, text, language_of(source, text) or "yaml")
