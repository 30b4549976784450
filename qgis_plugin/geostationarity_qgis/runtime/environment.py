"""Make the private environment: all of it, or nothing."""

from __future__ import annotations

import secrets
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from geostationarity_qgis.runtime import child, interpreter
from geostationarity_qgis.runtime.child import Failure
from geostationarity_qgis.runtime.interpreter import REQUIREMENTS, Interpreter

# Wheels only: nobody should need a compiler. Modules are compiled when they are first used.
_PIP = "-m pip install --only-binary=:all: --no-compile --no-user --no-input"
_PIP_QUIETLY = "--disable-pip-version-check --progress-bar=off --retries=2"

# These would send packages somewhere other than the private environment.
_PIP_REDIRECTS = ("PIP_TARGET", "PIP_PREFIX", "PIP_ROOT", "PIP_PYTHON")

_IMPORTS = "import geopandas, matplotlib, pyogrio, rasterio, scipy.linalg, geostationarity.cli"


def create(folder: Path, base: str, feedback: Any) -> Interpreter:
    """Build beside ``folder`` and rename, so that a failure keeps an earlier environment."""
    draft = folder.with_name(f"unfinished-{secrets.token_hex(3)}")
    try:
        _make_venv(draft, base, feedback)
        _install(interpreter.in_environment(draft), feedback)
        _swap(draft, folder)
    except OSError as error:
        raise Failure(
            f"Cannot write '{folder}': {error.strerror}. Let other Geostationarity runs finish, "
            "check that the disk has 1 GB free, and try again."
        ) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
        with suppress(OSError):
            folder.parent.rmdir()  # succeeds only if nothing was made
    return interpreter.in_environment(folder)


def _make_venv(draft: Path, base: str, feedback: Any) -> None:
    feedback.setProgressText("Making a private Python environment")
    candidates = [interpreter.named(base)] if base else interpreter.installed()
    tried = None
    for python in candidates:
        if python.missing_packages(feedback.isCanceled) is not None:
            tried = tried or python
            if _succeeds(python, ["-m", "venv", "--clear", draft], feedback):
                return
    if tried is None:
        cause = f"'{base}' is not" if base else "This computer has no"
        raise Failure(
            f"{cause} Python 3.10 or later. Install it from python.org, and run this again."
        )
    raise Failure(
        f"'{tried.path}' cannot make a virtual environment. On Debian or Ubuntu, install the "
        "package python3-venv; elsewhere, install Python from python.org. Then run this again."
    )


def _install(python: Interpreter, feedback: Any) -> None:
    feedback.setProgress(15)
    feedback.setProgressText("Downloading and installing packages")
    arguments = [*_PIP.split(), *_PIP_QUIETLY.split(), "-r", REQUIREMENTS]
    if not _succeeds(python, arguments, feedback):
        raise Failure(
            "The packages could not be installed; pip's messages are above. Check that this "
            "computer is online and has 1 GB free. Behind a proxy, set HTTPS_PROXY under "
            "Settings > Options > System > Environment. Then run this again."
        )
    feedback.setProgress(80)
    feedback.setProgressText("Checking the packages")
    if not _succeeds(python, ["-c", _IMPORTS], feedback):
        raise Failure(
            "The packages were installed but do not load; the messages are above. Install "
            "Python from python.org, and run this again with it as 'Python to start from'."
        )


def _succeeds(python: Interpreter, arguments: Sequence[str | Path], feedback: Any) -> bool:
    variables = python.environment()
    for name in _PIP_REDIRECTS:
        variables.pop(name, None)
    status = child.run(
        [python.path, *arguments],
        variables,
        on_stdout=feedback.pushConsoleInfo,
        on_stderr=feedback.pushWarning,
        is_cancelled=feedback.isCanceled,
        folder=interpreter.LIBRARY,
    )
    return status == 0


def _swap(draft: Path, folder: Path) -> None:
    """A venv survives a rename as long as it is run through its `python`."""
    earlier = draft.with_name(f"{draft.name}-old")
    if folder.exists():
        folder.rename(earlier)
    try:
        draft.rename(folder)
    except OSError:
        if earlier.exists():
            earlier.rename(folder)
        raise
    shutil.rmtree(earlier, ignore_errors=True)
