"""The zip meets the plugin repository's rules. These tests need no QGIS."""

import ast
import configparser
import re
import runpy
import sys
import zipfile
from importlib import metadata
from pathlib import Path

import pytest

from geostationarity.core.version import __version__

PLUGIN = "geostationarity_qgis"
BUILD = Path(__file__).parents[2] / "qgis_plugin" / "build.py"


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def general(files):
    parser = configparser.ConfigParser()
    parser.read_string(files[f"{PLUGIN}/metadata.txt"].decode())
    return parser["general"]


@pytest.fixture(scope="module")
def files(plugin_zip):
    return contents(plugin_zip)


def test_it_is_one_small_folder_of_source_with_a_licence(plugin_zip, files):
    assert plugin_zip.stat().st_size < 25_000_000
    assert {name.split("/")[0] for name in files} == {PLUGIN}
    assert {
        f"{PLUGIN}/{name}" for name in ("LICENSE", "README.md", "__init__.py", "icon.svg")
    } < set(files)
    unusual = [name for name in files if re.search(r"/\.|__pycache__|\.(pyc|so|dll|exe)$", name)]
    assert unusual == [f"{PLUGIN}/.bandit"]
    for name, content in files.items():
        if name.endswith(".py"):
            assert not re.search(rb"shell=True|import pickle", content), name


def test_it_carries_the_library_its_data_and_its_requirements(files):
    library = f"{PLUGIN}/library"
    assert f"{library}/geostationarity/__main__.py" in files
    assert f"{library}/geostationarity/data/colorado_precip_1992.csv" in files
    requirements = files[f"{library}/requirements.txt"].decode().split()
    declared = [line for line in metadata.requires("geostationarity") if ";" not in line]
    assert sorted(requirements) == sorted(declared)
    for requirement in requirements:
        # The plugin's probe understands lower bounds only.
        name, _ = re.fullmatch(r"([\w-]+)>=([\d.]+)", requirement).groups()
        assert name in general(files)["about"]


def test_the_fingerprint_changes_with_any_file_of_the_library(files):
    fingerprint = runpy.run_path(str(BUILD))["fingerprint"]
    bundled = {name.partition("/")[2]: content for name, content in files.items()}
    stored = bundled.pop("library/fingerprint.txt").decode()
    assert stored == fingerprint(bundled) == fingerprint(bundled | {"icon.svg": b""})
    for name in ("library/requirements.txt", "library/geostationarity/__main__.py"):
        assert fingerprint(bundled | {name: bundled[name] + b"\n"}) != stored


def test_the_publisher_adds_what_only_they_know(build_zip, files, tmp_path):
    assert general(files)["version"] == __version__
    assert "email" not in general(files)
    published = general(contents(build_zip(tmp_path, "--email=an address", "--tracker=a%20page")))
    assert (published["email"], published["tracker"]) == ("an address", "a%20page")


def test_the_plugin_is_python_3_8_and_imports_only_qgis_and_the_standard_library(files):
    allowed = {"qgis", "processing", PLUGIN, *sys.stdlib_module_names}
    for name, content in files.items():
        runs_in_qgis = "/library/" not in name and not name.endswith("/launch.py")
        if name.endswith(".py") and runs_in_qgis:
            for node in ast.walk(ast.parse(content, feature_version=(3, 8))):
                if isinstance(node, ast.Import):
                    assert {alias.name.split(".")[0] for alias in node.names} <= allowed, name
                elif isinstance(node, ast.ImportFrom):
                    assert node.module.split(".")[0] in allowed, name
