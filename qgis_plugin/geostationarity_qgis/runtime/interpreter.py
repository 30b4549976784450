"""Find a Python that can run the library."""

from __future__ import annotations

import json
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from geostationarity_qgis.runtime import child, places
from geostationarity_qgis.runtime.child import Failure

LIBRARY = Path(__file__).resolve().parent.parent / "library"
REQUIREMENTS = LIBRARY / "requirements.txt"

# The name of both the provider's setting and the environment variable that overrides it.
PYTHON_SETTING = "GEOSTATIONARITY_PYTHON"
SETTING_PLACE = "Settings > Options > Processing > Providers > Geostationarity"
SETUP_TITLE = "Set up Geostationarity"

_OLDEST_PYTHON = [3, 10]
_PROBE = Path(__file__).with_name("probe.py")

# QGIS sets these for its own Python, GDAL and PROJ. They would mislead any other copy.
_QGIS_VARIABLES = (
    "PYTHONPATH",
    "PYTHONHOME",
    "PROJ_LIB",
    "PROJ_DATA",
    "GDAL_DATA",
    "GDAL_DRIVER_PATH",
)

# These make any Python take itself for QGIS's, so that it cannot make or use an environment.
_IDENTITY_VARIABLES = ("PYTHONEXECUTABLE", "__PYVENV_LAUNCHER__")


class NoPython(Failure):
    """The set-up has not been run, and nothing else will do."""


@dataclass(frozen=True)
class Interpreter:
    path: Path
    belongs_to_qgis: bool = False

    def environment(self) -> dict[str, str]:
        """The child's variables. The bundled library comes first, so it matches the plugin."""
        variables = dict(os.environ, PYTHONUTF8="1", PYTHONIOENCODING="utf-8", PYTHONUNBUFFERED="1")
        for name in _IDENTITY_VARIABLES + (() if self.belongs_to_qgis else _QGIS_VARIABLES):
            variables.pop(name, None)
        # The packages are installed uncompiled, so this would slow every run by seconds.
        variables.pop("PYTHONDONTWRITEBYTECODE", None)
        if home := places.bundle_home(self.path):
            variables["PYTHONHOME"] = str(home)
        search_path = filter(None, [str(LIBRARY), variables.get("PYTHONPATH")])
        variables["PYTHONPATH"] = os.pathsep.join(search_path)
        return variables

    def missing_packages(self, is_cancelled: Callable[[], bool]) -> list[str] | None:
        """The requirements that are not met, or None if this is no Python 3.10 or later."""
        lines: list[str] = []
        try:
            child.run(
                [self.path, _PROBE, REQUIREMENTS],
                self.environment(),
                on_stdout=lines.append,
                on_stderr=lambda line: None,
                is_cancelled=is_cancelled,
            )
            answer = json.loads(lines[-1])
            return answer["missing"] if answer["version"] >= _OLDEST_PYTHON else None
        except (Failure, IndexError, KeyError, TypeError, ValueError):
            return None


def in_environment(folder: Path) -> Interpreter:
    return Interpreter(folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python"))


def named(text: str) -> Interpreter:
    """The interpreter that a user named. Links stay: they are what makes a venv a venv."""
    path = Path(shutil.which(text) or text).expanduser().absolute()
    return Interpreter(path, belongs_to_qgis=path in places.beside_qgis())


def is_named(setting: str) -> bool:
    """Whether the user has chosen a Python, so that the private environment is not used."""
    return bool(os.environ.get(PYTHON_SETTING) or setting)


def find(setting: str, private: Path, is_cancelled: Callable[[], bool]) -> Interpreter:
    """The user's choice if there is one, else the private environment, else any that will do."""
    if variable := os.environ.get(PYTHON_SETTING):
        return _checked(named(variable), f"the variable {PYTHON_SETTING}", is_cancelled)
    if setting:
        return _checked(named(setting), f"the setting under {SETTING_PLACE}", is_cancelled)
    for candidate in (in_environment(private), *installed()):
        if candidate.missing_packages(is_cancelled) == []:
            return candidate
    raise NoPython(
        f"No Python with the packages that Geostationarity needs was found. Run '{SETUP_TITLE}' "
        "(geostationarity:setup) in the Processing toolbox once, then try again."
    )


def installed() -> Iterator[Interpreter]:
    """Every Python on this computer that is worth asking, once each, and QGIS's own first."""
    own = places.beside_qgis()
    seen = set()
    for path in own + places.elsewhere():
        # An environment's Python is a link too, but has packages of its own.
        is_environment = (path.parent.parent / "pyvenv.cfg").is_file()
        identity = path if is_environment else os.path.realpath(path)
        if identity not in seen:
            seen.add(identity)
            yield Interpreter(path, belongs_to_qgis=path in own)


def _checked(python: Interpreter, origin: str, is_cancelled: Callable[[], bool]) -> Interpreter:
    missing = python.missing_packages(is_cancelled)
    if missing == []:
        return python
    fault = "is not Python 3.10 or later" if missing is None else f"lacks {', '.join(missing)}"
    raise Failure(
        f"'{python.path}', named by {origin}, {fault}. Name another Python there, "
        f"or clear it and run '{SETUP_TITLE}'."
    )
