"""The plugin's runtime on a model of the standard Windows install, made from this Python."""

import os
import shutil
import sys
from pathlib import Path

import pyogrio
import pytest

pytestmark = [
    pytest.mark.installs,
    pytest.mark.skipif(sys.platform != "win32", reason="needs Windows Python; see .ci/windows"),
]

# OSGeo4W's Python finds the DLLs in its "bin" only through a file like this.
SITECUSTOMIZE = """
import os
for folder in filter(os.path.isdir, os.environ["PATH"].split(";")):
    os.add_dll_directory(folder)
"""


@pytest.fixture(scope="module")
def osgeo4w(tmp_path_factory):
    """Return QGIS's Python, and the variables that QGIS is started with."""
    root = tmp_path_factory.mktemp("QGIS 3.44")
    base, home = Path(sys.base_prefix), root / "apps" / f"Python3{sys.version_info.minor}"
    unneeded = shutil.ignore_patterns("site-packages", "test", "idlelib", "__pycache__", "*.pdb")
    for folder in ("Lib", "DLLs"):
        shutil.copytree(base / folder, home / folder, ignore=unneeded)
    (root / "bin").mkdir()
    for path in (*base.glob("*.exe"), *base.glob("*.dll")):
        shutil.copy(path, home)
        shutil.copy(path, root / "bin")
    for path in base.glob("Library/bin/*.dll"):  # where conda keeps them
        shutil.copy(path, home / "DLLs")
    for pattern in ("sqlite3.dll", "libssl*.dll", "libcrypto*.dll"):
        for path in list(home.glob(f"DLLs/{pattern}")):
            path.replace(root / "bin" / path.name)
    (home / "Lib/site-packages").mkdir()
    (home / "Lib/site-packages/sitecustomize.py").write_text(SITECUSTOMIZE)
    return home / "python.exe", {
        "OSGEO4W_ROOT": str(root),
        "PATH": f"{root / 'bin'};{os.environ['SYSTEMROOT']}\\system32",
        "PYTHONHOME": str(home),
        "PYTHONEXECUTABLE": str(root / "bin" / "python.exe"),
        "PROJ_DATA": str(root / "share" / "proj"),
    }


def test_set_up_and_an_algorithm_run_in_the_osgeo4w_layout(osgeo4w, host, data, tmp_path):
    python, variables = osgeo4w
    if wheels := os.environ.get("GEOSTATIONARITY_WHEELS"):
        host.variables.update(PIP_NO_INDEX="1", PIP_FIND_LINKS=wheels)
    output = tmp_path / "regions.gpkg"
    segment = ["segment", data / "wells.gpkg", "-c", "zinc", "--n-regions=2", "-o", output]
    private, summary = host.results(python, "setup", segment, **variables)
    assert Path(private) == host.private / "Scripts" / "python.exe"
    # No other Python on this computer has stepped in.
    assert str(python.parent) in (host.private / "pyvenv.cfg").read_text(encoding="utf-8")
    assert summary["n_regions"] == pyogrio.read_info(output, layer="regions")["features"] == 2


def test_a_python_in_program_files_is_found_though_it_is_not_on_the_path(osgeo4w, host, tmp_path):
    python, variables = osgeo4w
    other = tmp_path / "Program Files" / "Python313" / "python.exe"
    other.parent.mkdir(parents=True)
    other.touch()
    # Windows sets the first variable from the second as a program starts.
    folders = dict.fromkeys(["PROGRAMFILES", "PROGRAMW6432"], str(other.parent.parent))
    (found,) = host.results(python, "list", **variables, **folders)
    assert found[0] == str(python)
    assert str(other) in found
