import numpy as np
import rasterio

from geostationarity import datasets


def test_colorado_has_259_stations_of_which_88_lie_outside_the_state():
    points, state = datasets.colorado()
    assert points.crs == state.crs == "EPSG:4326"
    assert len(points) == 259
    assert (~points.intersects(state.geometry[0])).sum() == 88
    assert points["precip"].between(18, 131).all()


def test_station_ids_keep_their_leading_zeros():
    points, _ = datasets.colorado()
    assert points["station"][0] == "028468"


def test_the_elevation_grid_agrees_with_the_stations():
    points, _ = datasets.colorado()
    with rasterio.open(datasets.colorado_elevation()) as raster:
        sampled = np.ravel(list(raster.sample(points.get_coordinates().to_numpy())))
    assert np.median(np.abs(sampled - points["elevation"])) < 50
