"""A saved model whose points were moved in a GIS is refused."""

import shutil
import sqlite3
import struct
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest

import geostationarity as gst
from geostationarity.io.model_file import ModelFile, read_model_file, write_model_file


def move_a_point(path, distance):
    with closing(sqlite3.connect(path)) as database, database:
        # The triggers of the spatial index call functions that only a GIS has.
        for (name,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f'DROP TRIGGER "{name}"')
        ((blob,),) = database.execute("SELECT geom FROM points WHERE fid = 1")
        moved = blob[:-8] + struct.pack("<d", struct.unpack("<d", blob[-8:])[0] + distance)
        database.execute("UPDATE points SET geom = ? WHERE fid = 1", [moved])


def test_the_least_move_is_noticed(tmp_path):
    path, table = tmp_path / "m.gpkg", {"value": np.array([1.0, 2.0])}
    places = gpd.GeoSeries.from_xy([1, 2], [3, 4])
    write_model_file(path, ModelFile({}, table, table), places, "<qgis/>", [], overwrite=False)
    assert read_model_file(path).points["value"].tolist() == [1, 2]
    move_a_point(path, 1e-9)
    with pytest.raises(gst.InputError, match="points have been moved"):
        read_model_file(path)


def test_a_move_is_noticed_in_a_model_of_an_earlier_release(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "release" / "model_1", tmp_path / "old")
    move_a_point(folder / "model.gpkg", 500)
    with pytest.raises(gst.InputError, match="points have been moved"):
        gst.load_model(folder / "model.gpkg")
