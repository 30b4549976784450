"""Where installers put Python."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

# QGIS may not have these on its PATH: the Dock gives it a short one, and OSGeo4W resets it.
_USUAL_PLACES = (
    ("/opt/homebrew/bin", "python3"),
    ("/usr/local/bin", "python3"),
    ("/Library/Frameworks/Python.framework/Versions", "3.*/bin/python3"),
)
_WINDOWS_PLACES = (
    ("LOCALAPPDATA", "Programs/Python/Python3*/python.exe"),
    ("LOCALAPPDATA", "Python/pythoncore-3*/python.exe"),
    ("ProgramFiles", "Python3*/python.exe"),
)


def beside_qgis() -> list[Path]:
    """`sys.executable` may be QGIS itself, so look where each installer puts Python."""
    prefix, programs = Path(sys.prefix), Path(sys.executable).parent
    versioned = f"python3.{sys.version_info.minor}"
    places = [
        prefix / "python.exe",
        prefix / "bin" / versioned,
        programs / "bin" / "python3",
        programs / versioned,
    ]
    return [path for path in places if path.is_file()]


def elsewhere() -> list[Path]:
    names = ["python3", "python", *(f"python3.{minor}" for minor in range(20, 9, -1))]
    found = [Path(path) for path in map(shutil.which, names) if path]
    folders = [(os.environ.get(name), pattern) for name, pattern in _WINDOWS_PLACES]
    for folder, pattern in folders if sys.platform == "win32" else _USUAL_PLACES:
        if folder:
            found += sorted(Path(folder).glob(pattern), reverse=True)
    return [*found, *_registered()] if sys.platform == "win32" else found


def bundle_home(python: Path) -> Path | None:
    """The ``PYTHONHOME`` without which the Python in QGIS's macOS bundle cannot start."""
    home = python.parent.parent / "Frameworks"
    is_bundled = python.parent.name == "MacOS" and any(home.glob("lib/python3.*/os.py"))
    return home if is_bundled else None


def osgeo4w_libraries(home: Path) -> Path | None:
    """The folder in which OSGeo4W keeps SQLite and OpenSSL for its Python at ``home``."""
    folder = home.parent.parent / "bin"
    is_osgeo4w = home.parent.name.lower() == "apps" and (folder / "sqlite3.dll").is_file()
    return folder if is_osgeo4w else None


def _registered() -> Iterator[Path]:
    """The installers of python.org record their folder, wherever the user put it (PEP 514)."""
    import winreg

    for hive in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
        with suppress(OSError), winreg.OpenKey(hive, r"Software\Python\PythonCore") as versions:
            for position in reversed(range(winreg.QueryInfoKey(versions)[0])):
                with suppress(OSError):
                    key = rf"{winreg.EnumKey(versions, position)}\InstallPath"
                    yield Path(winreg.QueryValue(versions, key), "python.exe")
