"""What is guessed about the data never narrows an answer in silence."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio

import geostationarity as gst

pytestmark = pytest.mark.filterwarnings("ignore::geostationarity.DataWarning")

FIELD = gst.simulate(n=200, range=0.9, nugget=0.04, rng=5)
Z = FIELD["value"].to_numpy()


@pytest.mark.parametrize(
    ("level", "spread", "dtype"),
    [(980_000, 0.05, "float64"), (0, 1e-50, "float64"), (290, 2, "float32")],
)
def test_rasters_keep_the_precision_of_the_values(tmp_path, level, spread, dtype):
    model = gst.fit_kriging(FIELD.assign(value=level + spread * Z)[:60], "value", regions=None)
    grid, drawn = model.grid(0.5), model.realizations(2, 0.5)
    rows, columns = np.nonzero(np.isfinite(grid.read()))
    x, y = rasterio.transform.xy(grid.transform, rows, columns)
    exact = model.predict(gpd.GeoSeries.from_xy(x, y))
    for band in ("prediction", "lower", "upper"):
        np.testing.assert_allclose(grid.read(band)[rows, columns], exact[band], 0, 1e-3 * spread)
    assert len(np.unique(drawn.read(1)[rows, columns])) > 0.95 * len(rows)
    for name, result, cells in (("map", grid, grid.read()), ("drawn", drawn, drawn.read(1))):
        result.to_file(tmp_path / f"{name}.tif")
        with rasterio.open(tmp_path / f"{name}.tif") as raster:
            assert raster.dtypes[0] == cells.dtype == dtype
            np.testing.assert_array_equal(raster.read(1), cells)
