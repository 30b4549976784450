"""Real QGIS with the built zip in an empty profile.

These tests run on the project's Python, where the library gives the expected results. The
scenarios under ``inside`` run on QGIS's Python, and report what they saw as JSON.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from scipy.spatial.distance import cdist

collect_ignore = ["inside"]

PROJECT = Path(__file__).parents[2]
INSIDE = Path(__file__).with_name("inside")
PLUGIN = "geostationarity_qgis"
RELEASE = "923dfed"

# The prefix of the QGIS to test: Debian's, or that of a conda environment.
PREFIX = Path(os.environ.get("GEOSTATIONARITY_QGIS", "/usr"))
QGIS_PYTHON = PREFIX / "bin" / "python3"
TIMEOUT = 600  # seconds: only to turn a hang into a failure

# The desktop would otherwise go online for news and updates.
SETTINGS = rf"""
[PythonPlugins]
{PLUGIN}=true
processing=true
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
plugin_installer\checkOnStart=false
[plugin-manager]
automatically-check-for-updates=false
[qgis]
checkVersion=false
[fonts]
downloadMissingFonts=false
"""


def program(name):
    """Debian wraps QGIS's programs in scripts, and Debian 12's `qgis_process` is broken."""
    folders = f"{PREFIX}/bin:/usr/bin"
    found = shutil.which(f"{name}.bin", path=f"{PREFIX}/bin") or shutil.which(name, path=folders)
    if found is None and os.environ.get("CI"):
        pytest.fail(f"{name} is not installed; .ci/qgis installs it")
    return found or pytest.skip(f"needs {name}")


class Qgis:
    """One profile, and the three ways of running QGIS on it."""

    def __init__(self, folder, plugin_zip):
        self.folder = folder
        self.profile = folder / "profiles" / "default"
        self.binary = program("qgis_process")
        self.install(plugin_zip)
        (self.profile / "QGIS").mkdir()
        (self.profile / "QGIS" / "QGIS3.ini").write_text(SETTINGS)
        (folder / "tmp").mkdir(mode=0o700)
        self.environment = {
            **os.environ,
            "PATH": "/usr/bin:/bin",
            "QT_QPA_PLATFORM": "offscreen",
            "QGIS_CUSTOM_CONFIG_PATH": str(folder),
            "TMPDIR": str(folder / "tmp"),
            "XDG_RUNTIME_DIR": str(folder / "tmp"),
            "GEOSTATIONARITY_PYTHON": sys.executable,
        }
        self.environment.pop("PYTHONPATH", None)
        if Path("/usr") != PREFIX:  # what activating the conda environment would set
            self.environment.update(
                PATH=f"{PREFIX}/bin:/usr/bin:/bin",
                PYTHONPATH=f"{PREFIX}/share/qgis/python:{PREFIX}/share/qgis/python/plugins",
                QGIS_PREFIX_PATH=str(PREFIX),
                QT_PLUGIN_PATH=f"{PREFIX}/plugins",
                GDAL_DATA=f"{PREFIX}/share/gdal",
                PROJ_DATA=f"{PREFIX}/share/proj",
            )

    def install(self, plugin_zip):
        """As the plugin manager does, this first removes an earlier version."""
        plugins = self.profile / "python" / "plugins"
        shutil.rmtree(plugins, ignore_errors=True)
        shutil.unpack_archive(plugin_zip, plugins)

    def run(self, command, **variables):
        return subprocess.run(
            [str(part) for part in command],
            env={**self.environment, **variables},
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=TIMEOUT,
        )

    def attempt(self, algorithm, *options, **parameters):
        values = [f"{name}={value}" for name, value in parameters.items()]
        name = algorithm if algorithm.endswith(".model3") else f"geostationarity:{algorithm}"
        return self.run([self.binary, *options, "run", name, "--", *values])

    def process(self, algorithm, **parameters):
        """Run an algorithm with `qgis_process`, and return its results."""
        run = self.attempt(algorithm, "--json", **parameters)
        assert run.returncode == 0, run.stdout + run.stderr
        return json.loads(run.stdout)["results"]

    def scenario(self, name, **arguments):
        """Call ``module.function`` of ``inside`` in a QGIS without windows."""
        return self._scenario([QGIS_PYTHON, INSIDE / "session.py"], name, arguments)

    def desktop(self, name, **arguments):
        """The same in the real desktop program, on a virtual screen."""
        display = ["-n", 100 + os.getpid() % 800, "-a"]  # two suites must not pick the same one
        screen = [program("xvfb-run"), *display, "-f", "xauthority", "-s", "-screen 0 1400x900x24"]
        options = ["--nologo", "--noversioncheck", "--profiles-path", self.folder]
        command = [*screen, program("qgis"), *options, "--code", INSIDE / "desktop_session.py"]
        return self._scenario(command, name, arguments, QT_QPA_PLATFORM="xcb")

    def _scenario(self, command, name, arguments, **variables):
        answer = self.folder / "answer.json"
        answer.unlink(missing_ok=True)
        request = {"name": name, "arguments": arguments, "answer": answer, "profile": self.profile}
        path = ":".join(filter(None, [str(INSIDE), self.environment.get("PYTHONPATH")]))
        variables.update(SCENARIO=json.dumps(request, default=str), PYTHONPATH=path)
        run = self.run(command, **variables)
        assert run.returncode == 0 and answer.exists(), run.stdout + run.stderr
        return json.loads(answer.read_text())


class Host:
    """The installed plugin on a Python that has no QGIS."""

    def __init__(self, folder, plugin_zip):
        shutil.unpack_archive(plugin_zip, folder)
        self.folder = folder
        self.library = folder / PLUGIN / "library"
        self.private = folder / "geostationarity" / "python"
        self.variables = dict(os.environ, PYTHONUTF8="1")
        for name in ("PYTHONPATH", "GEOSTATIONARITY_PYTHON"):
            self.variables.pop(name, None)

    def ask(self, python, *steps, **variables):
        request = {"plugins": self.folder, "private": self.private, "steps": steps}
        run = subprocess.run(
            [python, INSIDE / "host.py", json.dumps(request, default=str)],
            env={**self.variables, **variables},
            cwd=self.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            timeout=3 * TIMEOUT,
        )
        print(run.stdout.encode("ascii", "replace").decode())  # pytest shows it on a failure
        assert run.returncode == 0, run.stderr
        return json.loads(run.stdout.splitlines()[-1])

    def results(self, python, *steps, **variables):
        answer = self.ask(python, *steps, **variables)
        assert "failure" not in answer, answer["failure"]
        return answer["results"]


@pytest.fixture
def host(plugin_zip, tmp_path_factory):
    return Host(tmp_path_factory.mktemp("été"), plugin_zip)


@pytest.fixture
def released_zip(tmp_path):
    """The zip of the first release, built from the history."""
    source = tmp_path / "release.zip"
    if subprocess.run(["git", "-C", PROJECT, "archive", "--output", source, RELEASE]).returncode:
        pytest.skip(f"needs a clone with the commit {RELEASE}")
    shutil.unpack_archive(source, tmp_path / "release")
    command = [sys.executable, tmp_path / "release/qgis_plugin/build.py"]
    return Path(subprocess.check_output(command, text=True).strip())


@pytest.fixture(scope="session")
def build_zip():
    def build(folder, *options):
        command = [sys.executable, PROJECT / "qgis_plugin/build.py", "--output", folder, *options]
        return Path(subprocess.check_output(command, text=True).strip())

    return build


@pytest.fixture(scope="session")
def plugin_zip(build_zip, tmp_path_factory):
    return build_zip(tmp_path_factory.mktemp("dist"))


@pytest.fixture(scope="session")
def qgis(plugin_zip, tmp_path_factory):
    return Qgis(tmp_path_factory.mktemp("qgis"), plugin_zip)


@pytest.fixture
def bare_qgis(plugin_zip, tmp_path):
    """A new user's QGIS: no Python has been named or set up."""
    qgis = Qgis(tmp_path / "profil été", plugin_zip)
    del qgis.environment["GEOSTATIONARITY_PYTHON"]
    return qgis


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    """Wells whose ``zinc`` varies more in the east and whose ``depth`` jumps; an image too."""
    folder = tmp_path_factory.mktemp("données 1992")
    generator = np.random.default_rng(7)
    xy = generator.uniform(0, 10_000, (120, 2)).round()
    field = np.linalg.cholesky(np.exp(-cdist(xy, xy) / 2500)) @ generator.normal(size=120)
    east = xy[:, 0] > 5000
    columns = {
        "code": [f"{number:04d}" for number in range(120)],
        "zinc": (50 + field * np.where(east, 8, 1)).round(3),
        "depth": (20 + field + 9 * east).round(3),
    }
    west, south = 500_000, 4_400_000
    wells = gpd.GeoDataFrame(
        columns, geometry=shapely.points(np.add(xy, [west, south])), crs="EPSG:32613"
    )
    wells.to_file(folder / "wells.gpkg")
    square = shapely.box(west + 500, south + 500, west + 9500, south + 9500)
    gpd.GeoSeries([square], crs=wells.crs).to_crs(4326).to_file(folder / "area.gpkg")
    places = wells.iloc[:9].translate(100, 100).to_crs(3857)
    places.to_file(folder / "places.gpkg")
    halves = [shapely.box(west + x, south, west + x + 5000, south + 10_000) for x in (0, 5000)]
    parcels = gpd.GeoDataFrame({"soil": ["clay", "sand"]}, geometry=halves, crs=wells.crs)
    parcels.to_crs(3857).to_file(folder / "parcels.gpkg")

    image = generator.normal(size=(60, 60)) + 4 * (np.arange(60) > 30)
    transform = rasterio.Affine(200, 0, west - 1000, 0, -200, south + 11_000)
    with rasterio.open(
        folder / "image.tif", "w", "GTiff", 60, 60, 1, "EPSG:32613", transform, "float32"
    ) as raster:
        raster.write(image.astype("float32"), 1)
    return folder
