import numpy as np
import pytest
import shapely
from geopandas import GeoDataFrame

import geostationarity as gst

COLUMN = r'<script>"$\frac$"&amp;'


@pytest.fixture(scope="session")
def found():
    """Noise that is eight times as large in the east, one gross error, and awkward names."""
    points = gst.simulate("stationary", 120, range=0.05, rng=1)
    points[COLUMN] = points["value"] * np.where(points.geometry.x > 0, 8, 1)
    points.loc[points.geometry.x.idxmin(), COLUMN] = 60
    squares = [shapely.box(x, 0, x + 1, 1) for x in (-1.5, -0.5, 0.5)]
    return gst.analyze(
        points,
        COLUMN,
        threshold=5,
        areas=GeoDataFrame({"plot": ["<b>Mill</b>", "北の畑", "Long acre"]}, geometry=squares),
        title=r"<script>$\frac$ 降水量</title>",
        units=r"$\frac$<i>",
        transform="none",
        max_regions=2,
        simulations=99,
        resolution=0.25,
    )
