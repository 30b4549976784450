"""Windows cannot replace a file that a GIS has open."""

import os
from pathlib import Path

import pytest
import rasterio

pytestmark = pytest.mark.skipif(os.name != "nt", reason="only Windows holds open files")


def test_a_folder_with_an_open_raster_is_refused_before_computing_and_stays_whole(run):
    line = "analyze points.csv -c v -o out --overwrite --simulations 99 --resolution 50"
    assert run(line).status == 0
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    with rasterio.open("out/prediction.tif"):
        done = run(line, "--seed", "1", "--events")
    assert done.status == 2
    assert "prediction.tif' is open in another program" in done.err
    assert '"progress"' not in done.err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
