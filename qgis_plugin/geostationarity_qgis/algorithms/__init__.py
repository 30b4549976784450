"""The algorithms in the toolbox: each lists its options and outputs, and has no statistics."""

from geostationarity_qgis.algorithms.analyze import Analyze
from geostationarity_qgis.algorithms.answers import Suggest, Summarize
from geostationarity_qgis.algorithms.changes import Breaks, Zones
from geostationarity_qgis.algorithms.contours import Contours
from geostationarity_qgis.algorithms.kriging import Krige
from geostationarity_qgis.algorithms.series import Series
from geostationarity_qgis.algorithms.setup import Setup
from geostationarity_qgis.algorithms.stationarity import Segment, Test
from geostationarity_qgis.algorithms.validation import Validate
from geostationarity_qgis.algorithms.variogram import Variogram

ALGORITHMS = (
    Analyze,
    Test,
    Segment,
    Variogram,
    Krige,
    Series,
    Contours,
    Summarize,
    Suggest,
    Validate,
    Zones,
    Breaks,
    Setup,
)
