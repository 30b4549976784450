"""The ids, parameters and outputs that models and scripts use. Never remove a promised line."""

import re
import shlex
import shutil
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


def test_the_manuals_commands_run(qgis, data):
    shutil.copy(data / "wells.gpkg", qgis.folder)
    manual = (HERE.parents[1] / "docs" / "qgis.md").read_text(encoding="utf-8")
    for line in re.findall(r"^qgis_process (.*)", manual, re.MULTILINE):
        run = qgis.run([qgis.binary, *shlex.split(line)])
        assert run.returncode == 0 or "already enabled" in run.stdout + run.stderr, run.stderr
    assert len(gpd.read_file(qgis.folder / "regions.gpkg", layer=0)) == 2
