"""From an empty profile to a result, with no terminal."""

import subprocess
import sys

import pytest

pytestmark = pytest.mark.qgis


@pytest.fixture
def testing(data):
    return {"INPUT": data / "wells.gpkg", "FIELD": "depth", "SIMULATIONS": 99}


def system_packages():
    listing = "import importlib.metadata as m; print(sorted(d.name for d in m.distributions()))"
    return subprocess.check_output(["/usr/bin/python3", "-c", listing])


@pytest.mark.installs
def test_set_up_from_nothing(bare_qgis, testing):
    private = bare_qgis.profile / "geostationarity"
    refused = bare_qgis.attempt("test", **testing)
    assert "Run 'Set up Geostationarity'" in refused.stderr
    assert not private.exists()

    before = system_packages()
    python = bare_qgis.process("setup")["PYTHON"]
    assert python == str(private / "python/bin/python")
    assert system_packages() == before

    # A second set-up that fails must leave the first one working.
    bare_qgis.environment["PIP_NO_INDEX"] = "1"
    assert bare_qgis.attempt("setup").returncode != 0
    assert [path.name for path in private.iterdir()] == ["python"]
    assert 0 < bare_qgis.process("test", **testing)["PVALUE"] <= 1


@pytest.mark.installs
def test_an_upgrade_from_the_first_release_needs_no_new_set_up(
    bare_qgis, released_zip, plugin_zip, testing
):
    bare_qgis.install(released_zip)
    python = bare_qgis.process("setup")["PYTHON"]
    assert bare_qgis.run([python, "-c", "import numba"]).returncode != 0
    bare_qgis.install(plugin_zip)
    runs = [bare_qgis.attempt("test", **testing) for _ in range(2)]
    assert [run.returncode for run in runs] == [0, 0], runs[0].stderr
    assert ["up to date" in run.stdout for run in runs] == [True, False]
    assert python in runs[1].stdout


@pytest.mark.installs
def test_offline_set_up_says_what_to_do_and_leaves_nothing(bare_qgis):
    bare_qgis.environment["PIP_NO_INDEX"] = "1"
    run = bare_qgis.attempt("setup")
    assert "Check that this computer is online" in run.stderr
    assert not (bare_qgis.profile / "geostationarity").exists()


def test_set_up_without_venv_names_the_package_and_leaves_nothing(bare_qgis, tmp_path):
    python = tmp_path / "python"
    # Like Debian's Python without python3-venv, it fails after making the folder.
    python.write_text('#!/bin/sh\n/usr/bin/python3 "$@" && [ "$2" != venv ]\n')
    python.chmod(0o755)
    run = bare_qgis.attempt("setup", BASE_PYTHON=python)
    assert "install the package python3-venv" in run.stderr
    assert not (bare_qgis.profile / "geostationarity").exists()


def test_a_cancelled_set_up_leaves_nothing(bare_qgis):
    private = bare_qgis.profile / "geostationarity"
    once = f"{private}/*/pyvenv.cfg"
    seen = bare_qgis.scenario("background.cancel", algorithm="setup", parameters={}, once=once)
    assert (seen["succeeded"], seen["after"]) == (False, [])
    assert not private.exists()


def test_the_setting_names_the_python_and_the_variable_overrides_it(bare_qgis, testing):
    arguments = {"python": sys.executable, "parameters": testing}
    assert bare_qgis.scenario("background.with_setting", **arguments)["succeeded"]
    bare_qgis.environment["GEOSTATIONARITY_PYTHON"] = "/usr/bin/python3"
    (error,) = bare_qgis.scenario("background.with_setting", **arguments)["errors"]
    assert "named by the variable GEOSTATIONARITY_PYTHON, lacks" in error
