"""The ids, parameters and outputs that models and scripts use. Never remove a promised line."""

import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import geopandas as gpd
import pytest

pytestmark = pytest.mark.qgis

HERE = Path(__file__).parent


def test_the_plugin_has_exactly_the_promised_parameters_and_outputs(qgis):
    promised = set((HERE / "promised.txt").read_text(encoding="utf-8").splitlines())
    present = set(qgis.scenario("interface.names"))
    assert sorted(promised - present) == [], "a promise is broken"
    assert sorted(present - promised) == [], "if these are meant to be public, add them"


def test_each_keyword_that_a_command_takes_is_a_parameter_of_its_algorithm():
    promised = set((HERE / "promised.txt").read_text(encoding="utf-8").splitlines())
    keywords = "outliers covariance regions below max_distance barriers barrier_tolerance time "
    keywords += "depth period intervals detection_limit unit_column units levels interval min_area"
    expected = {
        f"{name} takes {flag.name.upper()}"
        for name in {line.split()[0] for line in promised} - {"setup"}
        for flag in getattr(import_module(f"geostationarity.cli.{name}"), name).params
        if flag.name in keywords.split()
    }
    assert len(expected) > 80
    assert sorted(expected - promised) == []


def test_the_manuals_commands_run(qgis, data):
    shutil.copy(data / "wells.gpkg", qgis.folder)
    manual = (HERE.parents[1] / "docs" / "qgis.md").read_text(encoding="utf-8")
    for line in re.findall(r"^qgis_process (.*)", manual, re.MULTILINE):
        run = qgis.run([qgis.binary, *shlex.split(line)])
        assert run.returncode == 0 or "already enabled" in run.stdout + run.stderr, run.stderr
    assert len(gpd.read_file(qgis.folder / "regions.gpkg", layer=0)) == 2
