"""The command import."""

import os
from argparse import Namespace

from ..api import importing
from ..base.errors import InputError
from .output import emit, require_writable
from .settings import choices_of, given


def import_kubernetes(arguments: Namespace) -> int:
    """Write the instance that some dumps make."""
    require_writable(arguments.output, arguments.dumps)
    extension = os.path.splitext(arguments.output or "")[1].lower()
    if extension in (".json", ".toml", ".csv", ".tsv", ".tab", ".xlsx", ".html", ".sh"):
        raise InputError(f"{arguments.output}: an import is commented YAML; end the name in .yaml")
    text = importing.import_kubernetes(
        arguments.dumps, **choices_of(arguments), **given(arguments, "cap_factor", "encoding")
    )
    emit(text, arguments.output)
    return 0
