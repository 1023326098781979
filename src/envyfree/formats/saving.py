"""Saving to a file so that a failure leaves the old one whole."""

import contextlib
import os
import re
import shutil

from ..base.errors import InputError

# These name a stream, which may be a log that holds more.
_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr)|(/dev|/proc/\w+)/fd/[0-9]+")
DOCUMENT_FORMATS = {".json": "json", ".yaml": "yaml", ".yml": "yaml"}


def replace_file(path: str | os.PathLike[str], text: str) -> None:
    """Write a file in one step, so that a failure leaves the old one whole."""
    target = os.path.realpath(path)
    draft = os.path.join(os.path.dirname(target), f".envyfree-{os.urandom(6).hex()}")
    try:
        if _DESCRIPTOR.fullmatch(os.path.abspath(path)) or (
            os.path.exists(path) and not os.path.isfile(path)
        ):
            with open(path, "ab") as device:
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
