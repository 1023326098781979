"""Saving to a file so that a failure leaves the old one whole."""

import contextlib
import os
import secrets
import shutil

from ..base.errors import InputError
from ..base.wording import quoted
from ..model.instance import Instance
from ..model.result import Result
from .serialise import instance_text, json_text

DOCUMENT_FORMATS = {".json": "json", ".yaml": "yaml", ".yml": "yaml"}


def save_item(item: Instance | Result, path: str | os.PathLike[str]) -> None:
    language = DOCUMENT_FORMATS.get(os.path.splitext(path)[1].lower())
    if isinstance(item, Instance) and language:
        replace_file(path, instance_text(item, language))
    elif isinstance(item, Result) and language == "json":
        replace_file(path, json_text(item.to_dict()))
    else:
        raise InputError(
            f"cannot save to {quoted(path)}; name an instance's file .yaml or .json, "
            "and a solution's file .json"
        )


def replace_file(path: str | os.PathLike[str], text: str) -> None:
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".envyfree-{secrets.token_hex(6)}")
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as device:
                device.write(text.encode())
            return
        with open(draft, "xb") as file:
            if os.path.exists(target):
                shutil.copymode(target, draft)
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise InputError(
            f"{os.fspath(path)}: cannot be written ({error.strerror}); choose another path"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            os.remove(draft)
