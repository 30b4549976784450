"""Say in one line why a file could not be written."""

import errno
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geostationarity.core.errors import InputError

# GDAL does not always say why a write failed. With less room than this, the disk is to blame.
_NEARLY_FULL_BYTES = 4 * 2**20
_CLOSE_IT = "Check that no other program has it open, or choose another name or folder."
_REMEDIES = {
    errno.EBUSY: _CLOSE_IT,
    # Windows gives the same error for a file that is open as for one that is forbidden.
    **dict.fromkeys(
        (errno.EACCES, errno.EPERM),
        _CLOSE_IT if sys.platform == "win32" else "Choose a folder that you may write to.",
    ),
    errno.EROFS: "Choose a folder on another drive.",
    errno.ENAMETOOLONG: "Choose a shorter name or path.",
    errno.EFBIG: "Write a smaller result, or choose a drive that takes larger files.",
    errno.EIO: "Check the drive and its connection, or choose another.",
    errno.EMFILE: "Close some files, or raise the limit on open ones.",
}


@contextmanager
def writing(path: Path, *errors: type[Exception]) -> Iterator[None]:
    """Turn an `OSError`, or one of ``errors``, into one line about ``path``."""
    caught: tuple[type[Exception], ...] = (OSError, *errors)
    try:
        yield
    except caught as error:
        raise InputError(f"Cannot write '{path}': {_explain(error, path)}") from error


def _explain(error: Exception, path: Path) -> str:
    if _is_disk_full(error, path):
        return "the disk is full. Free some space, or choose another folder."
    cause = " ".join(str(getattr(error, "strerror", None) or error).split()).rstrip(".")
    if "database is locked" in cause:
        return f"{cause}. {_CLOSE_IT}"
    remedy = _REMEDIES.get(getattr(error, "errno", 0), "Choose another name, folder or format.")
    return f"{cause}. {remedy}"


def _is_disk_full(error: Exception, path: Path) -> bool:
    if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
        return True
    if "disk is full" in str(error):
        return True
    try:
        return shutil.disk_usage(nearest_existing(path.resolve().parent)).free < _NEARLY_FULL_BYTES
    except OSError:
        return False


def nearest_existing(folder: Path) -> Path:
    return next((parent for parent in (folder, *folder.parents) if parent.exists()), folder)
