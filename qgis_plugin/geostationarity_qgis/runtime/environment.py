"""Make the private environment, all of it or nothing, and keep it up to date."""

from __future__ import annotations

import re
import secrets
import shutil
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from geostationarity_qgis.runtime import child, interpreter, places, trial
from geostationarity_qgis.runtime.child import Cancelled, Failure
from geostationarity_qgis.runtime.interpreter import (
    LIBRARY,
    REQUIREMENTS,
    SETUP_TITLE,
    Interpreter,
)

# Wheels only: nobody should need a compiler. Modules are compiled when they are first used.
_PIP = "-m pip install --only-binary=:all: --no-compile --no-user --no-input"
_PIP_QUIETLY = "--disable-pip-version-check --progress-bar=off --retries=2"

# These would send packages somewhere other than the private environment.
_PIP_REDIRECTS = ("PIP_TARGET", "PIP_PREFIX", "PIP_ROOT", "PIP_PYTHON")

# The hash of the bundled library. An environment has a copy once that library has run in it.
_FINGERPRINT = "fingerprint.txt"

_HOME = re.compile(r"^home = (.*)$", re.MULTILINE)
_INSTALL_PYTHON = "Install Python 3.10 or later from python.org, and run this again."

_updating = threading.Lock()


class _Unfit(Exception):
    """One Python failed at one step."""

    def __init__(self, fault: str, remedy: str) -> None:
        self.fault, self.remedy = fault, remedy


def create(folder: Path, base: str, feedback: Any) -> Interpreter:
    """Try the Python named ``base``, or else each that is installed, until one does the work."""
    faults: dict[Path, _Unfit] = {}
    for python in [interpreter.named(base)] if base else interpreter.installed():
        feedback.pushInfo(f"Trying '{python.path}'")
        try:
            _build(folder, python, feedback)
        except _Unfit as unfit:
            feedback.pushWarning(f"'{python.path}' {unfit.fault}")
            faults[python.path] = unfit
        else:
            return interpreter.in_environment(folder)
    if not faults:
        raise Failure(f"This computer has no Python. {_INSTALL_PYTHON}")
    tried = [f"- '{path}' {unfit.fault}" for path, unfit in faults.items()]
    # Installing another Python is the last resort.
    remedies = sorted({unfit.remedy for unfit in faults.values()}, key=_INSTALL_PYTHON.__eq__)
    raise Failure("\n".join(["The set-up failed with each Python it tried:", *tried, *remedies]))


def update(folder: Path, feedback: Any) -> None:
    """After an upgrade of the plugin, give an earlier environment what the new library needs."""
    if not (folder / "pyvenv.cfg").is_file() or _is_current(folder):
        return
    while not _updating.acquire(timeout=0.1):  # another run is doing it
        if feedback.isCanceled():
            raise Cancelled
    try:
        if not _is_current(folder):
            _update(folder, feedback)
    except _Unfit as unfit:
        raise Failure(
            f"The plugin has changed, and its private environment {unfit.fault} {unfit.remedy} "
            f"If that does not help, run '{SETUP_TITLE}'."
        ) from None
    except OSError as error:
        raise _unwritable(folder, error) from error
    finally:
        _updating.release()


def _update(folder: Path, feedback: Any) -> None:
    python = interpreter.in_environment(folder)
    missing = python.missing_packages(feedback.isCanceled)
    if missing is None:
        return  # the Python that it was made from is gone, and only a new set-up helps
    feedback.pushInfo("The plugin has changed. Bringing its private environment up to date.")
    _show_libraries(folder)
    if missing:
        _install(python, feedback)
    _prove(folder, feedback)


def _is_current(folder: Path) -> bool:
    try:
        return (folder / _FINGERPRINT).read_bytes() == (LIBRARY / _FINGERPRINT).read_bytes()
    except OSError:
        return False


def _build(folder: Path, base: Interpreter, feedback: Any) -> None:
    """Build beside ``folder`` and rename, so that a failure keeps an earlier environment."""
    if base.missing_packages(feedback.isCanceled) is None:
        raise _Unfit("is not Python 3.10 or later, or does not start.", _INSTALL_PYTHON)
    draft = folder.with_name(f"unfinished-{secrets.token_hex(3)}")
    try:
        _make_venv(draft, base, feedback)
        _install(interpreter.in_environment(draft), feedback)
        _prove(draft, feedback)
        _swap(draft, folder)
    except OSError as error:
        raise _unwritable(folder, error) from error
    finally:
        child.remove_folder(draft)
        with suppress(OSError):
            folder.parent.rmdir()  # succeeds only if nothing was made


