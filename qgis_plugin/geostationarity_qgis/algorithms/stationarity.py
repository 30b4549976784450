"""Is one model enough, and if not, where does it change?"""

from geostationarity_qgis.algorithms.base import LibraryAlgorithm
from geostationarity_qgis.algorithms.common import (
    BORDERS,
    DATA,
    MAX_REGIONS,
    RESOLUTION,
    RUN,
    SERIES,
    SIMULATIONS,
)
from geostationarity_qgis.algorithms.modelling import BARRIERS, MODEL
from geostationarity_qgis.options.base import POINTS, POLYGONS
from geostationarity_qgis.options.values import Choice, Number
from geostationarity_qgis.outputs import RasterOutput, VectorOutput


class Test(LibraryAlgorithm):
    """Tests whether the values vary in the same way all over the map, as ordinary kriging assumes.

    A p-value of 0.05 or less is evidence that they do not: go on with 'Split into regions'.
    A larger one means no evidence against one model, which is not proof that it holds.

    The verdict is in the log. The points come back with the local statistic behind it.
    """

    command = "test"
    title = "Test stationarity"
    keywords = "stationarity, variogram, covariance, p-value"
    options = (
        *DATA,
        Choice(
            "METHOD",
            "--method",
            "Method",
            "The score test is the most powerful. The others are the published tests.",
            advanced=True,
            choices={
                "score": "Score test",
                "voronoi": "Voronoi (Tzeng, Chen and Huang)",
                "fourier": "Fourier (Bandyopadhyay and Subba Rao)",
                "fourier-variance": "Fourier, variance only",
                "voronoi-eq7": "Voronoi, with equation 7 as printed",
            },
        ),
        *MODEL,
        *BARRIERS,
        *SERIES,
        SIMULATIONS,
        *RUN,
    )
    outputs = (
        VectorOutput(
            "OUTPUT", "Tested points", "test", optional=True, layer="points", geometry=POINTS
        ),
    )
    numbers = (("pvalue", "p-value"),)


class Segment(LibraryAlgorithm):
    """Splits the map into regions within which the values vary in the same way.

    Each region comes with its own sill, range and nugget. If one model is enough, there is one
    region. A point that could as well belong to another region is drawn hollow: don't trust a
    border that runs through hollow points.

    The local roughness shows change that is gradual: it is the typical difference between
    nearby points, relative to that of the whole map.

    Give the regions to 'Krige' to map with them.
    """

    command = "segment"
    title = "Split into regions"
    keywords = "segment, partition, Voronoi, stationarity"
    options = (
        *DATA,
        Number(
            "N_REGIONS",
            "--n-regions",
            "Number of regions",
            "If not set, the data decide.",
            minimum=1,
        ),
        RESOLUTION,
        Choice(
            "METHOD",
            "--method",
            "Method",
            "The likelihood method finds borders better, and splits less often without cause.",
            advanced=True,
            choices={
                "likelihood": "Likelihood",
                "voronoi": "Voronoi (Tzeng, Chen and Huang)",
                "voronoi-eq7": "Voronoi, with equation 7 as printed",
            },
        ),
        MAX_REGIONS,
        BORDERS,
        *MODEL,
        *BARRIERS,
        *SERIES,
        *RUN,
    )
    outputs = (
        VectorOutput("OUTPUT", "Regions", "regions", layer="regions", geometry=POLYGONS),
        VectorOutput(
            "POINTS", "Points by region", "points", optional=True, layer="points", geometry=POINTS
        ),
        RasterOutput(
            "RASTER", "Regions as a raster", "regions raster", optional=True, by_default=False
        ),
        RasterOutput(
            "ROUGHNESS",
            "Local roughness",
            "roughness",
            optional=True,
            by_default=False,
            flag="--roughness",
            kind="roughness",
        ),
    )
    numbers = (("n_regions", "Number of regions"),)
