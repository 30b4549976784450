"""With PROJ's network on and out of reach, coordinates are converted without downloads."""

import json
import os
import socket
import subprocess
import sys

import numpy as np

PROGRAM = """
import geopandas as gpd, numpy as np, pyproj
from concurrent.futures import ThreadPoolExecutor
from geostationarity.geo.crs import convert
from geostationarity.io.write.geopackage import Layer
from geostationarity.io.write.vector_files import write_layers

xy, nad83, wgs84 = np.array([[-98.0, 40.0], [-97.5, 40.5]]), pyproj.CRS(4269), pyproj.CRS(4326)
there = convert(xy, nad83, wgs84)
back = ThreadPoolExecutor().submit(convert, there, wgs84, nad83).result()
assert pyproj.network.is_network_enabled()
points = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*xy.T), crs=nad83)
write_layers("a.geojson", [Layer("points", points)])
written = gpd.read_file("a.geojson").get_coordinates().to_numpy()
print([there.tolist(), back.tolist(), written.tolist()])
"""


def test_nad83_points_are_converted_without_the_grid(tmp_path):
    # A port that is bound but not listening is closed, and nothing else can take it.
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        environment = {k: v for k, v in os.environ.items() if not k.lower().endswith("_proxy")}
        environment |= {
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{closed.getsockname()[1]}",
            "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
        }
        command = [sys.executable, "-c", PROGRAM]
        run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    np.testing.assert_allclose(json.loads(run.stdout), [[[-98, 40], [-97.5, 40.5]]] * 3, atol=1e-4)