def _unwritable(folder: Path, error: OSError) -> Failure:
    return Failure(
        f"Cannot write '{folder}': {error.strerror}. Let other Geostationarity runs finish, "
        "check that the disk has 1 GB free, and try again."
    )


def _make_venv(draft: Path, base: Interpreter, feedback: Any) -> None:
    feedback.setProgress(0)
    feedback.setProgressText("Making a private Python environment")
    # pip comes last, since an environment of QGIS's own Python needs mending before it runs.
    if _succeeds(base, ["-m", "venv", "--without-pip", draft], feedback):
        if home := places.bundle_home(base.path):
            _set_home(draft, home / "bin")
        _show_libraries(draft)
        if _succeeds(interpreter.in_environment(draft), ["-m", "ensurepip"], feedback):
            return
    raise _Unfit(
        "cannot make a virtual environment.",
        "On Debian or Ubuntu, install the package python3-venv; elsewhere, install Python from "
        "python.org. Then run this again.",
    )


def _set_home(folder: Path, home: Path) -> None:
    """An environment looks for the standard library in the folders above its ``home``."""
    settings = folder / "pyvenv.cfg"
    text = _HOME.sub(lambda _: f"home = {home}", settings.read_text(encoding="utf-8"))
    settings.write_text(text, encoding="utf-8")


def _show_libraries(folder: Path) -> None:
    """OSGeo4W's Python finds its DLLs through a `sitecustomize`, which an environment skips."""
    home = _HOME.search((folder / "pyvenv.cfg").read_text(encoding="utf-8"))
    if home and (libraries := places.osgeo4w_libraries(Path(home[1].strip()))):
        # Python reads this file in the system's encoding, so the path is escaped.
        line = f"import os; os.add_dll_directory({str(libraries)!a}); import sqlite3\n"
        (folder / "Lib/site-packages/osgeo4w.pth").write_text(line, encoding="ascii")


def _install(python: Interpreter, feedback: Any) -> None:
    feedback.setProgress(10)
    feedback.setProgressText("Downloading and installing packages")
    arguments = [*_PIP.split(), *_PIP_QUIETLY.split(), "-r", REQUIREMENTS]
    if not _succeeds(python, arguments, feedback):
        raise _Unfit(
            "could not install the packages; pip's messages are above.",
            "Check that this computer is online and has 1 GB free. Behind a proxy, set "
            "HTTPS_PROXY under Settings > Options > System > Environment. Then run this again.",
        )


def _prove(folder: Path, feedback: Any) -> None:
    try:
        trial.analyze(interpreter.in_environment(folder), feedback, start=60)
    except Failure as failure:
        fault = f"has the packages, but failed a small analysis. {failure}"
        raise _Unfit(fault, _INSTALL_PYTHON) from None
    shutil.copyfile(LIBRARY / _FINGERPRINT, folder / _FINGERPRINT)


def _succeeds(python: Interpreter, arguments: Sequence[str | Path], feedback: Any) -> bool:
    variables = python.environment()
    for name in _PIP_REDIRECTS:
        variables.pop(name, None)
    try:
        status = child.run(
            [python.path, *arguments],
            variables,
            on_stdout=feedback.pushConsoleInfo,
            on_stderr=feedback.pushWarning,
            is_cancelled=feedback.isCanceled,
            folder=LIBRARY,
        )
    except Failure as failure:
        feedback.pushWarning(str(failure))
        return False
    return status == 0


def _swap(draft: Path, folder: Path) -> None:
    """A venv survives a rename as long as it is run through its `python`."""
    earlier = draft.with_name(f"{draft.name}-old")
    if folder.exists():
        child.patiently(lambda: folder.rename(earlier))
    try:
        child.patiently(lambda: draft.rename(folder))
    except OSError:
        if earlier.exists():
            earlier.rename(folder)
        raise
    child.remove_folder(earlier)
