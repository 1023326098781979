"""The command import."""

import os
from argparse import Namespace

from ..api import importing
from ..base.errors import InputError
from ..formats.saving import DOCUMENT_FORMATS
from .output import emit, require_writable
from .settings import choices_of, given


def import_kubernetes(arguments: Namespace) -> int:
    require_writable(arguments.output, arguments.dumps)
    if DOCUMENT_FORMATS.get(os.path.splitext(arguments.output or "")[1].lower(), "yaml") != "yaml":
        raise InputError(f"{arguments.output}: an import is commented YAML; end the name in .yaml")
    text = importing.import_kubernetes(
        arguments.dumps, **choices_of(arguments), **given(arguments, "cap_factor", "encoding")
    )
    emit(text, arguments.output)
    return 0
