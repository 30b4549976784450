"""The set-up's decisions, with real Pythons and pip but a stand-in for the library."""

import shutil
import subprocess
import sys
import sysconfig
import zipfile
from pathlib import Path

import pytest

pytestmark = [
    pytest.mark.installs,
    pytest.mark.skipif(sys.platform != "linux", reason="the models are made of links and scripts"),
]

VERSIONED = f"python3.{sys.version_info.minor}"
BASE = Path(sys.base_prefix, "bin", VERSIONED)

# It needs its requirements and notes each run.
STAND_IN = """
import importlib, json, os, pathlib, sqlite3, sys

IS_BROKEN = False

def main(arguments):
    library = pathlib.Path(__file__).parent.parent
    for line in (library / "requirements.txt").read_text().split():
        importlib.import_module(line.partition(">=")[0])
    if IS_BROKEN:
        sys.exit("DLL load failed")
    with open(library / "runs", "a") as runs:
        print(arguments[0], file=runs)
    os.makedirs("results", exist_ok=True)
    for name in ("analysis.gpkg", "prediction.tif"):
        pathlib.Path("results", name).touch()
    print(json.dumps({"notes": [], "verdict": "", "prefix": sys.prefix}))
"""


def make_wheel(folder, name):
    files = {
        f"{name}.py": "",
        f"{name}-1.dist-info/METADATA": f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n",
        f"{name}-1.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n",
        f"{name}-1.dist-info/RECORD": "",
    }
    with zipfile.ZipFile(folder / f"{name}-1-py3-none-any.whl", "w") as wheel:
        for path, text in files.items():
            wheel.writestr(path, text)


@pytest.fixture
def host(host, tmp_path):
    shutil.rmtree(host.library / "geostationarity")
    (host.library / "geostationarity").mkdir()
    (host.library / "geostationarity/__init__.py").touch()
    (host.library / "geostationarity/cli.py").write_text(STAND_IN)
    (host.library / "requirements.txt").write_text("first_need>=1\n")
    make_wheel(tmp_path, "first_need")
    (tmp_path / "bin").mkdir()
    host.variables.update(PIP_NO_INDEX="1", PIP_FIND_LINKS=str(tmp_path), PATH=f"{tmp_path}/bin")
    return host


def break_library(host, condition):
    (host.library / "geostationarity/cli.py").write_text(f"{STAND_IN}\nIS_BROKEN = {condition}")


def macos_bundle(folder):
    """As in QGIS 3.44 for macOS, the interpreter finds no standard library by itself."""
    contents = folder / "QGIS.app" / "Contents"
    for name in ("MacOS", "Frameworks/lib", f"lib/{VERSIONED}/lib-dynload"):
        (contents / name).mkdir(parents=True)
    (contents / "Frameworks/lib" / VERSIONED).symlink_to(sysconfig.get_path("stdlib"))
    # This stands for the folder on the build machine, which Python would fall back on.
    (contents / "lib" / VERSIONED / "os.py").touch()
    python = shutil.copy(BASE, contents / "MacOS")
    return Path(python), {"PYTHONHOME": str(contents / "Frameworks")}


def test_the_python_of_the_macos_bundle_makes_a_working_environment(host, tmp_path):
    python, variables = macos_bundle(tmp_path)
    host.variables["LD_LIBRARY_PATH"] = f"{sys.base_prefix}/lib"
    bare = subprocess.run([python, "-c", ""], env=host.variables, capture_output=True, text=True)
    assert "encodings" in bare.stderr

    _, summary = host.results(python, "setup", ["test"], **variables)
    assert summary["prefix"] == str(host.private)
    assert (host.private / "bin/python").resolve() == python


def test_the_next_python_is_tried_when_the_small_analysis_fails(host, tmp_path):
    python, variables = macos_bundle(tmp_path)
    host.variables["LD_LIBRARY_PATH"] = f"{sys.base_prefix}/lib"
    break_library(host, "'QGIS.app' in os.path.realpath(sys.executable)")
    (tmp_path / "bin/python3").symlink_to(BASE)
    host.results(python, "setup", **variables)
    assert (host.private / "bin/python").resolve() == BASE.resolve()
    assert list(host.private.parent.iterdir()) == [host.private]


def test_when_every_python_fails_each_is_named_with_its_fault(host, tmp_path):
    break_library(host, "True")
    old = tmp_path / "bin/python3"
    old.write_text('#!/bin/sh\necho \'{"version": [3, 9], "missing": []}\'\n')
    old.chmod(0o755)
    failure = host.ask(BASE, "setup")["failure"]
    assert f"'{BASE}' has the packages, but failed a small analysis" in failure
    assert "DLL load failed" in failure
    assert f"'{old}' is not Python 3.10" in failure
    assert "python.org" in failure
    assert not host.private.parent.exists()


def test_a_changed_library_is_noticed_once_and_gets_its_new_dependency(host, tmp_path):
    host.results(BASE, "setup", "update")
    assert (host.library / "runs").read_text().split() == ["analyze"]

    (host.library / "requirements.txt").write_text("first_need>=1\nsecond_need>=1\n")
    (host.library / "fingerprint.txt").write_text("another")
    assert "Check that this computer is online" in host.ask(BASE, "update")["failure"]
    make_wheel(tmp_path, "second_need")
    host.results(BASE, "update", "update", ["test"])
    assert (host.library / "runs").read_text().split() == ["analyze", "analyze", "test"]
