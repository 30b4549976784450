"""Check that an input is a file on this computer, and word the failure to read one."""

import codecs
import os
import re
from pathlib import Path

from geostationarity.core.errors import InputError

PathLike = str | os.PathLike[str]

_REMOTE = re.compile(r"[a-z][a-z0-9+]+://|/vsi[a-z0-9_]+[/?]", re.IGNORECASE)
_ARCHIVES = (".zip", ".gz", ".bz2", ".xz", ".7z", ".tar", ".rar")
_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def local_path(path: PathLike) -> Path:
    """The absolute path of an input that exists and is not empty."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not a {type(path).__name__}.")
    text = os.fspath(path)
    if _REMOTE.match(text):
        raise InputError(f"{text!r} is not a local file. Download it, and give the copy's path.")
    try:
        found = Path(text).expanduser().absolute()
        is_empty = found.is_file() and not first_bytes(found)
        exists = bool(text) and (found.is_file() or found.is_dir())
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot open {text!r}: {reason}. Check the path and its access."
        ) from None
    if not exists:
        raise InputError(f"There is no file {text!r}. Check the name and the folder.")
    if is_empty:
        raise InputError(f"{found.name!r} is empty (0 bytes). Export or copy it again.")
    return found


def first_bytes(path: Path, count: int = 8) -> bytes:
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        return file.read(count)


def unreadable(path: Path, kind: str, error: BaseException) -> InputError:
    """The refusal for a file that a library failed on, with the start of its reason."""
    reason = " ".join(str(error.__cause__ or error).replace(f"{path.parent}{os.sep}", "").split())
    reason = reason.split(";")[0][:160].rstrip(".")
    remedy = "It may be cut short, damaged or not spatial: export it again."
    if "not recognized" in reason and path.suffix.lower() in _ARCHIVES:
        remedy = "Unpack it, and give the file inside."
    elif "not recognized" in reason and first_bytes(path).startswith(_BYTE_ORDER_MARKS):
        remedy = "Save it as UTF-8 without a byte-order mark."
    return InputError(f"Cannot read {path.name!r} as {kind} ({reason}). {remedy}")
