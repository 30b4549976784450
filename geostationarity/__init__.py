"""Is one spatial model enough for this map, and if not, where does it change?

The names in ``__all__`` are the public API. Every submodule but ``datasets`` is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from geostationarity.core.errors import DataWarning, InputError
from geostationarity.core.version import __version__

if TYPE_CHECKING:
    from geostationarity import datasets
    from geostationarity.analysis import Analysis, analyze
    from geostationarity.breaks import TrendBreaks, trend_breaks
    from geostationarity.gaussian.covariance import Covariance
    from geostationarity.io.points import read_points
    from geostationarity.kriged_grid import KrigedGrid
    from geostationarity.kriging import KrigingModel, fit_kriging
    from geostationarity.screening import stationarity_table
    from geostationarity.segmentation import Segmentation, segment
    from geostationarity.simulation import simulate
    from geostationarity.stationarity import StationarityTest, stationarity_test
    from geostationarity.validation import Validation, cross_validate
    from geostationarity.zones import Zones, abrupt_change_zones

__all__ = [
    "Analysis",
    "Covariance",
    "DataWarning",
    "InputError",
    "KrigedGrid",
    "KrigingModel",
    "Segmentation",
    "StationarityTest",
    "TrendBreaks",
    "Validation",
    "Zones",
    "__version__",
    "abrupt_change_zones",
    "analyze",
    "cross_validate",
    "datasets",
    "fit_kriging",
    "read_points",
    "segment",
    "simulate",
    "stationarity_table",
    "stationarity_test",
    "trend_breaks",
]

# Names are imported on first use, so that `--help` does not wait for geopandas.
_HOMES = {
    "analysis": ("Analysis", "analyze"),
    "breaks": ("TrendBreaks", "trend_breaks"),
    "gaussian.covariance": ("Covariance",),
    "io.points": ("read_points",),
    "kriged_grid": ("KrigedGrid",),
    "kriging": ("KrigingModel", "fit_kriging"),
    "screening": ("stationarity_table",),
    "segmentation": ("Segmentation", "segment"),
    "simulation": ("simulate",),
    "stationarity": ("StationarityTest", "stationarity_test"),
    "validation": ("Validation", "cross_validate"),
    "zones": ("Zones", "abrupt_change_zones"),
}


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module(f"{__name__}.datasets")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
