"""A CRS without WKT1, the causes of a failed write, and a closed terminal."""

import errno
import os
import signal

import geopandas as gpd
import pytest
from pyproj import CRS

from geostationarity import InputError
from geostationarity.io.write.atomic import staged
from geostationarity.io.write.failures import writing
from geostationarity.io.write.geopackage import Layer
from geostationarity.io.write.vector_files import write_layers

ROTATED = CRS.from_cf(
    {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
)
ORIGIN = gpd.GeoDataFrame({"rank": [1]}, geometry=gpd.points_from_xy([0], [0]), crs=ROTATED)


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson"])
def test_a_layer_with_a_rotated_pole_keeps_its_place(tmp_path, suffix):
    write_layers(tmp_path / f"a{suffix}", [Layer("points", ORIGIN)])
    (point,) = gpd.read_file(tmp_path / f"a{suffix}").to_crs(4326).geometry
    assert (point.x, point.y) == pytest.approx((18, 50.75))


def test_a_shapefile_cannot_hold_a_rotated_pole(tmp_path):
    with pytest.raises(InputError, match="Use a GeoPackage"):
        write_layers(tmp_path / "a.shp", [Layer("points", ORIGIN)])


@pytest.mark.parametrize(
    ("code", "remedy"),
    [
        (errno.ENAMETOOLONG, "shorter name"),
        (errno.EFBIG, "larger files"),
        (errno.EINVAL, "another name"),
        (errno.EBUSY, "other program"),
    ],
)
def test_the_remedy_fits_the_cause(tmp_path, code, remedy):
    with pytest.raises(InputError, match=remedy) as caught, writing(tmp_path / "a.tif"):
        raise OSError(code, os.strerror(code))
    assert ("program" in str(caught.value)) == (code == errno.EBUSY)


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="Windows has no SIGHUP")
def test_closing_the_terminal_leaves_nothing_behind(tmp_path):
    earlier = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    try:
        with pytest.raises(SystemExit, match="129"), staged(tmp_path / "a.txt") as draft:
            draft.write_text("half")
            assert callable(signal.getsignal(signal.SIGHUP))  # or the signal would end the tests
            signal.raise_signal(signal.SIGHUP)
    finally:
        signal.signal(signal.SIGHUP, earlier)
    assert not list(tmp_path.iterdir())
